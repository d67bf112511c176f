//! Reorders bytes by a table that is used many times, as an interleaver does.

use fearless_simd::{Level, dispatch, mask8x64, prelude::*, u8x16, u8x64};
use fearless_simd_macros::simd;

use super::lanes::has_wide_shuffle;

/// The bytes that are written at once.
const WIDTH: usize = 64;
/// The bytes among which one instruction can choose them.
const REACH: usize = 2 * WIDTH;
/// With more windows to a vector than this, single bytes are moved sooner.
const MOST_WINDOWS: usize = 24;
/// The rows that are reordered at once without a wide shuffle, and the fewest for which that pays.
pub(crate) const ROWS: usize = 8;
const FEWEST_ROWS: usize = 3;
/// The columns of those rows that are transposed at once.
const COLUMNS: usize = 16;

/// `output[n] = input[sources[n]]`
#[derive(Clone, Debug, Default)]
pub(crate) struct Gather {
    sources: Vec<u32>,
    /// One for each vector of the output; none if that does not pay.
    vectors: Vec<Vector>,
}

/// How one vector of the output is put together.
#[derive(Clone, Debug)]
struct Vector {
    first: usize,
    /// Where each byte lies in its window.
    offsets: [u8; WIDTH],
    /// The start of each window of the input, and a bit for each byte that it gives.
    windows: Vec<(usize, u64)>,
}

impl Gather {
    pub(crate) fn new(sources: Vec<u32>) -> Self {
        let input_len = sources.iter().max().map_or(0, |&last| last as usize + 1);
        let mut vectors = Vec::new();
        if sources.len() >= WIDTH && input_len >= REACH {
            // The last vector and the last window overlap the ones before them.
            let firsts = (0..sources.len()).step_by(WIDTH).map(|at| at.min(sources.len() - WIDTH));
            vectors.extend(firsts.map(|first| Vector::new(&sources, first, input_len - REACH)));
        }
        let windows: usize = vectors.iter().map(|vector| vector.windows.len()).sum();
        if windows > MOST_WINDOWS * vectors.len() {
            vectors = Vec::new();
        }
        Self { sources, vectors }
    }

    fn has_vectors_at(&self, level: Level) -> bool {
        !self.vectors.is_empty() && dispatch!(level, simd => has_wide_shuffle(simd))
    }

    /// Fills the front of `output`.
    pub(crate) fn apply(&self, level: Level, input: &[u8], output: &mut [u8]) {
        let output = &mut output[..self.sources.len()];
        if !self.has_vectors_at(level) {
            return by_bytes(&self.sources, input, output);
        }
        dispatch!(level, simd => by_vectors(simd, &self.vectors, input, output));
    }

    /// The same for up to [`ROWS`] rows of the input, each a multiple of 16 long, and as many
    /// `outputs`. A column of all rows is one word, and moves as cheaply as a byte.
    pub(crate) fn apply_rows(
        &self,
        level: Level,
        inputs: &[u8],
        words: &mut Vec<[u8; ROWS]>,
        outputs: &mut [u8],
    ) {
        let (len, rows) = (self.sources.len(), outputs.len() / self.sources.len());
        let stride = inputs.len() / rows;
        if self.has_vectors_at(level) || rows < FEWEST_ROWS || len < COLUMNS {
            let pairs = inputs.chunks(stride).zip(outputs.chunks_mut(len));
            return pairs.for_each(|(input, output)| self.apply(level, input, output));
        }
        assert!(rows <= ROWS && stride.is_multiple_of(COLUMNS));
        words.resize(stride, [0; ROWS]);
        dispatch!(level, simd => by_words(simd, &self.sources, inputs, words, outputs));
    }
}

impl Vector {
    fn new(sources: &[u32], first: usize, last_start: usize) -> Self {
        let mut lanes: [_; WIDTH] = std::array::from_fn(|lane| (sources[first + lane], lane));
        lanes.sort_unstable();
        let (mut offsets, mut windows) = ([0; WIDTH], Vec::<(usize, u64)>::new());
        for (source, lane) in lanes.map(|(source, lane)| (source as usize, lane)) {
            if windows.last().is_none_or(|(start, _)| source >= start + REACH) {
                windows.push((source.min(last_start), 0));
            }
            let (start, given) = windows.last_mut().expect("a window that reaches the byte");
            offsets[lane] = (source - *start) as u8;
            *given |= 1 << lane;
        }
        Self { first, offsets, windows }
    }
}

fn by_bytes(sources: &[u32], input: &[u8], output: &mut [u8]) {
    let (sources, output) = (sources.as_chunks::<8>(), output.as_chunks_mut::<8>());
    for (bytes, sources) in output.0.iter_mut().zip(sources.0) {
        for index in 0..8 {
            bytes[index] = input[sources[index] as usize];
        }
    }
    for (byte, &source) in output.1.iter_mut().zip(sources.1) {
        *byte = input[source as usize];
    }
}

/// Interleaves the upper half of the rows with the lower, `ROUNDS` times. Three rounds turn rows
/// into words, and four more turn them back.
#[inline(always)]
fn shuffled<S: Simd, const ROUNDS: usize>(mut rows: [u8x16<S>; ROWS]) -> [u8x16<S>; ROWS] {
    for _ in 0..ROUNDS {
        let before = rows;
        for row in 0..ROWS / 2 {
            (rows[2 * row], rows[2 * row + 1]) = before[row].interleave(before[row + ROWS / 2]);
        }
    }
    rows
}

#[simd]
fn by_words<S: Simd>(
    simd: S,
    sources: &[u32],
    inputs: &[u8],
    words: &mut [[u8; ROWS]],
    outputs: &mut [u8],
) {
    // Missing rows count as the first.
    let (len, stride, mut vectors) = (sources.len(), words.len(), [u8x16::splat(simd, 0); ROWS]);
    let mut rows = [inputs[..stride].as_chunks::<COLUMNS>().0; ROWS];
    rows.iter_mut()
        .zip(inputs.chunks_exact(stride))
        .for_each(|(row, own)| *row = own.as_chunks().0);
    for (block, words) in words.as_chunks_mut::<COLUMNS>().0.iter_mut().enumerate() {
        for row in 0..ROWS {
            vectors[row] = u8x16::load_array(simd, rows[row][block]);
        }
        for (pair, vector) in words.as_chunks_mut::<2>().0.iter_mut().zip(shuffled::<S, 3>(vectors))
        {
            *pair = bytemuck::cast(vector.to_array());
        }
    }
    // The last block overlaps the one before it.
    for first in (0..len).step_by(COLUMNS).map(|first| first.min(len - COLUMNS)) {
        let pairs = sources[first..][..COLUMNS].as_chunks::<2>().0;
        for (vector, &[a, b]) in vectors.iter_mut().zip(pairs) {
            *vector =
                u8x16::load_array(simd, bytemuck::cast([words[a as usize], words[b as usize]]));
        }
        for (row, vector) in shuffled::<S, 4>(vectors).into_iter().enumerate() {
            if let Some(output) = outputs.get_mut(row * len + first..row * len + first + COLUMNS) {
                vector.store_slice(output);
            }
        }
    }
}

#[simd]
fn by_vectors<S: Simd>(simd: S, vectors: &[Vector], input: &[u8], output: &mut [u8]) {
    for vector in vectors {
        let offsets = u8x64::load_array(simd, vector.offsets);
        let mut bytes = u8x64::splat(simd, 0);
        for &(start, given) in &vector.windows {
            let (low, high) = input[start..start + REACH].split_at(WIDTH);
            let (low, high) = (u8x64::from_slice(simd, low), u8x64::from_slice(simd, high));
            let chosen = low.concat_swizzle_dyn(high, offsets);
            bytes = mask8x64::from_bitmask(simd, given).select(chosen, bytes);
        }
        bytes.store_slice(&mut output[vector.first..][..WIDTH]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{levels, testing::soft_bits};

    #[test]
    fn rows_are_reordered_as_each_alone() {
        for (len, stride, rows) in [(12, 32, 8), (52, 64, 3), (936, 1024, 8), (936, 1024, 2)] {
            let inputs: Vec<u8> = bytemuck::cast_slice(&soft_bits(1, rows * stride)).to_vec();
            let sources: Vec<u32> = (0..len).map(|n| (n * 37 % stride) as u32).collect();
            let pick = |row: &[u8]| sources.iter().map(|&n| row[n as usize]).collect::<Vec<_>>();
            let wanted: Vec<u8> = inputs.chunks(stride).flat_map(pick).collect();
            for level in levels() {
                let mut outputs = vec![0; rows * len];
                Gather::new(sources.clone()).apply_rows(
                    level,
                    &inputs,
                    &mut Vec::new(),
                    &mut outputs,
                );
                assert_eq!(outputs, wanted);
            }
        }
    }

    #[test]
    fn every_way_gives_the_bytes_that_the_table_names() {
        for (outputs, inputs, stride, has_vectors) in [
            (48, 48, 5, false),
            (64, 128, 127, true),
            (936, 1024, 37, true),
            (100, 20_000, 199, false),
        ] {
            let input: Vec<u8> = bytemuck::cast_slice(&soft_bits(1, inputs)).to_vec();
            let sources: Vec<u32> = (0..outputs).map(|n| (n * stride % inputs) as u32).collect();
            let wanted: Vec<u8> = sources.iter().map(|&source| input[source as usize]).collect();
            let gather = Gather::new(sources);
            assert_eq!(!gather.vectors.is_empty(), has_vectors);
            for level in levels() {
                let mut output = vec![0; outputs];
                gather.apply(level, &input, &mut output);
                assert_eq!(output, wanted);
                if has_vectors {
                    output.fill(0);
                    dispatch!(level, simd => by_vectors(simd, &gather.vectors, &input, &mut output));
                    assert_eq!(output, wanted);
                }
            }
        }
    }
}
