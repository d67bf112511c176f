//! The payload's codes: three LDPC rates, and two more by puncturing the highest.

use std::ops::Range;

use crate::coding::{LdpcCode, Rate};

/// The share of the sent bits that is data. Each stands for its code in the header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FecRate {
    /// No code, to measure raw error rates. This is our own use of a reserved value.
    None = 0,
    /// 1/2
    #[default]
    Half = 1,
    /// 2/3
    TwoThirds = 2,
    /// 5/6
    FiveSixths = 3,
    /// 16/18
    SixteenEighteenths = 4,
    /// 20/21
    TwentyTwentyFirsts = 5,
}

impl FecRate {
    /// Every rate with its name, in the order of their codes.
    pub const ALL: [(&'static str, Self); 6] = [
        ("none", Self::None),
        ("1/2", Self::Half),
        ("2/3", Self::TwoThirds),
        ("5/6", Self::FiveSixths),
        ("16/18", Self::SixteenEighteenths),
        ("20/21", Self::TwentyTwentyFirsts),
    ];

    /// Its name, such as `5/6`.
    pub fn name(self) -> &'static str {
        Self::ALL[self as usize].0
    }
}

/// How a payload is protected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HbCode {
    /// The data bits of a word: 960 or 4320.
    pub block_bits: usize,
    /// The rate.
    pub rate: FecRate,
}

impl Default for HbCode {
    fn default() -> Self {
        Self { block_bits: 4320, rate: FecRate::default() }
    }
}

impl HbCode {
    /// The block sizes, in the order of their codes in the header.
    pub(crate) const BLOCK_BITS: [usize; 2] = [960, 4320];

    /// The code before puncturing.
    pub(super) fn mother(self) -> Option<&'static LdpcCode> {
        match self.rate {
            FecRate::None => None,
            FecRate::Half => LdpcCode::hb(self.block_bits, Rate::Half),
            FecRate::TwoThirds => LdpcCode::hb(self.block_bits, Rate::TwoThirds),
            _ => LdpcCode::hb(self.block_bits, Rate::FiveSixths),
        }
    }

    pub(super) fn word_bits(self) -> usize {
        self.mother().map_or(self.block_bits, LdpcCode::length)
    }

    /// The parts of a word that are sent, by the patterns of github.com/vlc-utn/dc-ofdm.
    pub(super) fn sent(self) -> [Range<usize>; 3] {
        let end = self.word_bits();
        let [first, second] = match (self.rate, self.block_bits) {
            (FecRate::SixteenEighteenths, 960) => [720..756, 1116..1152],
            (FecRate::SixteenEighteenths, _) => [3240..3402, 4374..4536],
            (FecRate::TwentyTwentyFirsts, 960) => [720..768, 1008..1104],
            (FecRate::TwentyTwentyFirsts, _) => [0..216, 4536..4968],
            _ => [end..end, end..end],
        };
        [0..first.start, first.end..second.start, second.end..end]
    }

    pub(crate) fn sent_bits(self) -> usize {
        self.sent().iter().map(Range::len).sum()
    }

    /// Completes `word`, whose data are in front, and adds what is sent of it to `coded`.
    pub(super) fn encode(self, word: &mut [u8], coded: &mut Vec<u8>) {
        if let Some(mother) = self.mother() {
            mother.encode(word);
        }
        self.sent().into_iter().for_each(|part| coded.extend_from_slice(&word[part]));
    }

    /// Spreads the soft bits that were `received` over `word`, with 0 for the punctured ones.
    pub(super) fn depuncture(self, mut received: &[i8], word: &mut Vec<i8>) {
        word.clear();
        for part in self.sent() {
            let own;
            (own, received) = received.split_at(part.len());
            word.resize(part.start, 0);
            word.extend_from_slice(own);
        }
    }
}
