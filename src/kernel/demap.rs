//! Max-log soft bits of Gray-labelled rectangular constellations.

use bytemuck::cast_slice_mut;
use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*, u8x16, u8x64, u32x16};
use fearless_simd_macros::simd;

use super::lanes::{LANES, load, padded, splat};
use crate::Complex;

/// A constellation whose levels on each axis are the odd multiples of `unit`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rectangle {
    /// The bits of a point, 1 to 12. The first half, rounded up, choose the real part.
    pub bits: usize,
    pub unit: f32,
}

impl Rectangle {
    /// The bits on the real and on the imaginary axis.
    pub(crate) const fn axis_bits(bits: usize) -> [usize; 2] {
        [bits.div_ceil(2), bits / 2]
    }
}

/// Sets each soft bit to `gain·weight·(d0² - d1²)`, rounded and held within ±127, where `d0` and
/// `d1` are the distances to the nearest points that carry a 0 and a 1 there. NaN becomes 0.
pub(crate) fn demap(
    level: Level,
    shape: Rectangle,
    gain: f32,
    points: &[Complex],
    weights: &[f32],
    soft: &mut [i8],
) {
    assert!(points.len() == weights.len() && soft.len() == points.len() * shape.bits);
    let soft = cast_slice_mut(soft);
    dispatch!(level, simd => demap_points(simd, shape, gain, points, weights, soft));
}

/// Room for the soft bits of one vector of points, and for the overhang of the last store.
const ROOM: usize = LANES * 12 + 16;

#[simd]
fn demap_points<S: Simd>(
    simd: S,
    shape: Rectangle,
    gain: f32,
    points: &[Complex],
    weights: &[f32],
    soft: &mut [u8],
) {
    let [real_bits, imaginary_bits] = Rectangle::axis_bits(shape.bits);
    let half_levels = |bits: usize| (1 << bits) as f32 / 2.0;
    let half_levels =
        splat(simd, Complex::new(half_levels(real_bits), half_levels(imaginary_bits)));
    let order = u8x64::block_splat(u8x16::load_array(simd, PACKING[shape.bits]));
    let (gain, per_unit) = (4.0 * gain * shape.unit * shape.unit, shape.unit.recip());
    let mut spare = [0; ROOM];
    for index in 0..points.len().div_ceil(LANES) {
        let (points, weights) = (&points[index * LANES..], &weights[index * LANES..]);
        let weights = f32x8::load_array(simd, padded(weights)) * gain;
        let weights = weights.combine(weights);
        let mut axes = Axes { value: load(simd, points) * per_unit, half_levels };
        let weights = weights.zip_low(weights);
        let soft = &mut soft[index * LANES * shape.bits..];
        let in_place = soft.len() >= ROOM;
        let target = soft.first_chunk_mut().unwrap_or(&mut spare);
        let first = axes.next_bits(weights, real_bits.min(4));
        if real_bits <= 4 {
            store_blocks(first, order, 2 * shape.bits, target);
        } else {
            let (low, high) = first.interleave(axes.next_bits(weights, real_bits - 4));
            store_blocks(low, order, shape.bits, target);
            store_blocks(high, order, shape.bits, &mut target[4 * shape.bits..]);
        }
        if !in_place {
            let count = points.len().min(LANES) * shape.bits;
            soft[..count].copy_from_slice(&spare[..count]);
        }
    }
}

/// Sixteen axis values. Folding an axis about zero turns its next Gray bit into its sign.
struct Axes<S: Simd> {
    value: f32x16<S>,
    /// The number of levels on the positive side.
    half_levels: f32x16<S>,
}

impl<S: Simd> Axes<S> {
    /// The next `count` soft bits of each axis, one to a byte.
    #[inline(always)]
    fn next_bits(&mut self, weights: f32x16<S>, count: usize) -> u32x16<S> {
        // Adding 1.5·2^23 leaves the rounded value in the low bits of the mantissa.
        const ROUNDER: f32 = 12_582_912.0;
        let simd = weights.simd;
        let mut packed = u32x16::splat(simd, 0);
        for byte in 0..count as u32 {
            // With the nearest level at 2k + 1 and the nearest rival at -1, the squared distances
            // differ by 4(k + 1)(|x| - k).
            let size = self.value.abs();
            let k = (size * 0.5).floor().min(self.half_levels - 1.0);
            let soft = (k + 1.0) * (size - k) * weights;
            let soft = soft.simd_gt(0.0).select(soft.min(127.0), f32x16::splat(simd, 0.0));
            let rounded: u32x16<S> = (soft.copysign(self.value) + ROUNDER).bitcast();
            packed |= (rounded & 0xFF) << (8 * byte);
            self.value = self.half_levels - size;
            self.half_levels *= 0.5;
        }
        packed
    }
}

/// For each size of constellation, the bytes of a 16-byte block that hold soft bits. An axis fills
/// four bytes, or eight if it has more than four bits.
const PACKING: [[u8; 16]; 13] = {
    let mut table = [[0; 16]; 13];
    let mut bits = 1;
    while bits <= 12 {
        let axis_bits = Rectangle::axis_bits(bits);
        let width = if axis_bits[0] <= 4 { 4 } else { 8 };
        let (mut byte, mut used) = (0, 0);
        while byte < 16 {
            if byte % width < axis_bits[byte / width % 2] {
                table[bits][used] = byte as u8;
                used += 1;
            }
            byte += 1;
        }
        bits += 1;
    }
    table
};

/// Writes the `used` bytes of each block one after another, and rubbish after them.
#[inline(always)]
fn store_blocks<S: Simd>(packed: u32x16<S>, order: u8x64<S>, used: usize, target: &mut [u8]) {
    let bytes = packed.to_bytes().swizzle_dyn_within_blocks(order).to_array();
    for (index, block) in bytes.as_chunks::<16>().0.iter().enumerate() {
        target[index * used..][..16].copy_from_slice(block);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{levels, testing::samples};

    /// `d0² - d1²` of each bit of one axis, by trying every level.
    fn search(value: f32, bits: usize, unit: f32) -> impl Iterator<Item = f32> {
        (0..bits).rev().map(move |bit| {
            let mut nearest = [f32::MAX; 2];
            for rank in 0..1usize << bits {
                let level = (2 * rank + 1) as f32 - (1 << bits) as f32;
                let nearest = &mut nearest[(rank ^ rank >> 1) >> bit & 1];
                *nearest = nearest.min((value - level * unit).powi(2));
            }
            nearest[0] - nearest[1]
        })
    }

    #[test]
    fn matches_a_search_over_all_levels() {
        for bits in 1..=12 {
            let [real_bits, imaginary_bits] = Rectangle::axis_bits(bits);
            let shape = Rectangle { bits, unit: 0.8 / (1 << real_bits) as f32 };
            let points = samples(7, 203);
            let weights: Vec<_> = (0..203).map(|n| (n % 13) as f32 / shape.unit.powi(2)).collect();
            for level in levels() {
                let mut soft = vec![0; points.len() * bits];
                demap(level, shape, 0.3, &points, &weights, &mut soft);
                for ((point, weight), soft) in points.iter().zip(&weights).zip(soft.chunks(bits)) {
                    let real = search(point.re, real_bits, shape.unit);
                    let wanted = real.chain(search(point.im, imaginary_bits, shape.unit));
                    for (&got, wanted) in soft.iter().zip(wanted) {
                        let wanted = (0.3 * weight * wanted).clamp(-127.0, 127.0);
                        assert!((f32::from(got) - wanted).abs() < 0.51, "{bits}: {got} {wanted}");
                    }
                }
            }
        }
    }

    #[test]
    fn what_is_not_a_number_is_erased() {
        let points = [Complex::new(f32::NAN, f32::NAN), Complex::new(3.0, 3.0)];
        for level in levels() {
            let (shape, mut soft) = (Rectangle { bits: 4, unit: 1.0 }, [1; 8]);
            demap(level, shape, 1.0, &points, &[1.0, f32::NAN], &mut soft);
            assert_eq!(soft, [0; 8]);
        }
    }
}
