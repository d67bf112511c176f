//! Complex arithmetic on vectors of eight samples, real and imaginary parts alternating.
//!
//! The width is the same at every level, so sums are added in the same order everywhere.

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{f32x16, prelude::*, u8x16, u8x64, u64x8};

use crate::Complex;

/// The samples in a vector.
pub(crate) const LANES: usize = 8;

/// Whether one instruction shuffles bytes across whole vectors. The other levels need dozens.
#[inline(always)]
pub(crate) fn has_wide_shuffle<S: Simd>(_: S) -> bool {
    S::u8s::LEN == 64
}

/// The first eight samples, with zeros for those that are missing.
#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, samples: &[Complex]) -> f32x16<S> {
    match samples.first_chunk::<LANES>() {
        Some(whole) => f32x16::from_slice(simd, cast_slice(whole)),
        None => f32x16::from_slice(simd, cast_slice(&padded::<_, LANES>(samples))),
    }
}

/// Writes as many of the eight samples as fit.
#[inline(always)]
pub(crate) fn store<S: Simd>(vector: f32x16<S>, samples: &mut [Complex]) {
    match samples.first_chunk_mut::<LANES>() {
        Some(whole) => vector.store_slice(cast_slice_mut(whole)),
        None => samples.copy_from_slice(&to_samples(vector)[..samples.len()]),
    }
}

/// The first `N` values, with zeros for those that are missing.
#[inline(always)]
pub(crate) fn padded<T: Copy + Default, const N: usize>(values: &[T]) -> [T; N] {
    values.first_chunk().copied().unwrap_or_else(|| window(values, 0))
}

/// The `N` values from `start` on, with zeros outside the slice.
#[cold]
pub(crate) fn window<T: Copy + Default, const N: usize>(values: &[T], start: i64) -> [T; N] {
    let mut window = [T::default(); N];
    let inside = values.get(start.max(0) as usize..).unwrap_or_default();
    let target = window.get_mut((-start).max(0) as usize..).unwrap_or_default();
    let count = inside.len().min(target.len());
    target[..count].copy_from_slice(&inside[..count]);
    window
}

#[inline(always)]
pub(crate) fn to_samples<S: Simd>(vector: f32x16<S>) -> [Complex; LANES] {
    bytemuck::cast(vector.to_array())
}

/// Indices that reorder each group of `N` bytes in the same way, for `swizzle_dyn_within_blocks`.
#[inline(always)]
pub(crate) fn byte_order<S: Simd, const N: usize>(simd: S, order: [u8; N]) -> u8x64<S> {
    u8x64::block_splat(u8x16::from_fn(simd, |i| (i / N * N) as u8 + order[i % N]))
}

/// Exchanges the real and imaginary parts.
#[inline(always)]
pub(crate) fn swap<S: Simd>(a: f32x16<S>) -> f32x16<S> {
    a.swizzle_dyn_within_blocks(byte_order(a.simd, [4, 5, 6, 7, 0, 1, 2, 3]))
}

#[inline(always)]
fn real_twice<S: Simd>(a: f32x16<S>) -> f32x16<S> {
    a.swizzle_dyn_within_blocks(byte_order(a.simd, [0, 1, 2, 3, 0, 1, 2, 3]))
}

#[inline(always)]
fn imaginary_twice<S: Simd>(a: f32x16<S>) -> f32x16<S> {
    a.swizzle_dyn_within_blocks(byte_order(a.simd, [4, 5, 6, 7, 4, 5, 6, 7]))
}

/// One sample in every lane.
#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, sample: Complex) -> f32x16<S> {
    u64x8::splat(simd, bytemuck::cast(sample)).bitcast()
}

/// `a + j·b`
#[inline(always)]
fn plus_j<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    swap(b).mul_add(splat(a.simd, Complex::new(-1.0, 1.0)), a)
}

/// `a - j·b`
#[inline(always)]
pub(crate) fn minus_j<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    swap(b).mul_add(splat(a.simd, Complex::new(1.0, -1.0)), a)
}

/// `a·b`
#[inline(always)]
pub(crate) fn product<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    plus_j(a * real_twice(b), a * imaginary_twice(b))
}

/// `a·factor`
#[inline(always)]
pub(crate) fn scaled<S: Simd>(a: f32x16<S>, factor: Complex) -> f32x16<S> {
    (swap(a) * splat(a.simd, Complex::new(-1.0, 1.0))).mul_add(factor.im, a * factor.re)
}

/// `a·conj b`
#[inline(always)]
pub(crate) fn product_conj<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    minus_j(a * real_twice(b), a * imaginary_twice(b))
}

/// The sums of neighbouring samples: four from `a`, then four from `b`.
#[inline(always)]
pub(crate) fn fold<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    let (even, odd) = a.bitcast::<u64x8<S>>().deinterleave(b.bitcast::<u64x8<S>>());
    even.bitcast::<f32x16<S>>() + odd.bitcast::<f32x16<S>>()
}

/// Sample `i` of the result is the sum of the samples of vector `i`.
#[inline(always)]
pub(crate) fn totals<S: Simd>(v: &[f32x16<S>; LANES]) -> f32x16<S> {
    fold(fold(fold(v[0], v[1]), fold(v[2], v[3])), fold(fold(v[4], v[5]), fold(v[6], v[7])))
}
