//! The binary convolutional code of IEEE 802.11-2020, 17.3.5.6: K = 7, generators 133 and 171.

use super::Rate;
use crate::kernel::{self, trellis};

/// Replaces `coded` with the punctured code of `bits`, from state 0. The tail is the caller's.
pub fn encode(bits: &[u8], rate: Rate, coded: &mut Vec<u8>) {
    coded.resize(coded_length(bits.len(), rate), 0);
    trellis::encode(kernel::level(), bits, kept(rate), coded);
}

/// The coded bits that are sent for `bits` data bits.
pub fn coded_length(bits: usize, rate: Rate) -> usize {
    let (data, coded) = rate.fraction();
    (bits * coded).div_ceil(data)
}

/// Which of A0 B0 A1 B1 … are sent in one period of the trellis, A0 in bit 0.
pub(super) fn kept(rate: Rate) -> u64 {
    match rate {
        Rate::Half => const { repeated(b"11") },
        Rate::TwoThirds => const { repeated(b"1110") },
        Rate::ThreeQuarters => const { repeated(b"111001") },
        Rate::FiveSixths => const { repeated(b"1110011001") },
    }
}

const fn repeated(pattern: &[u8]) -> u64 {
    let (mut mask, mut place) = (0, 0);
    while place < 2 * trellis::PERIOD {
        mask |= ((pattern[place % pattern.len()] - b'0') as u64) << place;
        place += 1;
    }
    mask
}
