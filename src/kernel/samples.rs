//! Carrier correction, products and sums over runs of samples.

use std::f64::consts::TAU;

use fearless_simd::{Level, dispatch, f32x16, prelude::*, u64x8};
use fearless_simd_macros::simd;
use num_complex::Complex64;

use super::lanes::{LANES, load, product, product_conj, scaled, store, to_samples};
use crate::Complex;

/// Multiplies sample `n` by `exp(j2π(start_turns + n·turns_per_sample))`.
pub fn rotate(level: Level, samples: &mut [Complex], start_turns: f64, turns_per_sample: f64) {
    dispatch!(level, simd => rotate_in_place(simd, samples, start_turns, turns_per_sample));
}

/// As [`rotate`], from `input` into an `output` of the same length.
pub fn rotate_into(
    level: Level,
    input: &[Complex],
    output: &mut [Complex],
    start_turns: f64,
    turns_per_sample: f64,
) {
    assert_eq!(input.len(), output.len());
    dispatch!(level, simd => rotate_copying(simd, input, output, start_turns, turns_per_sample));
}

/// `Σ a[n]·conj b[n]` over two slices of one length.
pub fn dot_conj(level: Level, a: &[Complex], b: &[Complex]) -> Complex {
    assert_eq!(a.len(), b.len());
    dispatch!(level, simd => sum_of_products(simd, a, b))
}

/// `Σ |x[n]|²`
pub fn energy(level: Level, samples: &[Complex]) -> f32 {
    dispatch!(level, simd => sum_of_squares(simd, samples))
}

/// `output[n] = a[n]·b[n]` over three slices of one length.
pub fn multiply(level: Level, a: &[Complex], b: &[Complex], output: &mut [Complex]) {
    dispatch!(level, simd => products::<_, false>(simd, a, b, output));
}

/// `output[n] = a[n·step]·b[n]`, with `b` as long as `output`.
pub(crate) fn multiply_spaced(
    level: Level,
    a: &[Complex],
    step: usize,
    b: &[Complex],
    output: &mut [Complex],
) {
    dispatch!(level, simd => spaced_products(simd, a, step, b, output));
}

/// `output[n] = a[n]·conj b[n]` over three slices of one length.
pub fn multiply_conj(level: Level, a: &[Complex], b: &[Complex], output: &mut [Complex]) {
    dispatch!(level, simd => products::<_, true>(simd, a, b, output));
}

/// The vectors, and the samples, that share one step of an [`Oscillator`].
const VECTORS: usize = 4;
const STEP: usize = VECTORS * LANES;

/// A phasor that advances in double precision, so that its error does not build up.
struct Oscillator<S: Simd> {
    phasor: Complex64,
    per_step: Complex64,
    /// How far each sample of a step is turned beyond the first.
    within: [f32x16<S>; VECTORS],
}

impl<S: Simd> Oscillator<S> {
    #[inline(always)]
    fn new(simd: S, start_turns: f64, turns_per_sample: f64) -> Self {
        let phasor = Complex64::cis(TAU * start_turns.fract());
        let (per_lane, per_vector) =
            powers::<LANES>(Complex64::cis(TAU * turns_per_sample.fract()));
        let (firsts, per_step) = powers::<VECTORS>(per_vector);
        let mut within = [load(simd, &per_lane); VECTORS];
        for vector in 1..VECTORS {
            within[vector] = scaled(within[0], firsts[vector]);
        }
        Self { phasor, per_step, within }
    }

    /// The phasors of the next step.
    #[inline(always)]
    fn step(&mut self) -> [f32x16<S>; VECTORS] {
        let (first, mut phasors) = (narrow(self.phasor), self.within);
        self.phasor *= self.per_step;
        for phasors in &mut phasors {
            *phasors = scaled(*phasors, first);
        }
        phasors
    }
}

/// The first `N` powers of `base`, from the zeroth on, and the next. `N` is a power of two.
#[inline(always)]
fn powers<const N: usize>(mut base: Complex64) -> ([Complex; N], Complex64) {
    let mut powers = [Complex64::ONE; N];
    for doubling in 0..N.ilog2() {
        let known = 1 << doubling;
        powers[known] = base;
        for power in 1..known {
            powers[known + power] = powers[power] * base;
        }
        base *= base;
    }
    (powers.map(narrow), base)
}

#[inline(always)]
pub(crate) fn narrow(value: Complex64) -> Complex {
    Complex::new(value.re as f32, value.im as f32)
}

#[inline(always)]
pub(crate) fn widen(value: Complex) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

#[simd]
fn rotate_in_place<S: Simd>(simd: S, samples: &mut [Complex], start: f64, per_sample: f64) {
    let mut oscillator = Oscillator::new(simd, start, per_sample);
    let (steps, rest) = samples.as_chunks_mut::<STEP>();
    for step in steps {
        for (run, phasors) in step.as_chunks_mut::<LANES>().0.iter_mut().zip(oscillator.step()) {
            store(product(load(simd, run), phasors), run);
        }
    }
    for (run, phasors) in rest.chunks_mut(LANES).zip(oscillator.step()) {
        store(product(load(simd, run), phasors), run);
    }
}

#[simd]
fn rotate_copying<S: Simd>(
    simd: S,
    input: &[Complex],
    output: &mut [Complex],
    start: f64,
    per_sample: f64,
) {
    let mut oscillator = Oscillator::new(simd, start, per_sample);
    let (input, output) = (input.as_chunks::<STEP>(), output.as_chunks_mut::<STEP>());
    for (from, to) in input.0.iter().zip(output.0) {
        for (vector, phasors) in oscillator.step().into_iter().enumerate() {
            store(product(load(simd, &from[vector * LANES..]), phasors), &mut to[vector * LANES..]);
        }
    }
    let rest = input.1.chunks(LANES).zip(output.1.chunks_mut(LANES));
    for ((from, to), phasors) in rest.zip(oscillator.step()) {
        store(product(load(simd, from), phasors), to);
    }
}

/// Longer sums go through double precision, or small terms would vanish in a large total.
const RUN: usize = 1024;

#[simd]
fn sum_of_squares<S: Simd>(simd: S, samples: &[Complex]) -> f32 {
    let mut total = 0.0;
    for run in samples.chunks(RUN) {
        let mut sums = [f32x16::splat(simd, 0.0); VECTORS];
        let (steps, rest) = run.as_chunks::<STEP>();
        for step in steps {
            for (sum, run) in sums.iter_mut().zip(step.as_chunks::<LANES>().0) {
                *sum = load(simd, run).mul_add(load(simd, run), *sum);
            }
        }
        let mut sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        for run in rest.chunks(LANES) {
            let values = load(simd, run);
            sum = values.mul_add(values, sum);
        }
        total += f64::from(sum.reduce_sum());
    }
    total as f32
}

#[simd]
fn sum_of_products<S: Simd>(simd: S, a: &[Complex], b: &[Complex]) -> Complex {
    let mut total = Complex64::ZERO;
    for (a, b) in a.chunks(RUN).zip(b.chunks(RUN)) {
        let mut sum = f32x16::splat(simd, 0.0);
        let (a, b) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
        if !a.1.is_empty() {
            sum = product_conj(load(simd, a.1), load(simd, b.1));
        }
        for (a, b) in a.0.iter().zip(b.0) {
            sum += product_conj(load(simd, a), load(simd, b));
        }
        let sum: Complex = to_samples(sum).iter().sum();
        total += Complex64::new(sum.re.into(), sum.im.into());
    }
    narrow(total)
}

#[simd]
fn products<S: Simd, const CONJ: bool>(
    simd: S,
    a: &[Complex],
    b: &[Complex],
    output: &mut [Complex],
) {
    assert!(a.len() == b.len() && a.len() == output.len());
    let (a, b) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let output = output.as_chunks_mut::<LANES>();
    for ((a, b), to) in a.0.iter().zip(b.0).zip(output.0) {
        multiply_run::<S, CONJ>(simd, a, b, to);
    }
    if !a.1.is_empty() {
        multiply_run::<S, CONJ>(simd, a.1, b.1, output.1);
    }
}

#[simd]
fn spaced_products<S: Simd>(
    simd: S,
    a: &[Complex],
    step: usize,
    b: &[Complex],
    output: &mut [Complex],
) {
    assert_eq!(b.len(), output.len());
    let (words, whole) = (bytemuck::cast_slice::<_, [u8; 8]>(a), b.len() / LANES * LANES);
    let runs = b.as_chunks::<LANES>().0.iter().zip(output.as_chunks_mut::<LANES>().0);
    for (run, (b, output)) in runs.enumerate() {
        let a = u64x8::from_fn(simd, |lane| u64::from_ne_bytes(words[(run * LANES + lane) * step]));
        store(product(a.bitcast(), load(simd, b)), output);
    }
    for n in whole..b.len() {
        output[n] = a[n * step] * b[n];
    }
}

#[inline(always)]
fn multiply_run<S: Simd, const CONJ: bool>(
    simd: S,
    a: &[Complex],
    b: &[Complex],
    output: &mut [Complex],
) {
    let (a, b) = (load(simd, a), load(simd, b));
    store(if CONJ { product_conj(a, b) } else { product(a, b) }, output);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;
    use crate::kernel::testing::{assert_close, samples};

    #[test]
    fn rotation_stays_within_minus_120_db_over_millions_of_samples() {
        for count in [0, 5, 8, 2_000_003] {
            let (input, start, step) = (samples(1, count), -7.3, 0.012_345_678_9);
            let phasor = |n: usize| narrow(Complex64::cis(TAU * (start + n as f64 * step)));
            let wanted: Vec<_> = input.iter().enumerate().map(|(n, x)| x * phasor(n)).collect();
            for level in levels() {
                let (mut in_place, mut copied) = (input.clone(), vec![Complex::ZERO; count]);
                rotate(level, &mut in_place, start, step);
                rotate_into(level, &input, &mut copied, start, step);
                assert_close(&in_place, &wanted, 1e-6);
                assert_eq!(in_place, copied);
            }
        }
    }

    #[test]
    fn products_and_sums_match_scalar_arithmetic() {
        for level in levels() {
            for count in [0, 3, 8, 61, 2500] {
                let (a, b) = (samples(1, count), samples(2, count));
                let plain: Vec<_> = a.iter().zip(&b).map(|(a, b)| a * b).collect();
                let conj: Vec<_> = a.iter().zip(&b).map(|(a, b)| a * b.conj()).collect();
                let mut output = vec![Complex::ZERO; count];
                multiply(level, &a, &b, &mut output);
                assert_close(&output, &plain, 1e-6);
                multiply_conj(level, &a, &b, &mut output);
                assert_close(&output, &conj, 1e-6);
                assert_close(&[dot_conj(level, &a, &b)], &[conj.iter().sum()], 1e-3);
                let wanted: f32 = a.iter().map(Complex::norm_sqr).sum();
                assert!((energy(level, &a) - wanted).abs() <= 1e-5 * wanted);
            }
        }
    }

    #[test]
    fn spaced_products_and_long_energies_match_scalar_ones() {
        let (a, b) = (samples(1, 3 * 1100), samples(2, 1100));
        let wanted: Vec<_> = a.iter().step_by(3).zip(&b).map(|(a, b)| a * b).collect();
        let squares: f32 = b.iter().map(Complex::norm_sqr).sum();
        for level in levels() {
            let mut output = vec![Complex::ZERO; b.len()];
            multiply_spaced(level, &a[..a.len() - 2], 3, &b, &mut output);
            assert_close(&output, &wanted, 1e-5);
            assert!((energy(level, &b) / squares - 1.0).abs() < 1e-5);
        }
    }
}
