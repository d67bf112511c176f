//! The cheap test for a preamble: do the samples repeat?

use crate::Complex;
use crate::kernel;
use crate::kernel::correlate::{BlockSums, block_sums};

/// What varies by less than this share of its power is constant, to within rounding.
const LEAST_VARYING_SHARE: f32 = 1e-5;

/// Whether `PERIODS` periods of samples, less each one's mean, have more than this `correlation`
/// from one to the next. One more period must follow.
pub(super) fn repeats<const PERIODS: usize>(
    samples: &[Complex],
    period: usize,
    correlation: f32,
) -> bool {
    let mut sums = [BlockSums::default(); PERIODS];
    block_sums(kernel::level(), samples, period, period, &mut sums);
    let (mut lagged, mut varying, mut energy) = (Complex::ZERO, 0.0, 0.0);
    for pair in sums.windows(2) {
        lagged += likeness(pair, period);
        for block in pair {
            varying += (block.energy - block.sum.norm_sqr() / period as f32) / 2.0;
            energy += block.energy / 2.0;
        }
    }
    varying > LEAST_VARYING_SHARE * energy && lagged.norm() > correlation * varying
}

/// The product of a `pair` of neighbouring periods, without their means.
pub(super) fn likeness(pair: &[BlockSums], period: usize) -> Complex {
    pair[0].lagged - pair[1].sum * pair[0].sum.conj() / period as f32
}
