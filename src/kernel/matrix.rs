//! A real matrix times a complex vector.

use bytemuck::cast_slice_mut;
use fearless_simd::{Level, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::lanes::{LANES, store};
use crate::Complex;

/// The vectors of rows that share a pass: enough to hide the latency of the additions.
const VECTORS: usize = 4;
const BAND: usize = VECTORS * 2 * LANES;

/// A band's part of one column.
#[derive(Clone, Debug)]
#[repr(align(64))]
struct Piece([[f32; 2 * LANES]; VECTORS]);

/// A matrix stored band by band, so that a product reads it once and in order.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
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
            let values: &mut [f32] = cast_slice_mut(&mut piece.0);
            for (value, row) in values.iter_mut().zip(index / columns * BAND..rows) {
                *value = entry(row, index % columns);
            }
            piece
        };
        Self { columns, pieces: (0..rows.div_ceil(BAND) * columns).map(piece).collect() }
    }

    /// Fills `output`, which has an entry for each row, with the product with `vector`.
    pub(crate) fn apply(&self, level: Level, vector: &[Complex], output: &mut [Complex]) {
        dispatch!(level, simd => multiply(simd, self, vector, output));
    }
}

#[simd]
fn multiply<S: Simd>(simd: S, matrix: &Matrix, vector: &[Complex], output: &mut [Complex]) {
    for (band, output) in matrix.pieces.chunks(matrix.columns).zip(output.chunks_mut(BAND)) {
        let mut sums = [[f32x16::splat(simd, 0.0); 2]; VECTORS];
        for (piece, value) in band.iter().zip(vector) {
            for (sum, entries) in sums.iter_mut().zip(&piece.0) {
                let entries = f32x16::load_array_ref(simd, entries);
                *sum = [entries.mul_add(value.re, sum[0]), entries.mul_add(value.im, sum[1])];
            }
        }
        for (output, [re, im]) in output.chunks_mut(2 * LANES).zip(sums) {
            let (low, high) = re.interleave(im);
            for (output, half) in output.chunks_mut(LANES).zip([low, high]) {
                store(half, output);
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
    fn the_product_matches_scalar_sums() {
        let (entries, vector) = (samples(1, 75 * 13), samples(2, 13));
        let matrix = Matrix::from_fn(75, 13, |row, column| entries[row * 13 + column].re);
        let dot = |row: &[Complex]| row.iter().zip(&vector).map(|(a, x)| x * a.re).sum();
        let wanted: Vec<Complex> = entries.chunks(13).map(dot).collect();
        for level in levels() {
            let mut output = vec![Complex::ONE; 75];
            matrix.apply(level, &vector, &mut output);
            assert_close(&output, &wanted, 1e-5);
        }
    }
}
