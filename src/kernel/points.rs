//! The small steps around a symbol's points: combining receivers, turning, and finding their axis.

use std::f32::consts::TAU;

use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{LANES, load, product_conj, scaled, splat, store, swap, to_samples};
use crate::Complex;

/// Sums that show on which axis points lie, and how far they are turned from it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axes {
    /// The power on the real and on the imaginary axis.
    pub powers: [f32; 2],
    /// The sum of the points, each negated if it lies on the negative side of that axis.
    pub folded: [Complex; 2],
}

/// Adds `weight·received[n]·conj channel[n]` to `sums[n]`. The points here fill whole vectors.
pub(crate) fn add_matched(
    level: Level,
    received: &[Complex],
    channel: &[Complex],
    weight: f32,
    sums: &mut [Complex],
) {
    dispatch!(level, simd => add_products(simd, received, channel, weight, sums));
}

/// Multiplies whole vectors of `points` by `factor`.
pub(crate) fn scale(level: Level, points: &mut [Complex], factor: Complex) {
    dispatch!(level, simd => scale_points(simd, points, factor));
}

/// The sums over whole vectors of `points`.
pub(crate) fn axes(level: Level, points: &[Complex]) -> Axes {
    dispatch!(level, simd => sum_axes(simd, points))
}

/// `exp(j2π·turns[n])`, for a few turns at most.
pub(crate) fn phasors(level: Level, turns: [f32; LANES]) -> [Complex; LANES] {
    dispatch!(level, simd => sine_series(simd, turns))
}

#[simd]
fn add_products<S: Simd>(simd: S, a: &[Complex], b: &[Complex], weight: f32, sums: &mut [Complex]) {
    let pairs = a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0);
    for (sums, (a, b)) in sums.as_chunks_mut::<LANES>().0.iter_mut().zip(pairs) {
        store(product_conj(load(simd, a), load(simd, b)).mul_add(weight, load(simd, sums)), sums);
    }
}

#[simd]
fn scale_points<S: Simd>(simd: S, points: &mut [Complex], factor: Complex) {
    for points in points.as_chunks_mut::<LANES>().0 {
        store(scaled(load(simd, points), factor), points);
    }
}

#[simd]
fn sum_axes<S: Simd>(simd: S, points: &[Complex]) -> Axes {
    let (one, mut sums) = (f32x16::splat(simd, 1.0), [f32x16::splat(simd, 0.0); 3]);
    for points in points.as_chunks::<LANES>().0 {
        let x = load(simd, points);
        sums =
            [x.mul_add(x, sums[0]), x.abs() + sums[1], swap(x).mul_add(one.copysign(x), sums[2])];
    }
    let [powers, along, across]: [Complex; 3] = sums.map(|sum| to_samples(sum).iter().sum());
    Axes {
        powers: [powers.re, powers.im],
        folded: [Complex::new(along.re, across.re), Complex::new(across.im, along.im)],
    }
}

#[simd]
fn sine_series<S: Simd>(simd: S, turns: [f32; LANES]) -> [Complex; LANES] {
    let turns = f32x8::load_array(simd, turns);
    let turns = turns.combine(turns);
    // Both parts are cosines, and each of those is the sine of an angle within a quarter turn.
    let turns = turns.zip_low(turns) - splat(simd, Complex::new(0.0, 0.25));
    let angle = ((turns - turns.round_ties_even()).abs() - 0.25) * -TAU;
    let (square, mut series) = (angle * angle, f32x16::splat(simd, 1.0));
    for order in [11.0_f32, 9.0, 7.0, 5.0, 3.0] {
        series = series.mul_add(square * (order * (1.0 - order)).recip(), 1.0);
    }
    to_samples(series * angle)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;
    use crate::kernel::testing::{assert_close, samples};

    #[test]
    fn every_level_matches_scalar_arithmetic() {
        let ([a, b, c], factor) =
            ([1, 2, 3].map(|seed| samples(seed, 64)), Complex::new(0.6, -0.8));
        let wanted: Vec<_> = (0..64).map(|n| (c[n] + a[n] * b[n].conj() * 0.5) * factor).collect();
        let sum = |term: fn(&Complex) -> Complex| a.iter().map(term).sum::<Complex>();
        for level in levels() {
            let mut points = c.clone();
            add_matched(level, &a, &b, 0.5, &mut points);
            scale(level, &mut points, factor);
            assert_close(&points, &wanted, 1e-6);

            let Axes { powers: [re, im], folded } = axes(level, &a);
            let squares = sum(|x| Complex::new(x.re * x.re, x.im * x.im));
            assert_close(&[Complex::new(re, im)], &[squares], 1e-4);
            assert_close(&folded, &[sum(|x| x * x.re.signum()), sum(|x| x * x.im.signum())], 1e-4);
        }
    }

    #[test]
    fn phasors_lie_within_a_millionth_of_the_exponential() {
        for level in levels() {
            for first in (-1000..1000).step_by(LANES) {
                let turns = std::array::from_fn(|lane| (first + lane as i32) as f32 / 1000.0);
                let wanted = turns.map(|turns| Complex::cis(TAU * turns));
                assert_close(&phasors(level, turns), &wanted, 1e-6);
            }
        }
    }
}
