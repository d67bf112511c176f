//! The estimator against theory, on fields that are built tone by tone from known paths.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use super::*;
use crate::Complex;
use crate::dsp::{Fft, Noise, Signal};
use crate::pilot::hb::{HbPilots, PilotRequest};
use crate::pilot::{PilotPlan, PilotSequence, SharedTones, SymbolShape};
use crate::units::db_from_power;

const METHODS: [Method; 3] = [Method::Auto, Method::LeastSquares, Method::Linear];

fn gaussian(seed: u64, stream: u64, len: usize) -> Vec<Complex> {
    let mut values = vec![Complex::ZERO; len];
    Noise::new(seed, stream).add(0, 1.0, &mut values);
    values
}

fn optical_plan(ofes: u32, comb_spacing: usize) -> PilotPlan {
    let request = PilotRequest { comb_spacing: Some(comb_spacing), ..PilotRequest::default() };
    let ofes: Vec<u32> = (0..ofes).collect();
    HbPilots::choose(&request, &ofes).unwrap().plan(&ofes)
}

/// A plan with a hole at DC, Fourier covers, and shared tones.
fn radio_plan(size: usize, streams: usize, tones_per_bin: usize) -> PilotPlan {
    let edge = size as i32 * 61 / 128;
    let tones: Vec<i32> = (-edge..=edge).filter(|tone| tone.abs() > 1).collect();
    let cover = |stream: usize| {
        (0..streams)
            .map(|n| Complex::cis((TAU * (stream * n) as f64 / streams as f64) as f32))
            .collect()
    };
    let sequence = |stream: usize| {
        let value =
            |&tone: &i32| Complex::cis((tone * tone) as f32 + 0.3 * (tone * stream as i32) as f32);
        let values = tones
            .iter()
            .map(|tone| if tone % tones_per_bin as i32 == 0 { value(tone) } else { Complex::ZERO });
        PilotSequence { transmitter: stream as u32, values: values.collect(), cover: cover(stream) }
    };
    let positions = (0..tones.len()).filter(|&p| tones[p].rem_euclid(32) == 16).collect();
    PilotPlan {
        name: "test".into(),
        shape: SymbolShape { body: size / tones_per_bin, prefix: size / 16 },
        symbols: streams,
        tone_spacing_hz: 78_125.0,
        tones_per_bin,
        centre_hz: 0.0,
        sequences: (0..streams).map(sequence).collect(),
        shared: SharedTones { positions, cover: cover(0) },
        tones,
    }
}

/// Two receivers' view of a field. Delays count samples.
struct Trial {
    plan: Arc<PilotPlan>,
    /// The delay and the mean power of each path.
    paths: Vec<(f64, f64)>,
    snr_db: f64,
    scale: f32,
    /// The noise that the estimator is told of, over the true noise.
    told_noise: f32,
    /// The phase of a symbol in a tone.
    phase: fn(usize, f64) -> f64,
}

/// Means over all links, in dB over the least-squares bound.
#[derive(Debug)]
struct Outcome {
    error_db: f64,
    reported_db: f64,
}

impl Trial {
    const RECEIVERS: usize = 2;

    fn new(plan: PilotPlan, decay_samples: f64, snr_db: f64) -> Self {
        let delays = (0..=(12.0 * decay_samples) as usize).map(|n| 0.7 * n as f64);
        let paths =
            delays.map(|delay| (0.37 + delay, (-delay / decay_samples.max(0.1)).exp())).collect();
        Self { plan: Arc::new(plan), paths, snr_db, scale: 1.0, told_noise: 1.0, phase: |_, _| 0.0 }
    }

    fn channel(&self, seed: u64, link: usize) -> Vec<Complex> {
        let size = (self.plan.shape.body * self.plan.tones_per_bin) as f64;
        let gains = gaussian(seed, 100 + link as u64, self.paths.len());
        let response = |&tone: &i32| {
            let paths = self.paths.iter().zip(&gains).map(|(&(delay, power), gain)| {
                let path =
                    Complex64::from_polar(power.sqrt(), -TAU * f64::from(tone) * delay / size);
                gain * Complex::new(path.re as f32, path.im as f32)
            });
            paths.sum::<Complex>() * self.scale
        };
        self.plan.tones.iter().map(response).collect()
    }

    /// The samples, the noise power, and the truth of each link.
    fn receive(&self, seed: u64) -> (Signal, f32, Vec<Vec<Complex>>) {
        let (plan, count) = (&self.plan, self.plan.sequences.len());
        let truth: Vec<_> =
            (0..Self::RECEIVERS * count).map(|link| self.channel(seed, link)).collect();
        let mut signal = Signal::zeros(Self::RECEIVERS, plan.samples());
        for (rx, samples) in signal.channels_mut().enumerate() {
            for (symbol, samples) in samples.chunks_mut(plan.shape.samples()).enumerate() {
                let (prefix, body) = samples.split_at_mut(plan.shape.prefix);
                for (position, &tone) in plan.tones.iter().enumerate() {
                    let Some(bin) = plan.bin(position) else { continue };
                    let sent = (0..count).map(|tx| {
                        plan.value(tx, symbol, position) * truth[rx * count + tx][position]
                    });
                    let phase = (self.phase)(symbol, tone.into());
                    body[bin] = sent.sum::<Complex>() * Complex::cis(phase as f32);
                }
                Fft::inverse(body.len()).in_place(body);
                prefix.copy_from_slice(&body[body.len() - prefix.len()..]);
            }
        }
        let energy: f32 = signal.channels().flatten().map(Complex::norm_sqr).sum();
        let noise = energy / (Self::RECEIVERS * plan.samples()) as f32
            * 10f32.powf(-self.snr_db as f32 / 10.0);
        for (rx, samples) in signal.channels_mut().enumerate() {
            Noise::new(seed, rx as u64).add(0, noise, samples);
        }
        (signal, noise, truth)
    }

    fn run(&self, method: Method) -> Outcome {
        let (plan, count) = (&self.plan, self.plan.sequences.len());
        let (mut estimator, mut estimate) = (Estimator::new(Arc::clone(plan)), Estimate::default());
        let (mut error, mut reported, mut links) = (0.0, 0.0, 0.0);
        let measured = (0..plan.tones.len()).find(|&p| plan.is_measured(0, p)).unwrap();
        for seed in 0..32u64.div_ceil(count as u64) {
            let (signal, noise, truth) = self.receive(seed);
            let noise_power = &[noise * self.told_noise; Self::RECEIVERS];
            estimator.measure(Reception {
                samples: signal.view(),
                advance: plan.shape.prefix / 4,
                noise_power,
            });
            estimator.finish(method, &mut estimate);
            let bound = f64::from(noise) * plan.noise_gain(0, measured);
            for (link, truth) in truth.iter().enumerate() {
                let shares = &estimate.layout.profile[link % count * truth.len()..];
                let entries =
                    estimate.link(link / count, link % count).iter().zip(truth).zip(shares);
                let errors: Vec<f32> = entries
                    .filter(|(_, share)| share.is_finite())
                    .map(|((h, truth), _)| (h - truth).norm_sqr())
                    .collect();
                error += f64::from(errors.iter().sum::<f32>()) / errors.len() as f64 / bound;
                reported += f64::from(estimate.variance[link]) / bound;
                links += 1.0;
            }
        }
        Outcome {
            error_db: db_from_power(error / links),
            reported_db: db_from_power(reported / links),
        }
    }

    /// The error in dB over the bound, having checked that the estimator knows it.
    #[track_caller]
    fn honest_error_db(&self, method: Method) -> f64 {
        let outcome = self.run(method);
        assert!((outcome.reported_db - outcome.error_db).abs() < 1.5, "{method:?}: {outcome:?}");
        outcome.error_db
    }
}

fn plans() -> [PilotPlan; 6] {
    [
        optical_plan(16, 8),
        optical_plan(2, 1),
        radio_plan(256, 1, 1),
        radio_plan(256, 4, 4),
        radio_plan(512, 6, 2),
        radio_plan(2048, 2, 1),
    ]
}

#[test]
fn least_squares_meets_its_bound() {
    for plan in plans() {
        let error_db = Trial::new(plan, 1.0, 20.0).honest_error_db(Method::LeastSquares);
        assert!(error_db.abs() < 0.3, "{error_db}");
    }
}

#[test]
fn smoothing_gains_most_of_what_the_window_allows() {
    for plan in plans() {
        let teeth = (0..plan.tones.len()).filter(|&p| plan.is_measured(0, p)).count() as f64;
        // What following the phase on the shared tones adds.
        let tracked = 2 * plan.shared.positions.len() * Trial::RECEIVERS * plan.symbols;
        let tracking = if tracked > 0 && plan.symbols > 1 { 1.0 / tracked as f64 } else { 0.0 };
        for (decay_samples, snr_db) in [(0.0, 10.0), (0.0, 40.0), (1.0, 10.0), (1.0, 30.0)] {
            // A fit of n values to M teeth leaves n/M of the noise. The paths fill 8.4 decay times.
            let parts = plan.tones.len().div_ceil(1024) as f64;
            let values = 8.4 * decay_samples + 4.0 * parts;
            let error_db =
                Trial::new(plan.clone(), decay_samples, snr_db).honest_error_db(Method::Auto);
            assert!(
                error_db < db_from_power(values / teeth + tracking) + 3.5,
                "{teeth} teeth: {error_db}"
            );
        }
    }
}

#[test]
fn a_faint_late_echo_is_kept() {
    let mut trial = Trial::new(optical_plan(8, 4), 0.0, 30.0);
    trial.paths.push((100.4, 1e-2));
    // Without the echo the error would be 10 dB over the bound.
    assert!(trial.honest_error_db(Method::Auto) < -1.0);
}

#[test]
fn straight_lines_report_what_they_miss() {
    for (tones_per_bin, snr_db) in [(1, 20.0), (4, 20.0), (4, 45.0)] {
        Trial::new(radio_plan(256, 2, tones_per_bin), 1.0, snr_db).honest_error_db(Method::Linear);
    }
}

#[test]
fn a_floor_that_the_synchroniser_missed_is_reported() {
    for plan in [optical_plan(16, 8), radio_plan(256, 2, 1)] {
        let trial = Trial { told_noise: 0.05, ..Trial::new(plan, 1.0, 25.0) };
        trial.honest_error_db(Method::LeastSquares);
        assert!(trial.honest_error_db(Method::Auto) < -6.0);
    }
}

#[test]
fn phase_and_clock_are_tracked_across_the_symbols() {
    let drifts: [fn(usize, f64) -> f64; 3] = [
        |symbol, _| 0.2 * (symbol as f64 - 3.5),
        |symbol, tone| (0.1 + 6e-4 * tone) * (symbol as f64 - 3.5),
        |symbol, _| [0.1, -0.1, -0.05, 0.05, 0.05, -0.05, -0.1, 0.1][symbol],
    ];
    for phase in drifts {
        let trial = Trial { phase, ..Trial::new(radio_plan(512, 8, 1), 1.0, 30.0) };
        assert!(trial.honest_error_db(Method::LeastSquares) < 0.4);
        assert!(trial.honest_error_db(Method::Auto) < -12.0);
    }
}

#[test]
fn the_scale_of_the_input_changes_nothing_else() {
    let error_db = |scale| {
        Trial { scale, ..Trial::new(optical_plan(16, 8), 1.0, 20.0) }.run(Method::Auto).error_db
    };
    for scale in [1e-9, 32768.0] {
        assert!((error_db(scale) - error_db(1.0)).abs() < 0.1);
    }
}

#[test]
fn a_clean_field_is_exact_and_silence_is_zero() {
    for plan in plans() {
        let trial = Trial { told_noise: 0.0, ..Trial::new(plan, 0.5, 100.0) };
        assert!(trial.run(Method::Auto).error_db < 30.0);

        let (mut estimator, mut estimate) =
            (Estimator::new(Arc::clone(&trial.plan)), Estimate::default());
        let silence = Signal::zeros(1, trial.plan.samples());
        let tracking = estimator.measure(Reception {
            samples: silence.view(),
            advance: 0,
            noise_power: &[0.0],
        });
        assert!(tracking.snr_db.is_finite() && tracking.cfo_hz == 0.0);
        for method in METHODS {
            estimator.finish(method, &mut estimate);
            assert!(estimate.h.iter().all(|&h| h == Complex::ZERO));
            assert!(estimate.variance.iter().all(|variance| variance.is_finite()));
        }
    }
}

#[test]
fn the_profile_averages_one_and_marks_what_is_absent() {
    let trial = Trial::new(radio_plan(256, 2, 2), 1.0, 20.0);
    let (signal, noise, _) = trial.receive(0);
    let (mut estimator, mut estimate) =
        (Estimator::new(Arc::clone(&trial.plan)), Estimate::default());
    estimator.measure(Reception { samples: signal.view(), advance: 0, noise_power: &[noise; 2] });
    for method in METHODS {
        estimator.finish(method, &mut estimate);
        let layout = &estimate.layout;
        for ((share, &measured), h) in layout.profile.iter().zip(&layout.measured).zip(&estimate.h)
        {
            assert_eq!(share.is_finite(), measured || method != Method::LeastSquares);
            assert_eq!(share.is_finite(), *h != Complex::ZERO);
        }
        let present: Vec<f32> =
            layout.profile.iter().copied().filter(|share| share.is_finite()).collect();
        assert!((present.iter().sum::<f32>() / present.len() as f32 - 1.0).abs() < 1e-3);
    }
}
