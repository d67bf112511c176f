//! Sums of rows under cover codes.

use fearless_simd::{Level, dispatch, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{Vector, minus_j, scaled};
use crate::Complex;

/// The rows that are held in registers at once.
const HELD: usize = 8;
const HALF: usize = HELD / 2;

/// `outputs[c][n] = Σᵢ conj codes[c][i] · factors[i] · rows[i][n]`. There is a row for each factor,
/// and its length is a multiple of eight. Real codes take half the work, and those of the form
/// `[A B; A -B]`, as Hadamard's and P₈ are, half of that.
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
    // Missing rows count as the first, times zero.
    let (mut own_rows, mut own_factors) = ([&rows[..len]; HELD], [Complex::ZERO; HELD]);
    own_rows.iter_mut().zip(rows.chunks_exact(len)).for_each(|(own, row)| *own = row);
    own_factors[..factors.len()].copy_from_slice(factors);
    for (codes, outputs) in codes.chunks(HELD).zip(outputs.chunks_mut(HELD * len)) {
        let mut weights = [[Complex::ZERO; HELD]; HELD];
        for (weights, code) in weights.iter_mut().zip(codes) {
            weights[..factors.len()].copy_from_slice(&code[first..][..factors.len()]);
        }
        let (upper, lower) = weights.split_at(HALF);
        let is_twin = |(a, b): (&[Complex; HELD], &[Complex; HELD])| {
            (0..HALF).all(|row| a[row] == b[row] && a[row + HALF] == -b[row + HALF])
        };
        let is_paired =
            is_real && first == 0 && codes.len() == HELD && upper.iter().zip(lower).all(is_twin);
        let outputs = &mut outputs[..codes.len() * len];
        for start in (0..len).step_by(S::f32s::SAMPLES) {
            let mut held = [S::f32s::splat(simd, 0.0); HELD];
            for row in 0..HELD {
                held[row] =
                    scaled(S::f32s::read(simd, &own_rows[row][..len][start..]), own_factors[row]);
            }
            if is_paired {
                for (code, weights) in upper.iter().enumerate() {
                    let early = weighted(&held[..HALF], &weights[..HALF], |weight| weight.re);
                    let late = weighted(&held[HALF..], &weights[HALF..], |weight| weight.re);
                    (early + late).write(&mut outputs[code * len + start..]);
                    (early - late).write(&mut outputs[(code + HALF) * len + start..]);
                }
                continue;
            }
            for (code, weights) in weights[..codes.len()].iter().enumerate() {
                let output = &mut outputs[code * len + start..];
                let mut sum = weighted(&held, weights, |weight| weight.re);
                if !is_real {
                    sum = minus_j(sum, weighted(&held, weights, |weight| weight.im));
                }
                if first > 0 {
                    sum += S::f32s::read(simd, output);
                }
                sum.write(output);
            }
        }
    }
}

#[inline(always)]
fn weighted<S: Simd, V: Vector<S>>(rows: &[V], weights: &[Complex], part: fn(Complex) -> f32) -> V {
    let mut sum = rows[0] * part(weights[0]);
    for row in 1..rows.len() {
        sum = rows[row].mul_add(part(weights[row]), sum);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;
    use crate::kernel::testing::{assert_close, samples};

    #[test]
    fn the_sums_equal_their_scalar_twin_for_real_and_complex_codes() {
        const LEN: usize = 24;
        for (count, codes, imaginary, is_paired) in [
            (1, 1, 0.0, false),
            (8, 8, 0.0, false),
            (8, 8, 0.0, true),
            (6, 5, 1.0, false),
            (10, 11, 1.0, false),
        ] {
            let (rows, factors) = (samples(1, count * LEN), samples(2, count));
            let code = |seed| {
                samples(seed, count).iter().map(|c| Complex::new(c.re, c.im * imaginary)).collect()
            };
            let mut codes: Vec<Vec<Complex>> = (3..3 + codes).map(code).collect();
            for (code, row) in (0..HALF * HELD).map(|n| (n / HELD, n % HELD)).filter(|_| is_paired)
            {
                codes[code + HALF][row] = codes[code][row] * if row < HALF { 1.0 } else { -1.0 };
            }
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
