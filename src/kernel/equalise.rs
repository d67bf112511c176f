//! The MMSE equaliser of a MIMO channel, with one tone in each lane.
//!
//! The filter comes from the QR decomposition of the channel with an identity below it. Unlike an
//! inverse of HᴴH, that does not square the condition number, so single precision is enough.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::demap::Rectangle;
use super::lanes::{self, load, product, splat, store};
use crate::Complex;

/// The tones that are worked on at once. A row of tones is a multiple of it.
pub const LANES: usize = 16;

/// Separates the streams on each tone.
#[derive(Clone, Debug, Default)]
pub struct Equaliser {
    tones: usize,
    /// `[stream, rx, tone]`.
    filter: Vec<Complex>,
    /// `[stream, tone]`.
    sinr: Vec<f32>,
    /// `[stream, rx + stream]`: the matrix under decomposition.
    columns: Vec<Lanes>,
}

impl Equaliser {
    /// Prepares for `channel`, which is `[rx, stream, tone]`, with streams of power 1 and the
    /// positive power `noise` at each receiver.
    pub fn design(&mut self, level: Level, channel: &[Complex], noise: &[f32], streams: usize) {
        self.tones = channel.len() / (noise.len() * streams);
        assert!(self.tones.is_multiple_of(LANES));
        self.filter.resize(channel.len(), Complex::ZERO);
        self.sinr.resize(streams * self.tones, 0.0);
        self.columns.resize(streams * (noise.len() + streams), Lanes::ZERO);
        dispatch!(level, simd => design(simd, self, channel, noise, streams));
    }

    /// `[stream, tone]`: the power of an equalised point over that of its noise and interference.
    pub fn sinr(&self) -> &[f32] {
        &self.sinr
    }

    /// Turns `received`, which is `[rx, tone]`, into unbiased `points`, `[stream, tone]`.
    pub fn apply(&self, level: Level, received: &[Complex], points: &mut [Complex]) {
        dispatch!(level, simd => apply(simd, self, received, points));
    }
}

#[simd]
fn design<S: Simd>(_: S, eq: &mut Equaliser, channel: &[Complex], noise: &[f32], streams: usize) {
    let (tones, receivers) = (eq.tones, noise.len());
    let rows = receivers + streams;
    for first in (0..tones).step_by(LANES) {
        for (stream, column) in eq.columns.chunks_exact_mut(rows).enumerate() {
            for (rx, power) in noise.iter().enumerate() {
                let link = &channel[(rx * streams + stream) * tones + first..];
                column[rx] = Lanes::load(link).scaled(&[power.sqrt().recip(); LANES]);
            }
            column[receivers..].fill(Lanes::ZERO);
            column[receivers + stream].re = [1.0; LANES];
        }
        orthonormalise(&mut eq.columns, rows);

        // With Q split into Q₁ over Q₂, the filter is Q₂Q₁ᴴ and its error covariance Q₂Q₂ᴴ.
        for stream in 0..streams {
            let mut error = Lanes::ZERO;
            for column in eq.columns.chunks_exact(rows).skip(stream) {
                error.add_product_conj(&column[receivers + stream], &column[receivers + stream]);
            }
            let (mut unbias, sinr) =
                ([0.0; LANES], &mut eq.sinr[stream * tones + first..][..LANES]);
            for lane in 0..LANES {
                let gain = (1.0 - error.re[lane]).max(1e-6);
                (unbias[lane], sinr[lane]) = (gain.recip(), gain / error.re[lane].max(1e-12));
            }
            for (rx, power) in noise.iter().enumerate() {
                let mut tap = Lanes::ZERO;
                for column in eq.columns.chunks_exact(rows).skip(stream) {
                    tap.add_product_conj(&column[receivers + stream], &column[rx]);
                }
                let tap = tap.scaled(&unbias).scaled(&[power.sqrt().recip(); LANES]);
                tap.store(&mut eq.filter[(stream * receivers + rx) * tones + first..]);
            }
        }
    }
}

/// Modified Gram-Schmidt on columns of `rows` entries.
#[inline(always)]
fn orthonormalise(mut columns: &mut [Lanes], rows: usize) {
    while let Some((column, later)) = columns.split_at_mut_checked(rows) {
        let mut scale = inner_product(column, column).re;
        for value in &mut scale {
            *value = value.sqrt().recip();
        }
        for entry in column.iter_mut() {
            *entry = entry.scaled(&scale);
        }
        for other in later.chunks_exact_mut(rows) {
            let minus_overlap = inner_product(column, other).scaled(&[-1.0; LANES]);
            for (entry, unit) in other.iter_mut().zip(column.iter()) {
                entry.add_product_conj(unit, &minus_overlap);
            }
        }
        columns = later;
    }
}

/// Σ a·conj b.
#[inline(always)]
fn inner_product(a: &[Lanes], b: &[Lanes]) -> Lanes {
    let mut sum = Lanes::ZERO;
    for (a, b) in a.iter().zip(b) {
        sum.add_product_conj(a, b);
    }
    sum
}

#[simd]
fn apply<S: Simd>(simd: S, eq: &Equaliser, received: &[Complex], points: &mut [Complex]) {
    let filters = eq.filter.chunks_exact(received.len());
    for (points, filter) in points.chunks_exact_mut(eq.tones).zip(filters) {
        let rows = filter.chunks_exact(eq.tones).zip(received.chunks_exact(eq.tones));
        for (rx, (taps, values)) in rows.enumerate() {
            let pairs = vectors(taps).zip(vectors(values));
            for (points, (taps, values)) in points.as_chunks_mut::<8>().0.iter_mut().zip(pairs) {
                let term = product(load(simd, taps), load(simd, values));
                store(if rx == 0 { term } else { term + load(simd, points) }, points);
            }
        }
    }
}

/// The sum of the squared distances of a row of `points` from the nearest of a constellation, over
/// those where `mask` is 1 + j rather than 0.
pub(crate) fn slicing_error(
    level: Level,
    shape: Rectangle,
    points: &[Complex],
    mask: &[Complex],
) -> f32 {
    dispatch!(level, simd => sum_of_errors(simd, shape, points, mask))
}

#[simd]
fn sum_of_errors<S: Simd>(simd: S, shape: Rectangle, points: &[Complex], mask: &[Complex]) -> f32 {
    let [real, imaginary] = Rectangle::axis_bits(shape.bits).map(|bits| ((1 << bits) - 1) as f32);
    let (top, step) = (splat(simd, Complex::new(real, imaginary)), 2.0 * shape.unit);
    let mut sum = f32x16::splat(simd, 0.0);
    for (points, mask) in vectors(points).zip(vectors(mask)) {
        let rank = load(simd, points).mul_add(step.recip(), top * 0.5);
        let error = (rank - rank.round_ties_even().min(top).max(0.0)) * load(simd, mask);
        sum = error.mul_add(error, sum);
    }
    sum.reduce_sum() * step * step
}

#[inline(always)]
fn vectors(row: &[Complex]) -> impl Iterator<Item = &[Complex; lanes::LANES]> {
    row.as_chunks().0.iter()
}

/// One complex number for each of [`LANES`] tones.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Lanes {
    re: [f32; LANES],
    im: [f32; LANES],
}

impl Lanes {
    const ZERO: Self = Self { re: [0.0; LANES], im: [0.0; LANES] };

    #[inline(always)]
    fn load(values: &[Complex]) -> Self {
        let mut lanes = Self::ZERO;
        for (lane, value) in values[..LANES].iter().enumerate() {
            (lanes.re[lane], lanes.im[lane]) = (value.re, value.im);
        }
        lanes
    }

    #[inline(always)]
    fn store(&self, values: &mut [Complex]) {
        for (lane, value) in values[..LANES].iter_mut().enumerate() {
            *value = Complex::new(self.re[lane], self.im[lane]);
        }
    }

    #[inline(always)]
    fn scaled(mut self, factors: &[f32; LANES]) -> Self {
        for (lane, factor) in factors.iter().enumerate() {
            self.re[lane] *= factor;
            self.im[lane] *= factor;
        }
        self
    }

    /// Adds a·conj b.
    #[inline(always)]
    fn add_product_conj(&mut self, a: &Self, b: &Self) {
        for lane in 0..LANES {
            self.re[lane] += a.re[lane] * b.re[lane] + a.im[lane] * b.im[lane];
            self.im[lane] += a.im[lane] * b.re[lane] - a.re[lane] * b.im[lane];
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use num_complex::Complex64;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    const TONES: usize = 2 * LANES;

    /// The textbook equaliser of one tone, in double precision: each stream's point and SINR.
    fn scalar(h: &DMatrix<Complex64>, y: &DVector<Complex64>) -> Vec<(Complex64, f64)> {
        let identity = DMatrix::identity(h.ncols(), h.ncols());
        let error = (h.adjoint() * h + identity).try_inverse().unwrap();
        let biased = &error * h.adjoint() * y;
        let unbias =
            |s: usize| (biased[s] / (1.0 - error[(s, s)].re), 1.0 / error[(s, s)].re - 1.0);
        (0..h.ncols()).map(unbias).collect()
    }

    #[test]
    fn the_slicing_error_is_the_distance_to_the_nearest_point() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        let mut part = || random.random_range(-1.5..1.5);
        let points: Vec<_> = (0..TONES).map(|_| Complex::new(part(), part())).collect();
        let mask: Vec<_> = (0..TONES).map(|n| Complex::new(1., 1.) * (n % 2) as f32).collect();
        for (bits, unit) in [(1, 1.0), (2, 0.7), (4, 0.3), (6, 0.15), (12, 0.02)] {
            let [real, imaginary] = Rectangle::axis_bits(bits);
            let squared = |value: f32, bits: usize| {
                let levels = (0..1 << bits).map(|rank| (2 * rank + 1 - (1 << bits)) as f32 * unit);
                levels.map(|level| (value - level).powi(2)).fold(f32::MAX, f32::min)
            };
            let error = |point: &Complex| squared(point.re, real) + squared(point.im, imaginary);
            let expected: f32 = points.iter().skip(1).step_by(2).map(error).sum();
            for level in crate::kernel::levels() {
                let found = slicing_error(level, Rectangle { bits, unit }, &points, &mask);
                assert!((found / expected - 1.0).abs() < 1e-4, "{found} {expected}");
            }
        }
    }

    #[test]
    fn every_level_equals_the_textbook_formula() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut values = |count: usize| -> Vec<Complex> {
            let mut part = || random.random_range(-1.0..1.0);
            (0..count).map(|_| Complex::new(part(), part())).collect()
        };
        for (receivers, streams) in [(1, 1), (3, 1), (2, 2), (5, 3), (8, 8)] {
            let (channel, received) =
                (values(receivers * streams * TONES), values(receivers * TONES));
            let noise: Vec<f32> = (0..receivers).map(|rx| 1e-3 * (rx + 1) as f32).collect();
            let white = |value: Complex, rx: usize| {
                Complex64::new(value.re.into(), value.im.into()) / f64::from(noise[rx]).sqrt()
            };
            for level in crate::kernel::levels() {
                let (mut equaliser, mut points) = (Equaliser::default(), values(streams * TONES));
                equaliser.design(level, &channel, &noise, streams);
                equaliser.apply(level, &received, &mut points);
                for tone in 0..TONES {
                    let link = |rx, s| white(channel[(rx * streams + s) * TONES + tone], rx);
                    let h = DMatrix::from_fn(receivers, streams, link);
                    let y =
                        DVector::from_fn(receivers, |r, _| white(received[r * TONES + tone], r));
                    for (stream, (point, sinr)) in scalar(&h, &y).into_iter().enumerate() {
                        let at = stream * TONES + tone;
                        let found = Complex64::new(points[at].re.into(), points[at].im.into());
                        assert!((found - point).norm() < 1e-3 * (1.0 + point.norm()));
                        assert!((f64::from(equaliser.sinr()[at]) / sinr - 1.0).abs() < 1e-3);
                    }
                }
            }
        }
    }
}
