//! The estimator's products: complex samples against a real basis.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use crate::Complex;

/// The entries that a kernel takes in one step. Lengths are padded to a multiple of it.
pub const TILE: usize = 2 * LANES;
const LANES: usize = 16;
/// The rows that [`project`] takes in one pass. Their number is padded to a multiple of it.
const ROW_GROUP: usize = 4;

/// One cache line of values.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Lanes([f32; LANES]);

impl Lanes {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        self.0.simd_into(simd)
    }

    #[inline(always)]
    fn part<S: Simd>(&self, simd: S, first: usize) -> S::f32s {
        S::f32s::from_slice(simd, &self.0[first..][..S::f32s::LEN])
    }
}

/// A real matrix, stored tile by tile so that a product reads it once and in order.
#[derive(Clone, Debug)]
pub struct Rows {
    count: usize,
    tiles: Vec<[Lanes; 2]>,
}

impl Rows {
    /// `count` rows of `len` entries each, padded with zeros.
    pub fn from_fn(count: usize, len: usize, entry: impl Fn(usize, usize) -> f32) -> Self {
        let padded = count.next_multiple_of(ROW_GROUP);
        let mut tiles = vec![[Lanes::default(); 2]; padded * len.div_ceil(TILE)];
        for index in 0..len {
            for row in 0..count {
                tiles[index / TILE * padded + row][index % TILE / LANES].0[index % LANES] =
                    entry(row, index);
            }
        }
        Self { count: padded, tiles }
    }
}

/// A steady rotation, entry `n` of which is `first[0] · stepⁿ`.
#[derive(Clone, Copy, Debug)]
pub struct Spin {
    first: [Lanes; 2],
    stride: Complex,
}

impl Spin {
    /// From its first 17 entries.
    pub fn new(mut next: impl FnMut() -> Complex) -> Self {
        let mut first = [Lanes::default(); 2];
        for lane in 0..LANES {
            Complex { re: first[0].0[lane], im: first[1].0[lane] } = next();
        }
        Self { first, stride: next() * Complex::new(first[0].0[0], -first[1].0[0]) }
    }
}

/// Sixteen complex values, real and imaginary parts apart.
#[derive(Clone, Copy)]
struct Split<S: Simd>(f32x16<S>, f32x16<S>);

impl<S: Simd> Split<S> {
    #[inline(always)]
    fn splat(simd: S, value: Complex) -> Self {
        Self(f32x16::splat(simd, value.re), f32x16::splat(simd, value.im))
    }

    #[inline(always)]
    fn from_lanes(simd: S, lanes: &[Lanes; 2]) -> Self {
        Self(lanes[0].load(simd), lanes[1].load(simd))
    }

    #[inline(always)]
    fn load(simd: S, values: &[Complex]) -> Self {
        let (low, high) = bytemuck::cast_slice(values).split_at(LANES);
        let (re, im) = f32x16::from_slice(simd, low).deinterleave(f32x16::from_slice(simd, high));
        Self(re, im)
    }

    #[inline(always)]
    fn store(self, values: &mut [Complex]) {
        let (low, high) = bytemuck::cast_slice_mut(values).split_at_mut(LANES);
        let (first, second) = self.0.interleave(self.1);
        first.store_slice(low);
        second.store_slice(high);
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(self.0.mul_sub(other.0, self.1 * other.1), self.0.mul_add(other.1, self.1 * other.0))
    }

    #[inline(always)]
    fn plus_scaled(self, value: Self, scale: f32x16<S>) -> Self {
        Self(value.0.mul_add(scale, self.0), value.1.mul_add(scale, self.1))
    }
}

/// `products[i] = Σₙ rows[i][n] · spin[n] · samples[n]`, for as many rows as there are products.
/// `samples` is padded as the rows are.
pub fn project(
    level: Level,
    rows: &Rows,
    spin: &Spin,
    samples: &[Complex],
    scratch: &mut Vec<[Lanes; 2]>,
    products: &mut [Complex],
) {
    scratch.resize(samples.len() / LANES, Default::default());
    dispatch!(level, simd => project_lanes(simd, rows, spin, samples, scratch, products));
}

#[simd]
fn project_lanes<S: Simd>(
    simd: S,
    rows: &Rows,
    spin: &Spin,
    samples: &[Complex],
    spun: &mut [[Lanes; 2]],
    products: &mut [Complex],
) {
    let (mut phasor, stride) =
        (Split::from_lanes(simd, &spin.first), Split::splat(simd, spin.stride));
    for (spun, samples) in spun.iter_mut().zip(samples.chunks_exact(LANES)) {
        let Split(re, im) = Split::load(simd, samples).times(phasor);
        *spun = [Lanes(re.into()), Lanes(im.into())];
        phasor = phasor.times(stride);
    }
    for (group, products) in products.chunks_mut(ROW_GROUP).enumerate() {
        // Sums of the level's own width all fit its registers.
        let mut sums = [[S::f32s::splat(simd, 0.0); 2]; ROW_GROUP];
        for (tile, spun) in rows.tiles.chunks_exact(rows.count).zip(spun.chunks_exact(2)) {
            let tile = &tile[group * ROW_GROUP..][..ROW_GROUP];
            for at in (0..TILE).step_by(S::f32s::LEN) {
                let (half, lane) = (at / LANES, at % LANES);
                let (re, im) = (spun[half][0].part(simd, lane), spun[half][1].part(simd, lane));
                for (sum, row) in sums.iter_mut().zip(tile) {
                    let row = row[half].part(simd, lane);
                    *sum = [re.mul_add(row, sum[0]), im.mul_add(row, sum[1])];
                }
            }
        }
        for (product, [re, im]) in products.iter_mut().zip(sums) {
            *product = Complex::new(re.reduce_sum(), im.reduce_sum());
        }
    }
}

/// `output[n] = conj spin[n] · Σᵢ weights[i] · rows[i][n]`, which undoes [`project`].
pub fn expand(level: Level, rows: &Rows, spin: &Spin, weights: &[Complex], output: &mut [Complex]) {
    dispatch!(level, simd => expand_lanes(simd, rows, spin, weights, output));
}

#[simd]
fn expand_lanes<S: Simd>(
    simd: S,
    rows: &Rows,
    spin: &Spin,
    weights: &[Complex],
    output: &mut [Complex],
) {
    let Split(re, im) = Split::from_lanes(simd, &spin.first);
    let (first, stride) = (Split(re, -im), spin.stride.conj());
    let mut phasors = [first, first.times(Split::splat(simd, stride))];
    let stride = Split::splat(simd, stride * stride);
    for (tile, output) in rows.tiles.chunks_exact(rows.count).zip(output.chunks_mut(TILE)) {
        let mut sums = [Split::splat(simd, Complex::ZERO); 2];
        for (row, &weight) in tile.iter().zip(weights) {
            let weight = Split::splat(simd, weight);
            for half in 0..2 {
                sums[half] = sums[half].plus_scaled(weight, row[half].load(simd));
            }
        }
        let values = [sums[0].times(phasors[0]), sums[1].times(phasors[1])];
        phasors = [phasors[0].times(stride), phasors[1].times(stride)];
        match output.first_chunk_mut() {
            Some(whole) => store_tile(values, whole),
            None => {
                let mut whole = [Complex::ZERO; TILE];
                store_tile(values, &mut whole);
                output.copy_from_slice(&whole[..output.len()]);
            }
        }
    }
}

#[inline(always)]
fn store_tile<S: Simd>(values: [Split<S>; 2], tile: &mut [Complex; TILE]) {
    values[0].store(&mut tile[..LANES]);
    values[1].store(&mut tile[LANES..]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;

    const LEN: usize = 3 * TILE;

    fn values(len: usize, seed: f32) -> Vec<Complex> {
        (0..len).map(|n| Complex::from_polar(1.0 + (n % 3) as f32, seed * (n * n) as f32)).collect()
    }

    fn entry(row: usize, index: usize) -> f32 {
        ((row * 31 + index * 7) % 13) as f32 / 6.0 - 1.0
    }

    fn phasor(n: usize) -> Complex {
        Complex::cis(0.4 + 0.09 * n as f32)
    }

    fn spin() -> Spin {
        let mut indices = 0..;
        Spin::new(|| phasor(indices.next().unwrap()))
    }

    fn assert_close(actual: &[Complex], expected: impl Fn(usize) -> Complex) {
        for (n, &value) in actual.iter().enumerate() {
            assert!((value - expected(n)).norm() < 1e-3, "entry {n}: {value} for {}", expected(n));
        }
    }

    #[test]
    fn basis_products_equal_their_scalar_twins() {
        let (rows, samples, weights) =
            (Rows::from_fn(7, LEN, entry), values(LEN, 0.3), values(6, 1.1));
        for level in levels() {
            let (mut products, mut output) = ([Complex::ZERO; 7], [Complex::ZERO; LEN - 5]);
            project(level, &rows, &spin(), &samples, &mut Vec::new(), &mut products);
            assert_close(&products, |i| {
                (0..LEN).map(|n| samples[n] * phasor(n) * entry(i, n)).sum()
            });
            expand(level, &rows, &spin(), &weights, &mut output);
            assert_close(&output, |n| {
                (0..6).map(|i| weights[i] * phasor(n).conj() * entry(i, n)).sum()
            });
        }
    }
}
