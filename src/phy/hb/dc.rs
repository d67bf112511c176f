//! A receiver's constant offset, which would pass for the channel on the middle subcarrier.

use std::f32::consts::TAU;

use super::clocks::STARTS;
use super::format::{PERIODS_PER_SYMBOL, sign};
use crate::Complex;

const COUNT: usize = STARTS.len() * PERIODS_PER_SYMBOL;
/// An offset counts if its power is this many times that of its error: by chance, once in 10⁶.
const SIGNIFICANCE: f32 = 16.0;

/// The constant in `preamble`, if there clearly is one. The mean of each period is that constant
/// plus a part that follows the preamble's sign and the carrier offset.
pub(super) fn constant_offset(
    preamble: &[Complex],
    period: usize,
    cfo_turns: f64,
) -> Option<Complex> {
    let index = |i: usize| STARTS[i / PERIODS_PER_SYMBOL] + i % PERIODS_PER_SYMBOL;
    let means: [Complex; COUNT] =
        std::array::from_fn(|i| mean(&preamble[index(i) * period..][..period]));
    let shape: [Complex; COUNT] = std::array::from_fn(|i| {
        Complex::cis(TAU * cfo_turns as f32 * (index(i) * period) as f32) * sign(index(i))
    });
    let (level, overlap) = (mean(&means), mean(&shape));
    let centred = || means.iter().zip(&shape).map(|(m, s)| (m - level, s - overlap));
    let freedom = COUNT as f32 * (1.0 - overlap.norm_sqr());
    let gain = centred().map(|(m, s)| m * s.conj()).sum::<Complex>() / freedom;
    let scatter: f32 = centred().map(|(m, s)| (m - gain * s).norm_sqr()).sum();
    let offset = level - gain * overlap;
    (offset.norm_sqr() > SIGNIFICANCE * scatter / (COUNT - 2) as f32 / freedom).then_some(offset)
}

pub(super) fn mean(values: &[Complex]) -> Complex {
    values.iter().sum::<Complex>() / values.len() as f32
}
