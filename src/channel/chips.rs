//! A channel as rectangular chips see it, and the score of an estimate of its taps.
//!
//! At one sample a chip the receiver integrates over each sample, so a path between two chips
//! splits linearly between them. At more it is band-limited to half its sample rate, as for every
//! other PHY, and a tap is the mean over a chip of the response to a chip.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex64;

use super::{Channel, Path, Score};
use crate::Complex;
use crate::dsp::Fft;
use crate::estimate::Estimate;
use crate::kernel::samples::widen;
use crate::pilot::ChipPlan;
use crate::units::power_from_db;

/// The true responses are tabulated at so many points a chip, and the pulse at `PULSE_POINTS`.
const POINTS: usize = 16;
const PULSE_POINTS: usize = 1024;
/// The chips to each side over which a path spreads. Beyond them lies less than -75 dB of it.
const PULSE_REACH: usize = 12;

impl Channel {
    /// The channel later by `delay_s`, with each path split between the chips on either side.
    #[doc(hidden)]
    pub fn on_chip_grid(&self, chip_rate_hz: f64, delay_s: f64) -> Self {
        let split = |path: &Path| {
            let chips = ((path.delay_s + delay_s) * chip_rate_hz * 1e9).round() / 1e9;
            let parts = [(chips.floor(), 1.0 - chips.fract()), (chips.ceil(), chips.fract())];
            let gain = path.gain;
            let part = move |(chip, share): (f64, f64)| Path {
                delay_s: chip / chip_rate_hz,
                gain: gain * share,
            };
            parts.into_iter().filter(|&(_, share)| share > 0.0).map(part)
        };
        let link = |rx, tx| self.paths(rx, tx).iter().flat_map(split).collect();
        Self::from_fn(self.receivers(), self.transmitters(), link)
    }

    /// The noise power in a sample that lies `snr_db` below the received power of `plan`'s field,
    /// averaged over its slots and the receivers.
    #[doc(hidden)]
    pub fn chip_noise_power(&self, plan: &ChipPlan, snr_db: f64) -> f64 {
        let size = plan.shape.body * plan.samples_per_chip;
        let (mut fft, spacing_hz) = (Fft::forward(size), plan.sample_rate_hz() / size as f64);
        let mut arriving = vec![Complex64::ZERO; self.receivers() * plan.slots * size];
        for (tx, sequence) in plan.sequences.iter().enumerate() {
            let chip = |at: usize| f32::from(sequence.chips[at / plan.samples_per_chip]).into();
            let mut bins: Vec<Complex> = (0..size).map(chip).collect();
            fft.in_place(&mut bins);
            bins.rotate_right(size / 2);
            for rx in 0..self.receivers() {
                let sums = &mut arriving[(rx * plan.slots + sequence.slot) * size..][..size];
                for path in self.paths(rx, tx) {
                    let mut response = path.response(-plan.sample_rate_hz() / 2.0);
                    let turn = Complex64::cis(-TAU * spacing_hz * path.delay_s);
                    for (sum, &bin) in sums.iter_mut().zip(&bins) {
                        (*sum, response) = (*sum + response * widen(bin), response * turn);
                    }
                }
            }
        }
        let energy: f64 = arriving.iter().map(Complex64::norm_sqr).sum();
        let power = energy * f64::from(plan.amplitude).powi(2) / (arriving.len() * size) as f64;
        power / power_from_db(snr_db)
    }
}

/// Scores the taps estimated from one plan against one channel. What the true response has beyond
/// an estimate's taps counts as error, and the bound is that of ideal orthogonal pilots.
#[derive(Clone)]
pub struct TapScorer {
    /// For each link, its response from [`PULSE_REACH`] chips before the channel's first path.
    responses: Vec<Vec<Complex>>,
    /// The variance of a tap under orthogonal pilots.
    bound: f64,
    /// The start, the gain and the taps of the estimate last added.
    fit: (f64, Complex64, usize),
    total: Score,
}

impl TapScorer {
    /// Prepares for estimates of `channel` from every `stride`-th chip of `plan`, in `noise_power`
    /// a sample.
    pub fn new(channel: &Channel, plan: &ChipPlan, stride: usize, noise_power: f64) -> Self {
        let (pulse, delays_s) = (pulse(plan.samples_per_chip), channel.delay_range_s());
        let chips = |delay_s: f64| (delay_s - delays_s.start) * plan.chip_rate_hz;
        let length = (chips(delays_s.end) as usize + 2 * PULSE_REACH + 2) * POINTS;
        let response = |link: usize| {
            let mut response = vec![Complex::ZERO; length];
            for path in channel.paths(link / channel.transmitters(), link % channel.transmitters())
            {
                let start = chips(path.delay_s) * POINTS as f64;
                let gain = Complex::new(path.gain.re as f32, path.gain.im as f32);
                for point in (start.ceil() as usize..).take(2 * PULSE_REACH * POINTS) {
                    let at = (point as f64 - start) * (PULSE_POINTS / POINTS) as f64;
                    let (below, above) = (pulse[at as usize], pulse[at as usize + 1]);
                    response[point] += gain * (below + (above - below) * at.fract()) as f32;
                }
            }
            response
        };
        let samples = plan.shape.body * plan.samples_per_chip / stride;
        Self {
            responses: (0..channel.receivers() * channel.transmitters()).map(response).collect(),
            bound: noise_power / (samples as f64 * f64::from(plan.amplitude).powi(2)),
            fit: Default::default(),
            total: Score::default(),
        }
    }

    /// Adds an estimate to the total and returns its own score; `None` if it has another shape.
    pub fn add(&mut self, estimate: &Estimate) -> Option<Score> {
        if estimate.variance.len() != self.responses.len() {
            return None;
        }
        let (taps, start) = (estimate.layout.axis.len(), self.fit_start(estimate));
        let (cross, inside) = self.moments(estimate, start);
        let gain = if cross.norm_sqr() > 0.0 { cross / inside } else { Complex64::ONE };
        let whole = |response: &Vec<Complex>| {
            let all = taps_of(response, start.rem_euclid(1.0), response.len() / POINTS);
            all.map(|tap| tap.norm_sqr()).sum::<f64>()
        };
        let truth: f64 = self.responses.iter().map(whole).sum();
        let power: f64 = estimate.h.iter().map(|&h| widen(h).norm_sqr()).sum();
        let error = (power / gain.norm_sqr() - 2.0 * (cross / gain).re + truth).max(truth * 1e-15);
        let variance: f64 = estimate.variance.iter().map(|&variance| f64::from(variance)).sum();
        let score = Score {
            frames: 1,
            error,
            truth,
            measured_error: error,
            measured_truth: truth,
            bound: self.bound * estimate.h.len() as f64,
            reported: variance * taps as f64 / gain.norm_sqr(),
        };
        self.fit = (start, gain, taps);
        self.total.merge(&score);
        Some(score)
    }

    /// The score of `estimate`, which was added last, as a frequency response within `band_hz`: the
    /// transform of its taps against that of all true taps.
    pub(crate) fn within(&self, estimate: &Estimate, band_hz: &Range<f64>) -> Score {
        let ((start, gain, taps), axis) = (self.fit, &estimate.layout.axis);
        let chip_s = axis.get(1).map_or(0.0, |second| second - axis[0]);
        let (length, mut score) = (self.responses[0].len() / POINTS, Score::default());
        // Two points for each that the longer response needs in a band this wide.
        let width_hz = band_hz.end - band_hz.start;
        let points = (2.0 * (length + taps) as f64 * width_hz * chip_s) as usize + 8;
        let links = estimate.h.chunks(taps).zip(&self.responses).zip(&estimate.variance);
        for ((h, response), &variance) in links {
            let h: Vec<Complex64> = h.iter().map(|&tap| widen(tap) / gain).collect();
            let truth: Vec<Complex64> = taps_of(response, start.rem_euclid(1.0), length).collect();
            let reported = f64::from(variance) * taps as f64 / gain.norm_sqr();
            for point in 0..points {
                let frequency_hz = band_hz.start + width_hz * (point as f64 + 0.5) / points as f64;
                let angle = -TAU * frequency_hz * chip_s;
                let turn = Complex64::cis(angle);
                let at = |taps: &[Complex64]| {
                    taps.iter().rfold(Complex64::ZERO, |sum, tap| sum * turn + tap)
                };
                let truth = at(&truth) * Complex64::cis(-angle * start.floor());
                let bound = Some(self.bound * taps as f64);
                score.add_entry((at(&h) - truth).norm_sqr(), truth.norm_sqr(), reported, bound);
            }
        }
        Score { frames: 1, ..score }
    }

    /// Replaces `truth` by the true taps, `[rx, tx, tap]`, as fitted to the estimate last added.
    #[doc(hidden)]
    pub fn fitted_truth(&self, truth: &mut Vec<Complex>) {
        let (start, gain, taps) = self.fit;
        let all = self.responses.iter().flat_map(|response| taps_of(response, start, taps));
        truth.clear();
        truth.extend(
            all.map(|tap| tap * gain).map(|tap| Complex::new(tap.re as f32, tap.im as f32)),
        );
    }

    /// The score of all estimates so far.
    pub fn total(&self) -> Score {
        self.total
    }

    /// `Σ estimate · conj truth` and `Σ |truth|²` on the taps from `start` chips into the responses.
    fn moments(&self, estimate: &Estimate, start: f64) -> (Complex64, f64) {
        let taps = estimate.layout.axis.len();
        let links = estimate.h.chunks(taps).zip(&self.responses);
        let pairs = links.flat_map(|(h, response)| h.iter().zip(taps_of(response, start, taps)));
        pairs.fold((Complex64::ZERO, 0.0), |(cross, energy), (&h, truth)| {
            (cross + widen(h) * truth.conj(), energy + truth.norm_sqr())
        })
    }

    /// The delay that fits best: the best half chip, then parabolas through ever closer points.
    fn fit_start(&self, estimate: &Estimate) -> f64 {
        let taps = estimate.layout.axis.len() as i64;
        let last = (self.responses[0].len() / POINTS - PULSE_REACH) as i64;
        let starts = (2 * (PULSE_REACH as i64 - taps)..2 * last).map(|half| half as f64 / 2.0);
        let fit = |start| {
            let (cross, energy) = self.moments(estimate, start);
            cross.norm_sqr() / energy.max(f64::MIN_POSITIVE)
        };
        let best = starts.map(|start| (fit(start), start)).max_by(|a, b| a.0.total_cmp(&b.0));
        [0.25, 0.1, 0.02, 0.002].into_iter().fold(best.map_or(0.0, |best| best.1), |start, step| {
            let [early, middle, late] = [start - step, start, start + step].map(fit);
            let bend = 2.0 * middle - early - late;
            start
                + if bend > 0.0 {
                    ((late - early) / (2.0 * bend)).clamp(-2.0, 2.0) * step
                } else {
                    0.0
                }
        })
    }
}

/// `count` values of a tabulated response, a chip apart from `start` chips on, by cubic interpolation.
fn taps_of(response: &[Complex], start: f64, count: usize) -> impl Iterator<Item = Complex64> {
    let point = start * POINTS as f64;
    let (first, x) = (point.floor() as i64 - 1, point - point.floor());
    let (outer, inner) = (x * (x - 1.0) / 6.0, (x + 1.0) * (x - 2.0) / 2.0);
    let weights = [outer * (2.0 - x), inner * (x - 1.0), -inner * x, outer * (x + 1.0)];
    (first..).step_by(POINTS).take(count).map(move |first| {
        let near = usize::try_from(first).ok().and_then(|first| response.get(first..first + 4));
        near.map_or(Complex64::ZERO, |near| {
            near.iter().zip(weights).map(|(&y, w)| widen(y) * w).sum()
        })
    })
}

/// A chip of `held` samples after its matched filter, from [`PULSE_REACH`] chips before its peak.
fn pulse(held: usize) -> Vec<f64> {
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    let value = |point: usize| {
        let samples = (point as f64 / PULSE_POINTS as f64 - PULSE_REACH as f64) * held as f64;
        let lags = (1..2 * held).map(|lag| lag as f64 - held as f64);
        lags.map(|lag| (1.0 - lag.abs() / held as f64) * sinc(samples - lag)).sum()
    };
    (0..=2 * PULSE_REACH * PULSE_POINTS + 1).map(value).collect()
}
