//! A receiver's constant offset, which would pass for the channel on the middle subcarrier.

use std::f32::consts::TAU;

use super::clocks::STARTS;
use super::format::{PERIODS_PER_SYMBOL, sign};
use crate::Complex;

const COUNT: usize = STARTS.len() * PERIODS_PER_SYMBOL;
/// An offset counts if its power is this many times that of its error: by chance, once in 10⁶.
const SIGNIFICANCE: f32 = 16.0;
/// Below this share of the middle subcarrier's power, it may be that subcarrier's own leak.
const LEAST_SHARE: f32 = 1e-7;

/// The mean of each period of a preamble: the constant offset, plus a part that follows the
/// preamble's sign and the carrier offset.
pub(super) struct PeriodMeans {
    period: usize,
    means: [Complex; COUNT],
}

impl PeriodMeans {
    pub fn new(preamble: &[Complex], period: usize) -> Self {
        let means = std::array::from_fn(|i| mean(&preamble[period_index(i) * period..][..period]));
        Self { period, means }
    }

    /// The constant, or 0 unless there clearly is one.
    pub fn constant(&self, cfo_turns: f64) -> Complex {
        let turn = TAU * (cfo_turns * self.period as f64) as f32;
        let shape: [Complex; COUNT] = std::array::from_fn(|i| {
            Complex::cis(turn * period_index(i) as f32) * sign(period_index(i))
        });
        let (level, overlap) = (mean(&self.means), mean(&shape));
        let centred = || self.means.iter().zip(&shape).map(|(m, s)| (m - level, s - overlap));
        let freedom = COUNT as f32 * (1.0 - overlap.norm_sqr());
        let gain = centred().map(|(m, s)| m * s.conj()).sum::<Complex>() / freedom;
        let scatter: f32 = centred().map(|(m, s)| (m - gain * s).norm_sqr()).sum();
        let least =
            SIGNIFICANCE * scatter / (COUNT - 2) as f32 / freedom + LEAST_SHARE * gain.norm_sqr();
        let offset = level - gain * overlap;
        if offset.norm_sqr() > least { offset } else { Complex::ZERO }
    }
}

fn period_index(used: usize) -> usize {
    STARTS[used / PERIODS_PER_SYMBOL] + used % PERIODS_PER_SYMBOL
}

pub(super) fn mean(values: &[Complex]) -> Complex {
    values.iter().sum::<Complex>() / values.len() as f32
}

/// Leaves the real part of `samples`, less its mean over `steady`. Zeros at the ends stay, since
/// they stand for what the stream lacks.
pub(super) fn remove_bias(samples: &mut [Complex], steady: std::ops::Range<usize>) -> f32 {
    let sum: f64 = samples[steady.clone()].iter().map(|sample| f64::from(sample.re)).sum();
    let bias = (sum / steady.len() as f64) as f32;
    let start = samples.iter().position(|&sample| sample != Complex::ZERO).unwrap_or(0);
    let end = samples.iter().rposition(|&sample| sample != Complex::ZERO).unwrap_or(0);
    samples[start..=end].iter_mut().for_each(|sample| *sample = (sample.re - bias).into());
    bias
}

pub(super) fn subtract(samples: &mut [Complex], constant: Complex) {
    if constant != Complex::ZERO {
        samples.iter_mut().for_each(|sample| *sample -= constant);
    }
}
