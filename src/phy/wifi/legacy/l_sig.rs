//! L-SIG: the rate and the length of an 802.11a frame, and the duration of any other.

use super::{PREAMBLE_NS, SYMBOL_NS, UNIT};
use crate::coding::Rate;
use crate::phy::wifi::data::{Extent, Modulation, User};
use crate::phy::wifi::subfield::Subfield;

const RATE: Subfield = Subfield::new(0, 4);
const LENGTH: Subfield = Subfield::new(5, 12);
const PARITY: Subfield = Subfield::new(17, 1);

/// The code of each rate from 6 to 54 Mb/s, the first bit sent lowest.
const RATES: [(usize, Modulation); 8] = [
    (0b1011, Modulation::BPSK_HALF),
    (0b1111, Modulation::new(1, Rate::ThreeQuarters)),
    (0b1010, Modulation::new(2, Rate::Half)),
    (0b1110, Modulation::new(2, Rate::ThreeQuarters)),
    (0b1001, Modulation::new(4, Rate::Half)),
    (0b1101, Modulation::new(4, Rate::ThreeQuarters)),
    (0b1000, Modulation::new(6, Rate::TwoThirds)),
    (0b1100, Modulation::new(6, Rate::ThreeQuarters)),
];

/// The content of L-SIG.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LSig {
    /// 0 to 7 for 6 to 54 Mb/s. Every later format gives 0.
    pub mcs: u8,
    pub length: usize,
}

impl LSig {
    pub const BITS: usize = 24;
    pub const MAX_LENGTH: usize = 4095;

    /// Reads the field, if its rate, length, reserved bit and parity are valid.
    pub fn from_bits(word: u64) -> Option<Self> {
        let mcs = RATES.iter().position(|&(code, _)| code == RATE.get(word))?;
        let l_sig = Self { mcs: mcs as u8, length: LENGTH.get(word) };
        (l_sig.length > 0 && l_sig.bits() == word).then_some(l_sig)
    }

    pub fn bits(self) -> u64 {
        let word = RATE.with(RATES[usize::from(self.mcs)].0) | LENGTH.with(self.length);
        word | PARITY.with(word.count_ones() % 2 == 1)
    }

    /// The data field, if the frame is one of 802.11a.
    pub fn data(self) -> (User, Extent) {
        let user = super::user(&UNIT, RATES[usize::from(self.mcs)].1, 1);
        (user, Extent::of_length(&user, self.length))
    }

    pub fn rate_mbps(self) -> usize {
        self.data().0.data_bits_per_symbol() * 1000 / SYMBOL_NS
    }

    /// The length of the whole frame, rounded up to a symbol of 4 µs.
    pub fn duration_ns(self) -> usize {
        PREAMBLE_NS + self.data().1.symbols * SYMBOL_NS
    }
}
