//! The correlator's sums. No result depends on where in a call its samples lie.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{LANES, load, minus_j, product_conj, store, to_samples, totals, window};
use crate::Complex;

/// Sums over one block of samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct BlockSums {
    /// `Σ x[n+lag]·conj x[n]`
    pub lagged: Complex,
    /// `Σ |x[n]|²`
    pub energy: f32,
    /// `Σ x[n]`, with which a constant offset can be taken out of the other two.
    pub sum: Complex,
}

/// Fills `sums` from consecutive blocks of `block` samples, a multiple of 16.
///
/// `samples` must reach `lag` beyond the last block.
pub fn block_sums(
    level: Level,
    samples: &[Complex],
    lag: usize,
    block: usize,
    sums: &mut [BlockSums],
) {
    assert!(block > 0 && block.is_multiple_of(2 * LANES));
    if sums.is_empty() {
        return;
    }
    let length = sums.len() * block;
    let (early, late) = (&samples[..length], &samples[lag..lag + length]);
    dispatch!(level, simd => sum_blocks(simd, early, late, block, sums));
}

/// `output[n] = Σ samples[n+k]·conj known[k]`, for which there must be enough samples.
pub fn cross_correlate(
    level: Level,
    samples: &[Complex],
    known: &[Complex],
    output: &mut [Complex],
) {
    assert!(output.is_empty() || samples.len() + 1 >= output.len() + known.len());
    dispatch!(level, simd => slide(simd, samples, known, output));
}

#[simd]
fn sum_blocks<S: Simd>(
    simd: S,
    early: &[Complex],
    late: &[Complex],
    block: usize,
    sums: &mut [BlockSums],
) {
    let zero = f32x16::splat(simd, 0.0);
    let (mut early, mut late) = (early.as_chunks::<LANES>().0, late.as_chunks::<LANES>().0);
    let vectors = block / LANES;
    let [mut lagged, mut squares, mut plain] = [[zero; LANES]; 3];
    // Eight blocks share the work of adding across lanes.
    for group in sums.chunks_mut(LANES) {
        for index in 0..group.len() {
            let mut sum = [zero; 3];
            for (x, y) in early[..vectors].iter().zip(&late[..vectors]) {
                let (x, y) = (load(simd, x), load(simd, y));
                sum = [sum[0] + product_conj(y, x), x.mul_add(x, sum[1]), sum[2] + x];
            }
            [lagged[index], squares[index], plain[index]] = sum;
            (early, late) = (&early[vectors..], &late[vectors..]);
        }
        let lagged = to_samples(totals(&lagged));
        let squares = to_samples(totals(&squares));
        let plain = to_samples(totals(&plain));
        for (index, sums) in group.iter_mut().enumerate() {
            let energy = squares[index].re + squares[index].im;
            *sums = BlockSums { lagged: lagged[index], energy, sum: plain[index] };
        }
    }
}

/// The vectors of output that share each tap: enough to hide the latency of the additions.
const VECTORS: usize = 4;
const RUN: usize = VECTORS * LANES;

#[simd]
fn slide<S: Simd>(simd: S, samples: &[Complex], known: &[Complex], output: &mut [Complex]) {
    for (index, run) in output.chunks_mut(RUN).enumerate() {
        let mut sums = [[f32x16::splat(simd, 0.0); 2]; VECTORS];
        for (start, taps) in (index * RUN..).step_by(RUN).zip(known.chunks(RUN)) {
            let edge: [Complex; 2 * RUN];
            let near = match samples[start..].first_chunk() {
                Some(inside) => inside,
                None => {
                    edge = window(samples, start as i64);
                    &edge
                }
            };
            for (near, tap) in near.windows(RUN).zip(taps) {
                for (x, sums) in near.as_chunks::<LANES>().0.iter().zip(&mut sums) {
                    let x = load(simd, x);
                    *sums = [x.mul_add(tap.re, sums[0]), x.mul_add(tap.im, sums[1])];
                }
            }
        }
        for (output, [by_real, by_imaginary]) in run.chunks_mut(LANES).zip(sums) {
            store(minus_j(by_real, by_imaginary), output);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;
    use crate::kernel::testing::{assert_close, samples};

    fn dot(a: &[Complex], b: &[Complex]) -> Complex {
        a.iter().zip(b).map(|(a, b)| a * b.conj()).sum()
    }

    #[test]
    fn block_sums_match_scalar_sums_wherever_the_call_starts() {
        for level in levels() {
            for (lag, block, count) in [(16, 16, 19), (5, 48, 8), (256, 64, 3)] {
                let x = samples(3, count * block + lag);
                let mut sums = vec![BlockSums::default(); count];
                block_sums(level, &x, lag, block, &mut sums);
                for (index, got) in sums.iter().enumerate() {
                    let rest = &x[index * block..];
                    let own = &rest[..block];
                    let wanted = [dot(&rest[lag..], own), dot(own, own), own.iter().sum()];
                    assert_close(&[got.lagged, got.energy.into(), got.sum], &wanted, 1e-4);
                    let mut alone = [BlockSums::default()];
                    block_sums(level, rest, lag, block, &mut alone);
                    assert_eq!(alone[0], *got);
                }
            }
        }
    }

    #[test]
    fn cross_correlation_matches_scalar_sums() {
        for level in levels() {
            for (taps, count) in [(1, 1), (64, 37), (13, 32), (7, 12)] {
                let (x, known) = (samples(4, count + taps - 1), samples(5, taps));
                let wanted: Vec<_> = x.windows(taps).map(|run| dot(run, &known)).collect();
                let mut output = vec![Complex::ZERO; count];
                cross_correlate(level, &x, &known, &mut output);
                assert_close(&output, &wanted, 1e-4);
            }
        }
    }
}
