//! Sums of rows under cover codes.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{LANES, load, minus_j, product, splat, store};
use crate::Complex;

/// The rows that are held in registers at once.
const HELD: usize = 8;

/// `outputs[c][n] = Σᵢ conj codes[c][i] · factors[i] · rows[i][n]`. There is a row for each factor,
/// and its length is a multiple of eight. Real codes take half the work.
pub fn combine(
    level: Level,
    rows: &[Complex],
    factors: &[Complex],
    codes: &[Vec<Complex>],
    outputs: &mut [Complex],
) {
    let len = rows.len() / factors.len();
    for (block, (rows, factors)) in rows.chunks(HELD * len).zip(factors.chunks(HELD)).enumerate() {
        let sums = Sums { rows, factors, codes, first: block * HELD, len };
        dispatch!(level, simd => add(simd, sums, outputs));
    }
}

/// The part of the sums that starts at row `first`.
#[derive(Clone, Copy)]
struct Sums<'a> {
    rows: &'a [Complex],
    factors: &'a [Complex],
    codes: &'a [Vec<Complex>],
    first: usize,
    len: usize,
}

#[simd]
fn add<S: Simd>(simd: S, sums: Sums<'_>, outputs: &mut [Complex]) {
    let Sums { rows, factors, codes, first, len } = sums;
    let is_real = codes.iter().flatten().all(|factor| factor.im == 0.0);
    let zero = f32x16::splat(simd, 0.0);
    for (codes, outputs) in codes.chunks(HELD).zip(outputs.chunks_mut(HELD * len)) {
        let mut weights = [[Complex::ZERO; HELD]; HELD];
        for (weights, code) in weights.iter_mut().zip(codes) {
            weights[..factors.len()].copy_from_slice(&code[first..][..factors.len()]);
        }
        for start in (0..len).step_by(LANES) {
            let mut held = [zero; HELD];
            for row in 0..HELD {
                if let Some(&factor) = factors.get(row) {
                    let values = load(simd, &rows[row * len + start..][..LANES]);
                    held[row] = product(values, splat(simd, factor));
                }
            }
            for (code, weights) in weights[..codes.len()].iter().enumerate() {
                let output = &mut outputs[code * len + start..][..LANES];
                let mut sum = if first == 0 { zero } else { load(simd, output) };
                for row in 0..HELD {
                    sum = held[row].mul_add(weights[row].re, sum);
                }
                if !is_real {
                    let mut by_imaginary = zero;
                    for row in 0..HELD {
                        by_imaginary = held[row].mul_add(weights[row].im, by_imaginary);
                    }
                    sum = minus_j(sum, by_imaginary);
                }
                store(sum, output);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;
    use crate::kernel::testing::{assert_close, samples};

    #[test]
    fn the_sums_equal_their_scalar_twin_for_real_and_complex_codes() {
        const LEN: usize = 3 * LANES;
        for (count, codes, imaginary) in [(1, 1, 0.0), (8, 8, 0.0), (6, 5, 1.0), (10, 11, 1.0)] {
            let (rows, factors) = (samples(1, count * LEN), samples(2, count));
            let code = |seed| {
                samples(seed, count).iter().map(|c| Complex::new(c.re, c.im * imaginary)).collect()
            };
            let codes: Vec<Vec<Complex>> = (3..3 + codes).map(code).collect();
            let entry = |n: usize| {
                (0..count)
                    .map(|i| codes[n / LEN][i].conj() * factors[i] * rows[i * LEN + n % LEN])
                    .sum()
            };
            let wanted: Vec<Complex> = (0..codes.len() * LEN).map(entry).collect();
            for level in levels() {
                let mut outputs = vec![Complex::ONE; wanted.len()];
                combine(level, &rows, &factors, &codes, &mut outputs);
                assert_close(&outputs, &wanted, 1e-5);
            }
        }
    }
}
