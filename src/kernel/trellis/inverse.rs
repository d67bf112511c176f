//! Undoes the encoder where no coded bit has the wrong sign.
//!
//! Both coded bits of a step include its data bit. So the first that is sent gives that bit, and a
//! second one is a check. All of this is linear, and a whole [`PERIOD`] is a sum of table entries.

use fearless_simd::{Level, dispatch, prelude::*};
use fearless_simd_macros::simd;

use super::{MEMORY, PERIOD, label, load_soft};
use crate::kernel::bits::store_bits;

/// An entry has the data bits of a period from bit 0 on, and its failed checks from this bit on.
const CHECKS: usize = 32;

/// The inverse of the encoder for one puncturing pattern.
pub(crate) struct Inverse {
    /// The coded bits that are sent in a period.
    sent: usize,
    /// What each octet of them adds.
    by_octet: [[u64; 256]; 8],
    /// What the state before the period adds.
    by_state: [u64; 1 << MEMORY],
}

impl Inverse {
    /// Bit `i` of `kept` says whether coded bit `i` of a period is sent.
    pub(crate) fn new(kept: u64) -> Self {
        Self {
            sent: kept.count_ones() as usize,
            by_octet: std::array::from_fn(|place| {
                table(|octet| undo_period(kept, 0, (octet as u64) << (8 * place)))
            }),
            by_state: table(|state| undo_period(kept, state, 0)),
        }
    }

    /// Whether the signs of `soft` are the code of some `bits` from state 0, and if so fills those.
    /// What is erased or missing counts as 0. It stops at the first check that fails.
    pub(crate) fn undo(&self, level: Level, soft: &[i8], bits: &mut [u8]) -> bool {
        dispatch!(level, simd => undo_periods(simd, self, soft, bits))
    }
}

/// The values of a `linear` function.
fn table<const N: usize>(linear: impl Fn(usize) -> u64) -> [u64; N] {
    let mut table = [0; N];
    for index in 1..N {
        let higher = index & (index - 1);
        table[index] =
            if higher == 0 { linear(index) } else { table[higher] ^ table[index - higher] };
    }
    table
}

fn undo_period(kept: u64, mut state: usize, mut coded: u64) -> u64 {
    let mut entry = 0;
    for step in 0..PERIOD {
        // What the step would send for a data bit of 0.
        let label = u64::from(label(state as u8));
        let mut votes = (0..2).filter(|which| kept >> (2 * step + which) & 1 == 1).map(|which| {
            let vote = (coded ^ label >> which) & 1;
            coded >>= 1;
            vote
        });
        let bit = votes.next().expect("every step sends something");
        entry |= (bit | votes.next().map_or(0, |check| check ^ bit) << CHECKS) << step;
        state = state >> 1 | (bit as usize) << (MEMORY - 1);
    }
    entry
}

#[simd]
fn undo_periods<S: Simd>(simd: S, inverse: &Inverse, soft: &[i8], bits: &mut [u8]) -> bool {
    let mut entry = 0;
    for period in 0..bits.len().div_ceil(PERIOD) {
        let signs = load_soft(simd, soft, period * inverse.sent).simd_gt(0).to_bitmask();
        let carried = inverse.by_state[(entry as usize >> (PERIOD - MEMORY)) % 64];
        entry = 0;
        for (table, octet) in inverse.by_octet.iter().zip(signs.to_le_bytes()) {
            entry ^= table[usize::from(octet)];
        }
        entry ^= carried;

        let rest = &mut bits[period * PERIOD..];
        if ((entry >> CHECKS).trailing_zeros() as usize) < rest.len().min(PERIOD) {
            return false;
        }
        store_bits(simd, entry as u32, rest);
    }
    true
}
