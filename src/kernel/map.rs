//! From bits to the points of Gray-labelled rectangular constellations.

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{Level, dispatch, prelude::*};
use fearless_simd_macros::simd;

use crate::Complex;

/// The axes that are worked on at once. The points are a multiple of half of it.
const AXES: usize = 32;

/// Sets each axis of `points` to its odd level times that axis of `units`.
///
/// `bits` is `[bit, point, axis]`: the Gray code of each level, counted from the lowest, with the
/// most significant bit first.
pub(crate) fn map(level: Level, bits: &[u8], units: &[Complex], points: &mut [Complex]) {
    assert!(units.len() == points.len() && (2 * points.len()).is_multiple_of(AXES));
    dispatch!(level, simd => map_axes(simd, bits, cast_slice(units), cast_slice_mut(points)));
}

#[simd]
fn map_axes<S: Simd>(_: S, bits: &[u8], units: &[f32], axes: &mut [f32]) {
    let (count, bits) = (bits.len() / axes.len(), bits.as_chunks::<AXES>().0);
    let (units, axes) = (units.as_chunks::<AXES>().0, axes.as_chunks_mut::<AXES>().0);
    let highest = ((1 << count) - 1) as f32;
    for (group, (axes, own_units)) in axes.iter_mut().zip(units).enumerate() {
        let mut ranks = [0u8; AXES];
        for bit in 0..count {
            for (rank, bit) in ranks.iter_mut().zip(&bits[bit * units.len() + group]) {
                *rank = *rank << 1 | (*rank ^ bit) & 1;
            }
        }
        for axis in 0..AXES {
            axes[axis] = (2.0 * f32::from(ranks[axis]) - highest) * own_units[axis];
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
                map(level, &bits, &units, &mut points);
                assert_eq!(cast_slice::<_, f32>(&points), wanted);
            }
        }
    }
}
