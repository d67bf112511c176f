//! The powers of complex values, and their sums and peaks.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{load, window};
use crate::Complex;

const LANES: usize = 16;

/// `powers[n] = scale · |values[n]|²`, for a multiple of sixteen values. Returns the largest.
pub fn powers(level: Level, values: &[Complex], scale: f32, powers: &mut [f32]) -> f32 {
    dispatch!(level, simd => powers_lanes(simd, values, scale, powers))
}

#[simd]
fn powers_lanes<S: Simd>(simd: S, values: &[Complex], scale: f32, powers: &mut [f32]) -> f32 {
    let mut peak = f32x16::splat(simd, 0.0);
    for (values, powers) in values.chunks_exact(LANES).zip(powers.chunks_exact_mut(LANES)) {
        let (re, im) = load(simd, values).deinterleave(load(simd, &values[LANES / 2..]));
        let power = re.mul_add(re, im * im) * scale;
        power.store_slice(powers);
        peak = peak.max(power);
    }
    peak.reduce_max()
}

/// The sum and the largest of values that are not negative.
pub fn sum_and_peak(level: Level, values: &[f32]) -> (f32, f32) {
    dispatch!(level, simd => sum_and_peak_lanes(simd, values))
}

#[simd]
fn sum_and_peak_lanes<S: Simd>(simd: S, values: &[f32]) -> (f32, f32) {
    let (mut sum, mut peak) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 0.0));
    let (chunks, rest) = values.as_chunks::<LANES>();
    for &chunk in chunks {
        let chunk: f32x16<S> = chunk.simd_into(simd);
        (sum, peak) = (sum + chunk, peak.max(chunk));
    }
    // The last lanes overlap the chunks, and those that do are masked.
    let last: [f32; LANES] = values
        .last_chunk()
        .copied()
        .unwrap_or_else(|| window(values, rest.len() as i64 - LANES as i64));
    let last =
        f32x16::from_slice(simd, &last) * f32x16::from_slice(simd, &MASKS[rest.len()..][..LANES]);
    ((sum + last).reduce_sum(), peak.max(last).reduce_max())
}

/// Sixteen zeros, then sixteen ones.
const MASKS: [f32; 2 * LANES] = {
    let mut masks = [0.0; 2 * LANES];
    let mut lane = LANES;
    while lane < masks.len() {
        masks[lane] = 1.0;
        lane += 1;
    }
    masks
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;
    use crate::kernel::testing::samples;

    #[test]
    fn powers_sums_and_peaks_equal_their_scalar_twins() {
        let values = samples(1, 6 * LANES);
        let wanted: Vec<f32> = values.iter().map(|value| 0.5 * value.norm_sqr()).collect();
        let largest = |values: &[f32]| values.iter().copied().fold(0.0, f32::max);
        for level in levels() {
            let mut power = [0.0; 6 * LANES];
            assert!((powers(level, &values, 0.5, &mut power) - largest(&wanted)).abs() < 1e-6);
            assert!(power.iter().zip(&wanted).all(|(got, wanted)| (got - wanted).abs() < 1e-6));
            for len in [0, 5, 16, 37] {
                let (sum, peak) = sum_and_peak(level, &wanted[..len]);
                assert!((sum - wanted[..len].iter().sum::<f32>()).abs() < 1e-4);
                assert_eq!(peak, largest(&wanted[..len]));
            }
        }
    }
}
