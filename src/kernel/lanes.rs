//! Complex arithmetic on vectors of samples, real and imaginary parts alternating.
//!
//! Most kernels take eight samples at every level. Those that hold many vectors at once take the
//! level's own width, so that they fit its registers.

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{f32x4, f32x8, f32x16, mask32x8, prelude::*, u8x16, u8x64, u64x8};

use crate::Complex;

/// The samples in a vector.
pub(crate) const LANES: usize = 8;

/// A vector of samples of any width.
pub(crate) trait Vector<S: Simd>: SimdFloat<S, Element = f32, Block = f32x4<S>> {
    /// The samples in it.
    const SAMPLES: usize = Self::LEN / 2;

    /// The first samples, of which there must be enough.
    #[inline(always)]
    fn read(simd: S, samples: &[Complex]) -> Self {
        Self::from_slice(simd, cast_slice(&samples[..Self::SAMPLES]))
    }

    #[inline(always)]
    fn write(self, samples: &mut [Complex]) {
        self.store_slice(cast_slice_mut(&mut samples[..Self::SAMPLES]));
    }

    /// One sample in every lane.
    #[inline(always)]
    fn repeat(simd: S, Complex { re, im }: Complex) -> Self {
        Self::block_splat(f32x4::load_array(simd, [re, im, re, im]))
    }

    /// Reorders the two parts of each sample.
    #[inline(always)]
    fn parts(self, order: [u8; 2]) -> Self {
        let byte = |i: usize| (i % 16 / 8 * 8 + i % 4) as u8 + 4 * order[i / 4 % 2];
        self.swizzle_dyn_within_blocks(Self::ByteVector::from_fn(self.token(), byte))
    }
}

impl<S: Simd, V: SimdFloat<S, Element = f32, Block = f32x4<S>>> Vector<S> for V {}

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
pub(crate) fn swap<S: Simd, V: Vector<S>>(a: V) -> V {
    a.parts([1, 0])
}

/// One sample in every lane.
#[inline(always)]
pub(crate) fn splat<S: Simd>(simd: S, sample: Complex) -> f32x16<S> {
    u64x8::splat(simd, bytemuck::cast(sample)).bitcast()
}

/// `a + j·b`
#[inline(always)]
fn plus_j<S: Simd, V: Vector<S>>(a: V, b: V) -> V {
    swap(b).mul_add(V::repeat(a.token(), Complex::new(-1.0, 1.0)), a)
}

/// `a - j·b`
#[inline(always)]
pub(crate) fn minus_j<S: Simd, V: Vector<S>>(a: V, b: V) -> V {
    swap(b).mul_add(V::repeat(a.token(), Complex::new(1.0, -1.0)), a)
}

/// `a·b`
#[inline(always)]
pub(crate) fn product<S: Simd, V: Vector<S>>(a: V, b: V) -> V {
    plus_j(a * b.parts([0, 0]), a * b.parts([1, 1]))
}

/// `a·factor`
#[inline(always)]
pub(crate) fn scaled<S: Simd, V: Vector<S>>(a: V, factor: Complex) -> V {
    (swap(a) * V::repeat(a.token(), Complex::new(-1.0, 1.0))).mul_add(factor.im, a * factor.re)
}

/// `a·conj b`
#[inline(always)]
pub(crate) fn product_conj<S: Simd, V: Vector<S>>(a: V, b: V) -> V {
    minus_j(a * b.parts([0, 0]), a * b.parts([1, 1]))
}

/// Exchanges the second sample of each pair in `a` with the first in `b`.
#[inline(always)]
pub(crate) fn cross_samples<S: Simd>(a: f32x8<S>, b: f32x8<S>) -> [f32x8<S>; 2] {
    let is_second = mask32x8::from_bitmask(a.simd, 0b1100_1100);
    [
        is_second.select(b.slide_within_blocks::<2>(b), a),
        is_second.select(b, a.slide_within_blocks::<2>(a)),
    ]
}

/// Exchanges the second half of `a` with the first of `b`.
#[inline(always)]
pub(crate) fn cross_halves<S: Simd>(a: f32x8<S>, b: f32x8<S>) -> [f32x8<S>; 2] {
    let (a, b) = (a.split(), b.split());
    [a.0.combine(b.0), a.1.combine(b.1)]
}

/// The sums of neighbouring samples: four from `a`, then four from `b`.
#[inline(always)]
fn fold<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> f32x16<S> {
    let (even, odd) = a.bitcast::<u64x8<S>>().deinterleave(b.bitcast::<u64x8<S>>());
    even.bitcast::<f32x16<S>>() + odd.bitcast::<f32x16<S>>()
}

/// Sample `i` of the result is the sum of the samples of vector `i`.
#[inline(always)]
pub(crate) fn totals<S: Simd>(v: &[f32x16<S>; LANES]) -> f32x16<S> {
    fold(fold(fold(v[0], v[1]), fold(v[2], v[3])), fold(fold(v[4], v[5]), fold(v[6], v[7])))
}
