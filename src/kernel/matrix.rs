//! A real matrix times complex vectors.

use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{LANES, store};
use crate::Complex;

/// The rows of a band.
const BAND: usize = 2 * LANES;
/// The most bands that share a pass. Their number is padded to a multiple of it.
const MOST_BANDS: usize = 4;

/// A band's part of one column.
#[derive(Clone, Debug)]
#[repr(align(64))]
struct Piece([f32; BAND]);

/// A matrix stored band by band, so that a product reads it in order.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    pieces: Vec<Piece>,
}

impl Matrix {
    /// The matrix of `entry(row, column)`.
    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> f32,
    ) -> Self {
        let piece = |index: usize| {
            let mut piece = Piece(Default::default());
            for (value, row) in piece.0.iter_mut().zip(index / columns * BAND..rows) {
                *value = entry(row, index % columns);
            }
            piece
        };
        let bands = rows.div_ceil(BAND).next_multiple_of(MOST_BANDS);
        Self { rows, columns, pieces: (0..bands * columns).map(piece).collect() }
    }

    /// Fills `outputs`, `[vector, row]`, with the products with `vectors`, `[vector, column]`.
    pub(crate) fn apply(&self, level: Level, vectors: &[Complex], outputs: &mut [Complex]) {
        dispatch!(level, simd => multiply(simd, self, vectors, outputs));
    }
}

/// A pass has eight sums of the level's width, which hide the latency of the additions. Two
/// vectors share one, since the cache cannot bring the matrix as fast as one uses it.
#[simd]
fn multiply<S: Simd>(simd: S, matrix: &Matrix, vectors: &[Complex], outputs: &mut [Complex]) {
    let pairs = vectors.chunks(2 * matrix.columns).zip(outputs.chunks_mut(2 * matrix.rows));
    for (vectors, outputs) in pairs {
        match (S::f32s::LEN == BAND, vectors.len() > matrix.columns) {
            (false, false) => passes::<S, 2, 1>(simd, matrix, vectors, outputs),
            (false, true) => passes::<S, 1, 2>(simd, matrix, vectors, outputs),
            (true, false) => passes::<S, 4, 1>(simd, matrix, vectors, outputs),
            (true, true) => passes::<S, 2, 2>(simd, matrix, vectors, outputs),
        }
    }
}

#[inline(always)]
fn passes<S: Simd, const BANDS: usize, const VECTORS: usize>(
    simd: S,
    &Matrix { rows, columns, ref pieces }: &Matrix,
    vectors: &[Complex],
    outputs: &mut [Complex],
) {
    let vectors: [_; VECTORS] = std::array::from_fn(|n| &vectors[n * columns..][..columns]);
    for first in (0..rows.div_ceil(BAND)).step_by(BANDS) {
        let bands: [_; BANDS] =
            std::array::from_fn(|n| &pieces[(first + n) * columns..][..columns]);
        let mut sums = [[[f32x16::splat(simd, 0.0); 2]; BANDS]; VECTORS];
        for column in 0..columns {
            for (sums, vector) in sums.iter_mut().zip(vectors) {
                for (sum, band) in sums.iter_mut().zip(bands) {
                    let (entries, value) =
                        (f32x16::load_array_ref(simd, &band[column].0), vector[column]);
                    *sum = [entries.mul_add(value.re, sum[0]), entries.mul_add(value.im, sum[1])];
                }
            }
        }
        for (sums, output) in sums.into_iter().zip(outputs.chunks_mut(rows)) {
            for (output, [re, im]) in output[first * BAND..].chunks_mut(BAND).zip(sums) {
                let (low, high) = re.interleave(im);
                for (output, half) in output.chunks_mut(LANES).zip([low, high]) {
                    store(half, output);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::levels;
    use crate::kernel::testing::{assert_close, samples};

    #[test]
    fn the_products_match_scalar_sums() {
        let (entries, vectors) = (samples(1, 75 * 13), samples(2, 3 * 13));
        let matrix = Matrix::from_fn(75, 13, |row, column| entries[row * 13 + column].re);
        let dot = |row: &[Complex], x: &[Complex]| row.iter().zip(x).map(|(a, x)| x * a.re).sum();
        let product = |vector| entries.chunks(13).map(move |row| dot(row, vector));
        let wanted: Vec<Complex> = vectors.chunks(13).flat_map(product).collect();
        for level in levels() {
            let mut outputs = vec![Complex::ONE; 3 * 75];
            matrix.apply(level, &vectors, &mut outputs);
            assert_close(&outputs, &wanted, 1e-5);
            dispatch!(level, simd => passes::<_, 4, 1>(simd, &matrix, &vectors[13..], &mut outputs));
            assert_close(&outputs[..75], &wanted[75..150], 1e-5);
            dispatch!(level, simd => passes::<_, 2, 2>(simd, &matrix, &vectors, &mut outputs));
            assert_close(&outputs, &wanted, 1e-5);
        }
    }
}
