//! Octets to bits on the air: 8B10B, then Reed-Solomon on the code groups, whose parity is regrouped
//! into octets and line-coded in its turn.

use std::sync::LazyLock;

use crate::coding::ReedSolomon;
use crate::coding::line_code::{self, Encoder, GROUP_BITS};

/// RS(36, 24).
pub(super) static HEADER_CODE: LazyLock<WordCode> = LazyLock::new(|| WordCode::new(24, 12));
/// RS(256, 248).
pub(super) static PAYLOAD_CODE: LazyLock<WordCode> = LazyLock::new(|| WordCode::new(248, 8));
const LONGEST_WORD: usize = 256;

/// What the decoder had to do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Repairs {
    pub corrected_symbols: usize,
    pub failed_words: usize,
}

/// A code whose last word is shortened to fit.
pub(super) struct WordCode {
    data: usize,
    parity: usize,
    code: ReedSolomon,
}

impl WordCode {
    fn new(data: usize, parity: usize) -> Self {
        Self { data, parity, code: ReedSolomon::new(parity) }
    }

    /// The bits that carry so many octets.
    pub fn bits(&self, octets: usize) -> usize {
        GROUP_BITS * (octets + octets.div_ceil(self.data) * self.parity_octets())
    }

    /// Replaces `bits` by those that carry `octets`.
    pub fn encode(&self, octets: &[u8], bits: &mut Vec<u8>) {
        let (mut line, mut word) = (Encoder::default(), [0; LONGEST_WORD]);
        bits.clear();
        let mut send = |octet: u8| {
            let group = line.encode(octet);
            bits.extend((0..GROUP_BITS).rev().map(|place| (group >> place & 1) as u8));
            group
        };
        for data in octets.chunks(self.data) {
            let word = &mut word[..data.len() + self.parity];
            word.iter_mut().zip(data).for_each(|(symbol, &octet)| *symbol = send(octet));
            self.code.encode(word);
            let parity =
                word[data.len()..].iter().fold(0, |all, &x| all << GROUP_BITS | u128::from(x));
            for &octet in &parity.to_be_bytes()[16 - self.parity_octets()..] {
                send(octet);
            }
        }
    }

    /// Fills `octets` from the front of `bits`. A group that is no character gives 0.
    pub fn decode(&self, bits: &[u8], octets: &mut [u8]) -> Repairs {
        let group = |bits: &[u8]| bits.iter().fold(0, |group, &bit| group << 1 | u16::from(bit));
        let octet = |group| line_code::decode(group).unwrap_or(0);
        let mut groups = bits.chunks_exact(GROUP_BITS).map(group);
        let (mut repairs, mut word) = (Repairs::default(), [0; LONGEST_WORD]);
        for data in octets.chunks_mut(self.data) {
            let word = &mut word[..data.len() + self.parity];
            word[..data.len()].iter_mut().zip(&mut groups).for_each(|(symbol, x)| *symbol = x);
            let parity = groups.by_ref().take(self.parity_octets()).map(octet);
            let parity = parity.fold(0, |all, octet| all << 8 | u128::from(octet));
            for (place, symbol) in word[data.len()..].iter_mut().rev().enumerate() {
                *symbol = (parity >> (place * GROUP_BITS)) as u16 & 0x3FF;
            }
            match self.code.correct(word) {
                Some(count) => repairs.corrected_symbols += count,
                None => repairs.failed_words += 1,
            }
            data.iter_mut().zip(word).for_each(|(target, group)| *target = octet(*group));
        }
        repairs
    }

    fn parity_octets(&self) -> usize {
        self.parity * GROUP_BITS / 8
    }
}
