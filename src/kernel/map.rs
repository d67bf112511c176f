//! From bits to the points of Gray-labelled rectangular constellations.

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{Level, dispatch, f32x16, i8x32, prelude::*, u8x32};
use fearless_simd_macros::simd;

use crate::Complex;

/// The axes that are worked on at once. The points are a multiple of half of it.
const AXES: usize = 32;

/// Adds `bits`, which have a byte each, to bit `plane` of the `packed` bytes.
pub(crate) fn add_plane(level: Level, bits: &[u8], plane: usize, packed: &mut [u8]) {
    dispatch!(level, simd => add_bits(simd, bits, 1 << plane, &mut packed[..bits.len()]));
}

#[simd]
fn add_bits<S: Simd>(simd: S, bits: &[u8], mask: u8, packed: &mut [u8]) {
    let (bits, packed) = (bits.as_chunks::<AXES>(), packed.as_chunks_mut::<AXES>());
    for (packed, &bits) in packed.0.iter_mut().zip(bits.0) {
        let plane = (u8x32::splat(simd, 0) - u8x32::load_array(simd, bits)) & mask;
        *packed = (u8x32::load_array(simd, *packed) | plane).to_array();
    }
    packed.1.iter_mut().zip(bits.1).for_each(|(packed, bit)| *packed |= bit * mask);
}

/// Sets each axis of `points` to its odd level times that axis of `units`.
///
/// Bit `plane` of `bits`, which is `[bit, point, axis]`, holds the Gray code of each level, counted
/// from the lowest, with the most significant bit first.
pub(crate) fn map(
    level: Level,
    bits: &[u8],
    plane: usize,
    units: &[Complex],
    points: &mut [Complex],
) {
    assert!(units.len() == points.len() && (2 * points.len()).is_multiple_of(AXES));
    dispatch!(level, simd => map_axes(simd, bits, 1 << plane, cast_slice(units), cast_slice_mut(points)));
}

#[simd]
fn map_axes<S: Simd>(simd: S, bits: &[u8], mask: u8, units: &[f32], axes: &mut [f32]) {
    let (count, bits) = (bits.len() / axes.len(), bits.as_chunks::<AXES>().0);
    let (units, axes) = (units.as_chunks::<AXES>().0, axes.as_chunks_mut::<AXES>().0);
    let (zero, two) = (u8x32::splat(simd, 0), u8x32::splat(simd, 2));
    for (group, (axes, own_units)) in axes.iter_mut().zip(units).enumerate() {
        let (mut parity, mut doubled_rank) = (zero, zero);
        for bit in 0..count {
            parity ^= u8x32::load_array(simd, bits[bit * units.len() + group]) & mask;
            doubled_rank = doubled_rank + doubled_rank + parity.simd_eq(zero).select(zero, two);
        }
        let levels: i8x32<S> = (doubled_rank - ((1 << count) - 1)).bitcast();
        let halves = axes.as_chunks_mut::<16>().0.iter_mut().zip(own_units.as_chunks::<16>().0);
        for ((axes, &units), levels) in halves.zip(<[_; 2]>::from(levels.widen())) {
            let (low, high) = levels.widen();
            *axes = (f32x16::float_from(low.combine(high)) * f32x16::load_array(simd, units))
                .to_array();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{levels, testing::samples};

    #[test]
    fn each_gray_code_gives_its_level() {
        let units = samples(1, 48);
        for count in 1..=6 {
            let ranks = (0..96).map(|axis: i32| axis * 7 % (1 << count));
            let plane = |bit| ranks.clone().map(move |rank| ((rank ^ rank >> 1) >> bit & 1) as u8);
            let bits: Vec<u8> = (0..count).rev().flat_map(plane).collect();
            let value = |(rank, unit): (i32, &f32)| (2 * rank + 1 - (1 << count)) as f32 * unit;
            let wanted: Vec<f32> = ranks.clone().zip(cast_slice(&units)).map(value).collect();
            for level in levels() {
                let mut points = vec![Complex::ZERO; units.len()];
                let mut packed = vec![0xdf; bits.len()];
                add_plane(level, &bits[..50], 5, &mut packed);
                add_plane(level, &bits[50..], 5, &mut packed[50..]);
                map(level, &packed, 5, &units, &mut points);
                assert_eq!(cast_slice::<_, f32>(&points), wanted);
            }
        }
    }
}
