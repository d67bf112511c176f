//! Viterbi's backward pass.
//!
//! A *path* is the data bits from some step on, the earliest in bit 0. Its low six bits are thus a
//! state, and a step backwards shifts that state's decision in.

use fearless_simd::{Level, dispatch, prelude::*};
use fearless_simd_macros::simd;

use crate::kernel::bits::{WORD, store_bits};

const STATES: u64 = 64;
/// Each step waits for the last, so this many stretches are traced at once.
const STRETCHES: usize = 4;

/// Fills `bits` with the decisions on the path that ends in state 0, and then with zeros.
pub(super) fn trace(level: Level, decisions: &[u64], paths: &mut Vec<u64>, bits: &mut [u8]) {
    paths.clear();
    paths.resize(decisions.len() / WORD + 2, 0);
    trace_words(decisions, paths);
    dispatch!(level, simd => store_words(simd, paths, bits));
}

/// A rotation, unlike a shift, does not tempt the compiler into slower vector code.
#[inline(always)]
fn step_back(path: u64, decisions: &u64) -> u64 {
    path << 1 | decisions.rotate_right(path as u32) & 1
}

/// The stretches start from a guess. Paths soon merge, so few words need to be traced again.
fn trace_words(decisions: &[u64], paths: &mut [u64]) {
    let (words, rest) = decisions.as_chunks::<WORD>();
    let (length, mut guesses) = (words.len() / STRETCHES, [0; STRETCHES]);
    for word in (0..length).rev() {
        let own: [_; STRETCHES] = std::array::from_fn(|stretch| &words[stretch * length + word]);
        for step in (0..WORD).rev() {
            for stretch in 0..STRETCHES {
                guesses[stretch] = step_back(guesses[stretch], &own[stretch][step]);
            }
        }
        for stretch in 0..STRETCHES {
            paths[stretch * length + word] = guesses[stretch];
        }
    }
    paths[words.len()] = rest.iter().rfold(0, step_back);
    for (word, decisions) in words.iter().enumerate().rev() {
        let (assumed, later) = (paths[word] >> WORD, paths[word + 1]);
        if word >= STRETCHES * length || assumed % STATES != later % STATES {
            paths[word] = decisions.iter().rfold(later, step_back);
        }
    }
}

#[simd]
fn store_words<S: Simd>(simd: S, paths: &[u64], bits: &mut [u8]) {
    for (bits, &path) in bits.chunks_mut(WORD).zip(paths) {
        store_bits(simd, path as u32, bits);
    }
}
