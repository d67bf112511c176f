//! Quasi-cyclic LDPC codes, with the bits of a block across the lanes.
//!
//! Each block of a word is held twice in a row, so that any rotation of it is one plain load.

mod min_sum;
#[cfg(test)]
mod tests;

use bytemuck::cast_slice_mut;
use fearless_simd::{Level, dispatch, prelude::*};
use fearless_simd_macros::simd;

pub(crate) use min_sum::MinSum;

/// The most blocks of a code word.
pub(crate) const COLUMNS: usize = 24;
/// The longest block.
const LONGEST: usize = 360;
/// The bytes of the widest vector.
const WIDEST: usize = 64;
/// Room for a block twice, and for a vector that overhangs it.
const STRIDE: usize = (2 * LONGEST + WIDEST).next_multiple_of(WIDEST);
/// Soft bits are held within this, so that one check can overrule a bit that is sure and wrong.
const SOFT_LIMIT: i8 = 31;
/// Messages are held within this before scaling. A saturated belief, less a message, still
/// exceeds it, so saturation never weakens the next message.
const MESSAGE_LIMIT: i8 = 63;

/// A block of the parity-check matrix: check `t` takes bit `(t + shift) mod z` of block `column`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Edge {
    pub column: usize,
    pub shift: usize,
}

/// One step of encoding: block `column` is the sum of the rotated blocks `terms`.
#[derive(Clone, Debug)]
pub(crate) struct Sum {
    pub column: usize,
    pub terms: Vec<Edge>,
}

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Block([i8; STRIDE]);

impl Block {
    const ZERO: Self = Self([0; STRIDE]);

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, at: usize) -> S::i8s {
        load(simd, &self.0, at)
    }

    /// Writes both copies. Go from the last vector of a block to the first, since the last one
    /// overhangs the start of the second copy.
    #[inline(always)]
    fn store<S: Simd>(&mut self, value: S::i8s, at: usize, z: usize) {
        store::<S>(value, &mut self.0, at);
        store::<S>(value, &mut self.0, at + z);
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, values: &[i8], at: usize) -> S::i8s {
    S::i8s::from_slice(simd, &values[at..at + S::i8s::LEN])
}

#[inline(always)]
fn store<S: Simd>(value: S::i8s, values: &mut [i8], at: usize) {
    value.store_slice(&mut values[at..at + S::i8s::LEN]);
}

/// Fills in the blocks of `z` bits that `sums` name, the last of `word`. A byte holds one bit.
pub(crate) fn encode(level: Level, sums: &[Sum], z: usize, word: &mut [u8]) {
    dispatch!(level, simd => add_blocks(simd, sums, z, cast_slice_mut(word)));
}

#[simd]
fn add_blocks<S: Simd>(simd: S, sums: &[Sum], z: usize, word: &mut [i8]) {
    let data_columns = word.len() / z - sums.len();
    let mut blocks = [Block::ZERO; COLUMNS];
    for (block, bits) in blocks.iter_mut().zip(word.chunks(z)).take(data_columns) {
        block.0[..z].copy_from_slice(bits);
        block.0[z..2 * z].copy_from_slice(bits);
    }
    for sum in sums {
        for at in (0..z).step_by(S::i8s::LEN).rev() {
            let mut total = S::i8s::splat(simd, 0);
            for term in &sum.terms {
                total ^= blocks[term.column].load(simd, at + term.shift);
            }
            blocks[sum.column].store::<S>(total, at, z);
        }
        word[sum.column * z..][..z].copy_from_slice(&blocks[sum.column].0[..z]);
    }
}
