//! Max-log soft bits of Gray-labelled rectangular constellations.

use bytemuck::cast_slice_mut;
use fearless_simd::{Level, dispatch, f32x8, f32x16, prelude::*, u8x64, u32x16};
use fearless_simd_macros::simd;

use super::lanes::{LANES, has_wide_shuffle, load, padded, splat};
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
/// `d1` are the distances to the nearest points that carry a 0 and a 1 there. NaN becomes 0, as
/// does an infinite point.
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
    dispatch!(level, simd => match Rectangle::axis_bits(shape.bits)[0] {
        1 => demap_points::<_, 1>(simd, shape, gain, points, weights, soft),
        2 => demap_points::<_, 2>(simd, shape, gain, points, weights, soft),
        3 => demap_points::<_, 3>(simd, shape, gain, points, weights, soft),
        4 => demap_points::<_, 4>(simd, shape, gain, points, weights, soft),
        5 => demap_points::<_, 5>(simd, shape, gain, points, weights, soft),
        _ => demap_points::<_, 6>(simd, shape, gain, points, weights, soft),
    });
}

/// Room for the soft bits of one vector of points, and for the overhang of the last store.
const ROOM: usize = LANES * 12 + 16;

#[simd]
fn demap_points<S: Simd, const REAL_BITS: usize>(
    simd: S,
    shape: Rectangle,
    gain: f32,
    points: &[Complex],
    weights: &[f32],
    soft: &mut [u8],
) {
    let [real, imaginary] = Rectangle::axis_bits(shape.bits).map(|bits| (1 << bits) as f32 / 2.0);
    let demapper = Demapper::<S, REAL_BITS> {
        bits: shape.bits.min(2 * REAL_BITS),
        half_levels: splat(simd, Complex::new(real, imaginary)),
        inner_reach: splat(simd, Complex::new(2.0, if imaginary < real { f32::MAX } else { 2.0 })),
        order: u8x64::load_array(simd, PACKING[shape.bits]),
        gain: 4.0 * gain * shape.unit * shape.unit,
        per_unit: shape.unit.recip(),
    };
    let mut done = 0;
    for (points, &weights) in points.as_chunks::<LANES>().0.iter().zip(weights.as_chunks().0) {
        let Some(target) = soft.get_mut(done * shape.bits..).and_then(<[u8]>::first_chunk_mut)
        else {
            break;
        };
        demapper.write(points, weights, target);
        done += LANES;
    }
    for first in (done..points.len()).step_by(LANES) {
        let (mut spare, count) = ([0; ROOM], (points.len() - first).min(LANES) * shape.bits);
        demapper.write(&points[first..], padded(&weights[first..]), &mut spare);
        soft[first * shape.bits..][..count].copy_from_slice(&spare[..count]);
    }
}

/// What all vectors of a call share.
struct Demapper<S: Simd, const REAL_BITS: usize> {
    bits: usize,
    /// The number of levels on the positive side of each axis.
    half_levels: f32x16<S>,
    /// How far k is 0 for the real axis' last bit but one, which may be the other's last.
    inner_reach: f32x16<S>,
    order: u8x64<S>,
    gain: f32,
    per_unit: f32,
}

impl<S: Simd, const REAL_BITS: usize> Demapper<S, REAL_BITS> {
    #[inline(always)]
    fn write(&self, points: &[Complex], weights: [f32; LANES], target: &mut [u8; ROOM]) {
        let simd = self.order.simd;
        let weights = f32x8::load_array(simd, weights) * self.gain;
        let weights = weights.combine(weights);
        let [first, rest] =
            self.soft_bits(load(simd, points) * self.per_unit, weights.zip_low(weights));
        if REAL_BITS <= 4 {
            store_blocks(first, self.order, 2 * self.bits, target);
        } else {
            let (low, high) = first.interleave(rest);
            store_blocks(low, self.order, self.bits, target);
            store_blocks(high, self.order, self.bits, &mut target[4 * self.bits..]);
        }
    }

    /// The first four soft bits of sixteen axes, one to a byte, and the rest. Folding an axis about
    /// zero turns its next Gray bit into its sign.
    #[inline(always)]
    fn soft_bits(&self, mut value: f32x16<S>, weights: f32x16<S>) -> [u32x16<S>; 2] {
        // Adding 1.5·2^23 leaves the rounded value in the low bits of the mantissa.
        const ROUNDER: f32 = 12_582_912.0;
        let (simd, mut half_levels) = (weights.simd, self.half_levels);
        let (zero, mut packed) = (f32x16::splat(simd, 0.0), [u32x16::splat(simd, 0); 2]);
        let is_number = (value * weights).abs().simd_lt(f32::INFINITY);
        let weights = is_number.select(weights, zero);
        value = is_number.select(value, zero);
        for bit in 0..REAL_BITS {
            // With the nearest level at 2k + 1 and the nearest rival at -1, the squared distances
            // differ by 4(k + 1)(|x| - k). For the last bit k is 0, and for the one before 0 or 1.
            let size = value.abs();
            let distance = match REAL_BITS - bit {
                1 => value,
                2 => value + (value - value.max(-self.inner_reach).min(self.inner_reach)),
                _ => {
                    let k = (size * 0.5).floor().min(half_levels - 1.0);
                    ((k + 1.0) * (size - k)).copysign(value)
                }
            };
            let soft = distance.mul_add(weights, ROUNDER).max(ROUNDER - 127.0).min(ROUNDER + 127.0);
            packed[bit / 4] |= (soft.bitcast::<u32x16<S>>() & 0xFF) << (8 * (bit % 4) as u32);
            (value, half_levels) = (half_levels - size, half_levels * 0.5);
        }
        packed
    }
}

/// For each size of constellation, the bytes of a vector that hold soft bits. An axis fills
/// four bytes, or eight if it has more than four bits.
const PACKING: [[u8; 64]; 13] = {
    let mut table = [[0; 64]; 13];
    let mut bits = 1;
    while bits <= 12 {
        let axis_bits = Rectangle::axis_bits(bits);
        let width = if axis_bits[0] <= 4 { 4 } else { 8 };
        let (mut byte, mut used) = (0, 0);
        while byte < 64 {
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

/// Writes the `used` bytes of each block of 16 one after another, and rubbish after them.
#[inline(always)]
fn store_blocks<S: Simd>(packed: u32x16<S>, order: u8x64<S>, used: usize, target: &mut [u8]) {
    if has_wide_shuffle(packed.simd) {
        return packed.to_bytes().swizzle_dyn(order).store_slice(&mut target[..64]);
    }
    let order = u8x64::block_splat(order.split().0.split().0);
    let (low, high) = packed.to_bytes().swizzle_dyn_within_blocks(order).split();
    let ((a, b), (c, d), used) = (low.split(), high.split(), used.min(16));
    for (index, block) in [a, b, c, d].into_iter().enumerate() {
        block.store_slice(&mut target[index * used..][..16]);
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
