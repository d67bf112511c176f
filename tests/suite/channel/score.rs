//! The score of estimates whose error is known.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use pilotwave::Complex;
use pilotwave::channel::{Channel, Medium, Path, Scorer};
use pilotwave::dsp::Noise;
use pilotwave::estimate::{Estimate, EstimateLayout};

use super::plan;

/// The truth plus noise of `variance`, through a delay and a gain. Unless `filled`, the entries
/// that are not measured are absent.
fn estimate(channel: &Channel, variance: f32, delay_s: f64, filled: bool) -> Estimate {
    let (plan, gain) = (plan(), Complex64::new(-2.0, 1.5));
    let tones = plan.tones.len();
    let present = |i: usize| filled || plan.is_measured(i / tones % 4, i % tones);
    let layout = EstimateLayout {
        axis: (0..tones).map(|tone| plan.frequency_hz(tone)).collect(),
        transmitters: vec![0, 1, 2, 3],
        profile: (0..4 * tones).map(|i| if present(i) { 1.0 } else { f32::INFINITY }).collect(),
        ..Default::default()
    };
    let mut estimate = Estimate::default();
    estimate.reshape(&Arc::new(layout), 2);
    estimate.variance.fill(variance * gain.norm_sqr() as f32);
    Noise::new(5, 0).add(0, variance, &mut estimate.h);
    for (i, h) in estimate.h.iter_mut().enumerate() {
        let hz = plan.frequency_hz(i % tones);
        let noisy = channel.response(i / tones / 4, i / tones % 4, hz)
            + Complex64::new(h.re.into(), h.im.into());
        let value = noisy * gain * Complex64::cis(-TAU * hz * delay_s) * f64::from(present(i));
        *h = Complex::new(value.re as f32, value.im as f32);
    }
    estimate
}

#[test]
fn a_delay_and_a_gain_cost_nothing() {
    let channel = Channel::multipath(Medium::Light, 2, 4, None, 4).unwrap();
    let mut scorer = Scorer::new(&channel, &plan(), 0.0);
    assert!(scorer.total().nmse_db().is_nan());
    for (delay_s, filled) in [(0.0, true), (-1.2345e-6, true), (0.31e-9, false), (2.4e-6, false)] {
        assert!(scorer.add(&estimate(&channel, 0.0, delay_s, filled)).unwrap().nmse_db() < -110.0);
    }
    assert_eq!(scorer.total().frames, 4);
    assert_eq!(scorer.add(&Estimate::default()), None);
}

#[test]
fn a_known_error_is_read_at_any_level() {
    for (gain, filled) in [(1.0, true), (1e-7, true), (1e-7, false)] {
        let path = |rx, tx| {
            vec![Path { delay_s: (3 * rx + tx) as f64 * 7e-9, gain: Complex64::from(gain) }]
        };
        let channel = Channel::from_fn(2, 4, path);
        // Two symbols of 1024 samples, with a power of 0.15² spread over 506.5 tones.
        let noise_power = gain * gain * 1e-6 * 2048.0 * 0.0225 / 506.5;
        let estimate = estimate(&channel, (gain * gain * 1e-6) as f32, 33e-9, filled);
        let score = Scorer::new(&channel, &plan(), noise_power).add(&estimate).unwrap();
        assert!(
            (score.nmse_db() + 60.0).abs() < 0.25 && (score.measured_nmse_db() + 60.0).abs() < 0.25
        );
        assert!(
            (score.ls_bound_db() + 60.0).abs() < 0.01
                && (score.reported_nmse_db() + 60.0).abs() < 0.01
        );
    }
}

#[test]
fn a_mapping_multiplies_the_truth() {
    let (plan, channel) =
        (super::plan(), Channel::multipath(Medium::Radio, 2, 3, None, 1).unwrap());
    let tones = plan.tones.len();
    let weight = |tx: usize, sequence: usize, tone: usize| {
        Complex::cis((tx * 7 + sequence * tx + tone) as f32)
    };
    let mapping: Vec<_> =
        (0..12 * tones).map(|i| weight(i / tones / 4, i / tones % 4, i % tones)).collect();
    let mut truth = Vec::new();
    Scorer::mapped(&channel, &plan, &mapping, 0.0).fitted_truth(&mut truth);
    let term = |tx| {
        let gain = channel.response(1, tx, plan.frequency_hz(50));
        Complex::new(gain.re as f32, gain.im as f32) * weight(tx, 2, 50)
    };
    assert!((truth[(4 + 2) * tones + 50] - (0..3).map(term).sum::<Complex>()).norm() < 1e-5);

    let wired = Channel::ideal(Medium::Radio, 4, 4);
    let double = |i: usize| Complex::from(if i / tones / 4 == i / tones % 4 { 2.0 } else { 0.0 });
    let mapping: Vec<_> = (0..16 * tones).map(double).collect();
    let ratio = wired.mapped_noise_power(&plan, &mapping, 10.0) / wired.noise_power(&plan, 10.0);
    assert!((ratio - 4.0).abs() < 1e-9);
}
