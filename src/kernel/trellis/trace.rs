//! Viterbi's backward pass. Between two groups of six steps, a path's place is the data bits of
//! the earlier group.

use fearless_simd::{Level, dispatch, prelude::*};
use fearless_simd_macros::simd;

use super::MEMORY;

/// Each step waits for the last, so this many stretches are traced at once.
const STRETCHES: usize = 4;

/// The bits of each place, one to a byte.
const BITS: [[u8; 8]; 64] = {
    let mut bits = [[0; 8]; 64];
    let mut index = 0;
    while index < 64 * MEMORY {
        bits[index % 64][index / 64] = ((index % 64) >> (index / 64)) as u8 & 1;
        index += 1;
    }
    bits
};

/// Fills `bits` with the data of the path that ends in state 0, and then with zeros.
pub(super) fn trace(level: Level, decisions: &[u64], places: &mut Vec<u8>, bits: &mut [u8]) {
    places.clear();
    places.resize(decisions.len() / MEMORY + 1, 0);
    dispatch!(level, simd => trace_groups(simd, decisions, places));
    // Each store overhangs its group, and the next writes over that.
    let mut rest = bits;
    for &place in &places[1..] {
        let own = &BITS[usize::from(place % 64)];
        let Some(whole) = rest.first_chunk_mut() else {
            let count = rest.len().min(MEMORY);
            rest[..count].copy_from_slice(&own[..count]);
            rest = &mut rest[count..];
            continue;
        };
        *whole = *own;
        rest = &mut rest[MEMORY..];
    }
    rest.fill(0);
}

#[inline(always)]
fn step_back(place: u64, (phase, crossed): (usize, &u64)) -> u64 {
    place ^ (crossed.wrapping_shr(place as u32) & 1) << phase
}

/// Finds the place before each group. The stretches start from a guess. Paths soon merge, so few
/// groups need to be traced again.
#[simd]
fn trace_groups<S: Simd>(_: S, decisions: &[u64], places: &mut [u8]) {
    let (groups, rest) = decisions.as_chunks::<MEMORY>();
    let (length, mut guesses) = (groups.len() / STRETCHES, [0; STRETCHES]);
    for group in (0..length).rev() {
        for (stretch, guess) in guesses.iter_mut().enumerate() {
            let group = stretch * length + group;
            *guess = groups[group].iter().enumerate().rfold(*guess, step_back);
            places[group] = *guess as u8;
        }
    }
    places[groups.len()] = rest.iter().enumerate().rfold(0, step_back) as u8;
    let mut end = groups.len();
    for stretch in (0..=STRETCHES).rev() {
        for group in (stretch * length..end).rev() {
            let later = u64::from(places[group + 1]);
            let place = groups[group].iter().enumerate().rfold(later, step_back) as u8;
            if std::mem::replace(&mut places[group], place) == place && stretch < STRETCHES {
                break;
            }
        }
        end = stretch * length;
    }
}
