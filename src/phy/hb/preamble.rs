//! Tells a preamble from anything else that repeats, and finds where it changes its sign.
//!
//! Every tone counts by its phase alone, so neither a steady interferer nor the deep ripple in the
//! sum of many front ends can outvote the others.

use std::f64::consts::TAU;

use super::dc::{mean, subtract};
use super::format::Format;
use crate::Complex;
use crate::dsp::{Fft, Signal, SignalView};
use crate::kernel;
use crate::kernel::samples::{dot_conj, energy, rotate};

/// The periods that are looked at together.
pub(super) const GROUP_PERIODS: usize = 16;
/// The periods, from the start of a group that touches the preamble, that hold its change of sign
/// with [`SIDE_PERIODS`] to spare.
pub(super) const SEARCH_PERIODS: usize = 64;
/// The periods compared on each side of the change.
const SIDE_PERIODS: usize = 6;
/// The agreement of neighbouring tones that makes a preamble. By chance it is exponential, with
/// mean 1; at best it is the number of tones.
const LEAST_AGREEMENT: f32 = 12.0;

/// A preamble that was found.
pub(super) struct Lock {
    /// The first sample of -S, by the mean delay of the channel.
    pub sign_change: usize,
    /// The carrier offset in turns a sample.
    pub cfo_turns: f64,
}

pub(super) struct PreambleFinder {
    period: usize,
    tones: Vec<(usize, Complex)>,
    forward: Fft,
    inverse: Fft,
    group: Vec<Complex>,
    folded: Vec<Complex>,
    /// How well each channel repeats, and so how much it counts.
    weights: Vec<f32>,
    /// The spectrum of a period as each channel receives it, weighted.
    templates: Signal,
    cfo_turns: f64,
    /// The mean delay, within a period.
    delay: usize,
}

impl PreambleFinder {
    pub fn new(format: Format) -> Self {
        let period = format.period();
        Self {
            period,
            tones: format.preamble_tones(),
            forward: Fft::forward(period),
            inverse: Fft::inverse(period),
            group: vec![Complex::ZERO; GROUP_PERIODS * period],
            folded: vec![Complex::ZERO; period],
            weights: Vec::new(),
            templates: Signal::default(),
            cfo_turns: 0.0,
            delay: 0,
        }
    }

    /// Whether the group at the start of `samples` holds periods of S, through any channel that is
    /// much shorter than they are.
    pub fn recognises(&mut self, samples: SignalView<'_>) -> bool {
        let samples = samples.slice(0..self.group.len());
        self.measure_carrier(samples);
        self.templates.resize(samples.channel_count(), self.period);
        let mut agreement = Complex::ZERO;
        for (channel, samples) in samples.channels().enumerate() {
            let scale = self.weights[channel] / self.fold(samples).sqrt().max(f32::MIN_POSITIVE);
            let (template, mut below) = (self.templates.channel_mut(channel), Complex::ZERO);
            template.fill(Complex::ZERO);
            for &(bin, sent) in &self.tones {
                let phase = unit(self.folded[bin]);
                template[bin] = phase * scale;
                agreement += phase * (sent * below).conj() * self.weights[channel];
                below = phase * sent.conj();
            }
        }
        let delay = -f64::from(agreement.arg()) / TAU * self.period as f64;
        self.delay = (delay.round() as i64).rem_euclid(self.period as i64) as usize;
        let chance = self.tones.len() as f32 * self.weights.iter().map(|w| w * w).sum::<f32>();
        agreement.norm_sqr() > LEAST_AGREEMENT * chance
    }

    /// Finds the preamble that the first group of `samples` touches, and takes their mean and the
    /// carrier offset out of them.
    pub fn locate(&mut self, samples: &mut Signal) -> Option<Lock> {
        // Half a group later, most of the group is S and none of it is -S.
        if !self.recognises(samples.slice(self.group.len() / 2..samples.len())) {
            return None;
        }
        let (level, period) = (kernel::level(), self.period);
        let mut matches = [Complex::ZERO; SEARCH_PERIODS];
        for (samples, template) in samples.channels_mut().zip(self.templates.channels_mut()) {
            remove_mean(samples);
            rotate(level, samples, 0.0, -self.cfo_turns);
            self.inverse.in_place(template);
            template.rotate_left(self.delay);
            for (sum, block) in matches.iter_mut().zip(samples[self.delay..].chunks(period)) {
                *sum += dot_conj(level, block, template);
            }
        }
        let (change, turns_per_period) = sign_change(&matches)?;
        let left = turns_per_period / period as f64;
        samples.channels_mut().for_each(|samples| rotate(level, samples, 0.0, -left));
        Some(Lock { sign_change: self.delay + change * period, cfo_turns: self.cfo_turns + left })
    }

    /// Measures the turn from one period to the next, and how clearly each channel shows it.
    fn measure_carrier(&mut self, samples: SignalView<'_>) {
        let mut turn = Complex::ZERO;
        self.weights.clear();
        for samples in samples.channels() {
            self.forward.transform(samples, &mut self.group);
            let mut own = Complex::ZERO;
            for &(bin, _) in &self.tones {
                let values = self.group[bin..].iter().step_by(self.period);
                let lagged: Complex =
                    values.clone().skip(1).zip(values.clone()).map(|(b, a)| b * a.conj()).sum();
                own += lagged / values.map(Complex::norm_sqr).sum::<f32>().max(f32::MIN_POSITIVE);
            }
            let weight = own.norm() / self.tones.len() as f32;
            self.weights.push(weight);
            turn += own * weight;
        }
        self.cfo_turns = f64::from(turn.arg()) / TAU / self.period as f64;
    }

    /// Leaves the spectrum of the sum of the periods in `folded`, and returns their energy.
    fn fold(&mut self, samples: &[Complex]) -> f32 {
        self.group.copy_from_slice(samples);
        remove_mean(&mut self.group);
        rotate(kernel::level(), &mut self.group, 0.0, -self.cfo_turns);
        fold(&self.group, &mut self.folded);
        self.forward.in_place(&mut self.folded);
        energy(kernel::level(), &self.group)
    }
}

/// The first period of -S, and the turn from one period to the next, given how each matches S.
fn sign_change(matches: &[Complex]) -> Option<(usize, f64)> {
    let sides = |index: usize| -> (Complex, Complex) {
        (
            matches[index - SIDE_PERIODS..index].iter().sum(),
            matches[index..][..SIDE_PERIODS].iter().sum(),
        )
    };
    let contrast = |index: &usize| (sides(*index).0 - sides(*index).1).norm();
    let best = (SIDE_PERIODS..=matches.len() - SIDE_PERIODS)
        .max_by(|a, b| contrast(a).total_cmp(&contrast(b)))?;
    let (before, after) = sides(best);
    let turns = f64::from((-after * before.conj()).arg()) / TAU / SIDE_PERIODS as f64;
    // Where S only starts or stops, the sum is as large as the difference.
    ((before + after).norm() < 0.5 * contrast(&best)).then_some((best, turns))
}

/// Sums the periods of `samples` into `sum`, which is one period long.
pub(super) fn fold(samples: &[Complex], sum: &mut [Complex]) {
    sum.fill(Complex::ZERO);
    for period in samples.chunks_exact(sum.len()) {
        sum.iter_mut().zip(period).for_each(|(sum, sample)| *sum += sample);
    }
}

fn remove_mean(samples: &mut [Complex]) {
    subtract(samples, mean(samples));
}

fn unit(value: Complex) -> Complex {
    value / value.norm_sqr().max(f32::MIN_POSITIVE).sqrt()
}
