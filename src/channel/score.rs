//! How far estimates lie from the true channel.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use super::Channel;
use crate::Complex;
use crate::dsp::Fft;
use crate::estimate::Estimate;
use crate::kernel::samples::{narrow, widen};
use crate::pilot::PilotPlan;
use crate::units::db_from_power;

/// Errors summed over links, tones and frames, each frame after one delay and one complex gain
/// are fitted to it. With no frames, every ratio is NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    /// The number of estimates in it.
    pub frames: u64,
    pub(super) error: f64,
    pub(super) truth: f64,
    pub(super) measured_error: f64,
    pub(super) measured_truth: f64,
    pub(super) bound: f64,
    pub(super) reported: f64,
}

impl Score {
    /// Summed `|error|²` over summed `|truth|²`, on all entries that are present.
    pub fn nmse_db(&self) -> f64 {
        db_from_power(self.error / self.truth)
    }

    /// The same on the measured tones alone.
    pub fn measured_nmse_db(&self) -> f64 {
        db_from_power(self.measured_error / self.measured_truth)
    }

    /// What noise alone costs least squares on the measured tones.
    pub fn ls_bound_db(&self) -> f64 {
        db_from_power(self.bound / self.measured_truth)
    }

    /// What [`nmse_db`](Self::nmse_db) would be if the estimates' own variances were exact.
    pub fn reported_nmse_db(&self) -> f64 {
        db_from_power(self.reported / self.truth)
    }

    /// Adds the squares of one entry, which has a `bound` if it is measured.
    pub(super) fn add_entry(&mut self, error: f64, truth: f64, reported: f64, bound: Option<f64>) {
        self.error += error;
        self.truth += truth;
        self.reported += reported;
        if let Some(bound) = bound {
            self.measured_error += error;
            self.measured_truth += truth;
            self.bound += bound;
        }
    }

    /// Adds the frames of `other`.
    pub fn merge(&mut self, other: &Self) {
        self.frames += other.frames;
        self.error += other.error;
        self.truth += other.truth;
        self.measured_error += other.measured_error;
        self.measured_truth += other.measured_truth;
        self.bound += other.bound;
        self.reported += other.reported;
    }
}

/// Sums over the links, from which the error follows for any delay and gain.
#[derive(Clone, Default)]
struct Moments {
    /// `Σ estimate · conj truth` for each tone.
    cross: Vec<Complex64>,
    estimate: f64,
    truth: f64,
}

impl Moments {
    fn clear(&mut self, tones: usize) {
        self.cross.clear();
        self.cross.resize(tones, Complex64::ZERO);
        (self.estimate, self.truth) = (0.0, 0.0);
    }

    fn add(&mut self, tone: usize, estimate: Complex64, truth: Complex64) {
        self.cross[tone] += estimate * truth.conj();
        self.estimate += estimate.norm_sqr();
        self.truth += truth.norm_sqr();
    }

    /// `cross` summed with `slope` radians a tone taken out, and its first two derivatives.
    fn turned(&self, tones: &[i32], slope: f64) -> [Complex64; 3] {
        let mut sums = [Complex64::ZERO; 3];
        for (cross, &tone) in self.cross.iter().zip(tones) {
            let term = cross * Complex64::cis(-slope * f64::from(tone));
            let factor = Complex64::new(0.0, -f64::from(tone));
            sums = [sums[0] + term, sums[1] + term * factor, sums[2] + term * factor * factor];
        }
        sums
    }

    /// `Σ |estimate / fit - truth|²`.
    fn error(&self, tones: &[i32], slope: f64, gain: Complex64) -> f64 {
        let cross = self.turned(tones, slope)[0] / gain;
        (self.estimate / gain.norm_sqr() - 2.0 * cross.re + self.truth).max(self.truth * 1e-15)
    }
}

/// Scores the estimates of one plan against one channel.
#[derive(Clone)]
pub struct Scorer {
    tones: Vec<i32>,
    /// `[rx, tx, tone]`.
    truth: Vec<Complex64>,
    /// `[tx, tone]`: the variance of least squares, where the tone is measured.
    bounds: Vec<Option<f64>>,
    present: Moments,
    measured: Moments,
    fft: Fft,
    delays: Vec<Complex>,
    /// The slope and the gain that fitted the last estimate.
    fit: (f64, Complex64),
    total: Score,
}

impl Scorer {
    /// Prepares for estimates of `channel` from `plan`, in `noise_power` a sample.
    ///
    /// # Panics
    /// If the plan has neither one sequence for each transmitter nor one for all.
    pub fn new(channel: &Channel, plan: &PilotPlan, noise_power: f64) -> Self {
        Self::of(channel.on_tones(plan), plan, noise_power)
    }

    /// As [`new`](Self::new), for sequences that reach the transmitters through `mapping`, which is
    /// `[transmitter, sequence, tone]`. The truth is the channel times the mapping.
    ///
    /// # Panics
    /// If the mapping has another size.
    #[doc(hidden)]
    pub fn mapped(
        channel: &Channel,
        plan: &PilotPlan,
        mapping: &[Complex],
        noise_power: f64,
    ) -> Self {
        Self::of(channel.mapped_on_tones(plan, mapping), plan, noise_power)
    }

    fn of(truth: Vec<Complex64>, plan: &PilotPlan, noise_power: f64) -> Self {
        let tones = plan.tones.len();
        let bound = |(tx, tone)| {
            plan.is_measured(tx, tone).then(|| noise_power * plan.noise_gain(tx, tone))
        };
        let size = (8 * (plan.tones[tones - 1] - plan.tones[0] + 1) as usize).next_power_of_two();
        Self {
            tones: plan.tones.clone(),
            truth,
            bounds: (0..plan.sequences.len() * tones)
                .map(|i| bound((i / tones, i % tones)))
                .collect(),
            present: Moments::default(),
            measured: Moments::default(),
            fft: Fft::forward(size),
            delays: vec![Complex::ZERO; size],
            fit: (0.0, Complex64::ONE),
            total: Score::default(),
        }
    }

    /// Adds an estimate to the total and returns its own score; `None` if it has another shape.
    pub fn add(&mut self, estimate: &Estimate) -> Option<Score> {
        if estimate.h.len() != self.truth.len()
            || estimate.layout.profile.len() != self.bounds.len()
        {
            return None;
        }
        let (bound, reported) = self.gather(estimate);
        let slope = self.fit_slope();
        let gain = self.present.turned(&self.tones, slope)[0] / self.present.truth;
        // An estimate with nothing of the truth in it has no scale to fit.
        let gain = if gain.norm_sqr() > 0.0 { gain } else { Complex64::ONE };
        self.fit = (slope, gain);
        let score = Score {
            frames: 1,
            error: self.present.error(&self.tones, slope, gain),
            truth: self.present.truth,
            measured_error: self.measured.error(&self.tones, slope, gain),
            measured_truth: self.measured.truth,
            bound,
            reported: reported / gain.norm_sqr(),
        };
        self.total.merge(&score);
        Some(score)
    }

    /// The score of `estimate`, which was added last, on the tones within `band_hz` alone.
    pub(crate) fn within(&self, estimate: &Estimate, band_hz: &Range<f64>) -> Score {
        let (layout, (slope, gain)) = (&estimate.layout, self.fit);
        let (tones, mut score) = (self.tones.len(), Score { frames: 1, ..Score::default() });
        for tone in (0..tones).filter(|&tone| band_hz.contains(&layout.axis[tone])) {
            let unfit = (gain * Complex64::cis(slope * f64::from(self.tones[tone]))).inv();
            for (link, variance) in estimate.variance.iter().enumerate() {
                let (entry, truth) = (link * tones + tone, self.truth[link * tones + tone]);
                let share = layout.profile[entry % self.bounds.len()];
                if share.is_finite() {
                    let error = (widen(estimate.h[entry]) * unfit - truth).norm_sqr();
                    let reported = f64::from(variance * share) / gain.norm_sqr();
                    let bound = self.bounds[entry % self.bounds.len()];
                    score.add_entry(error, truth.norm_sqr(), reported, bound);
                }
            }
        }
        score
    }

    /// Replaces `out` by the truth as `[rx, tx, tone]`, with the delay and the gain that lay it on
    /// the last estimate.
    #[doc(hidden)]
    pub fn fitted_truth(&self, out: &mut Vec<Complex>) {
        let (slope, gain) = self.fit;
        let turns = self.tones.iter().map(|&tone| gain * Complex64::cis(slope * f64::from(tone)));
        out.clear();
        out.extend(self.truth.iter().zip(turns.cycle()).map(|(truth, turn)| narrow(truth * turn)));
    }

    /// The score of all estimates so far.
    pub fn total(&self) -> Score {
        self.total
    }

    /// Fills the moments, and returns the summed bound and the summed reported variance.
    fn gather(&mut self, estimate: &Estimate) -> (f64, f64) {
        let (tones, mut bound, mut reported) = (self.tones.len(), 0.0, 0.0);
        self.present.clear(tones);
        self.measured.clear(tones);
        let links = estimate.h.chunks(tones).zip(self.truth.chunks(tones)).zip(&estimate.variance);
        let plans = estimate.layout.profile.chunks(tones).zip(self.bounds.chunks(tones)).cycle();
        for (((h, truth), &variance), (profile, bounds)) in links.zip(plans) {
            for tone in (0..tones).filter(|&tone| profile[tone].is_finite()) {
                self.present.add(tone, widen(h[tone]), truth[tone]);
                reported += f64::from(variance);
                if let Some(least) = bounds[tone] {
                    self.measured.add(tone, widen(h[tone]), truth[tone]);
                    bound += least;
                }
            }
        }
        (bound, reported)
    }

    /// The delay that fits best, in radians a tone: the peak of a transform, then Newton's method.
    fn fit_slope(&mut self) -> f64 {
        let size = self.delays.len();
        let scale = (self.present.estimate * self.present.truth).sqrt().max(f64::MIN_POSITIVE);
        self.delays.fill(Complex::ZERO);
        for (cross, tone) in self.present.cross.iter().map(|c| c / scale).zip(&self.tones) {
            self.delays[(tone - self.tones[0]) as usize] =
                Complex::new(cross.re as f32, cross.im as f32);
        }
        self.fft.in_place(&mut self.delays);
        let power = |index: &usize| self.delays[*index].norm_sqr();
        let peak = (0..size).max_by(|a, b| power(a).total_cmp(&power(b))).unwrap_or(0);
        let grid = TAU / size as f64;
        (0..5).fold(peak as f64 * grid, |slope, _| {
            let [sum, first, second] = self.present.turned(&self.tones, slope);
            let curvature = first.norm_sqr() + (second * sum.conj()).re;
            let step = -(first * sum.conj()).re / curvature;
            if curvature < 0.0 { slope + step.clamp(-grid, grid) } else { slope }
        })
    }
}
