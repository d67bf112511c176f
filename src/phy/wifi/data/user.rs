//! What the data path must know of one user.

use super::Codewords;
use crate::coding::Rate;
use crate::pilot::wifi::{DataPilots, Tones};

/// The SERVICE field, whose zeros show the scrambler's state.
pub const SERVICE_BITS: usize = 16;

/// The code that protects a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Coding {
    /// The binary convolutional code.
    Bcc,
    /// The low-density parity-check codes.
    Ldpc,
}

impl Coding {
    /// `bcc` or `ldpc`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bcc => "bcc",
            Self::Ldpc => "ldpc",
        }
    }

    /// The code that a signal field's coding bit names.
    pub(crate) fn from_bit(ldpc: bool) -> Self {
        if ldpc { Self::Ldpc } else { Self::Bcc }
    }

    /// The zeros that bring the encoder back to its first state.
    pub(crate) fn tail_bits(self) -> usize {
        match self {
            Self::Bcc => 6,
            Self::Ldpc => 0,
        }
    }
}

/// A constellation and a code rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Modulation {
    pub bits_per_tone: usize,
    pub rate: Rate,
}

impl Modulation {
    /// That of the signal fields, and of MCS 0.
    pub const BPSK_HALF: Self = Self::new(1, Rate::Half);

    /// By MCS. 802.11n has the first 8 and 802.11ac the first 10.
    pub const BY_MCS: [Self; 12] = [
        Self::BPSK_HALF,
        Self::new(2, Rate::Half),
        Self::new(2, Rate::ThreeQuarters),
        Self::new(4, Rate::Half),
        Self::new(4, Rate::ThreeQuarters),
        Self::new(6, Rate::TwoThirds),
        Self::new(6, Rate::ThreeQuarters),
        Self::new(6, Rate::FiveSixths),
        Self::new(8, Rate::ThreeQuarters),
        Self::new(8, Rate::FiveSixths),
        Self::new(10, Rate::ThreeQuarters),
        Self::new(10, Rate::FiveSixths),
    ];

    pub const fn new(bits_per_tone: usize, rate: Rate) -> Self {
        Self { bits_per_tone, rate }
    }
}

/// The numbers of a BCC interleaver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interleaver {
    /// N_COL.
    pub columns: usize,
    /// N_ROT: the tones by which the streams are rotated against each other.
    pub rotation: usize,
}

/// A set of tones that carries data: a whole band or a resource unit.
#[derive(Debug)]
pub struct Unit {
    pub tones: Tones,
    pub spacing_hz: f64,
    /// The equal parts, 80 MHz each, that are interleaved or tone-mapped on their own.
    pub segments: usize,
    /// `None` where BCC is not allowed.
    pub interleaver: Option<Interleaver>,
    /// D_TM, the distance at which LDPC's tone mapper puts neighbouring points; 1 for none.
    pub mapper_distance: usize,
}

impl Unit {
    /// N_SD.
    pub fn data_tones(&self) -> usize {
        self.tones.used.len() - self.tones.pilots.len()
    }
}

/// Each unit exists once, in its generation's table.
impl PartialEq for Unit {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

/// How one user's bits are sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct User {
    pub unit: &'static Unit,
    pub streams: usize,
    pub modulation: Modulation,
    pub coding: Coding,
    pub pilots: DataPilots,
}

impl User {
    /// The coded bits on `tones` data tones of all streams.
    pub fn coded_bits_on(&self, tones: usize) -> usize {
        tones * self.streams * self.modulation.bits_per_tone
    }

    /// The data bits that those stand for.
    pub fn data_bits_on(&self, tones: usize) -> usize {
        let (numerator, denominator) = self.modulation.rate.fraction();
        self.coded_bits_on(tones) * numerator / denominator
    }

    /// N_CBPS.
    pub fn coded_bits_per_symbol(&self) -> usize {
        self.coded_bits_on(self.unit.data_tones())
    }

    /// N_DBPS.
    pub fn data_bits_per_symbol(&self) -> usize {
        self.data_bits_on(self.unit.data_tones())
    }

    /// The bits of SERVICE, a PSDU and the tail.
    pub fn bits_for(&self, psdu_bytes: usize) -> usize {
        SERVICE_BITS + 8 * psdu_bytes + self.coding.tail_bits()
    }
}

/// How a user's bits fill the data symbols.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub symbols: usize,
    /// The PSDU, with the MAC's padding.
    pub psdu_bytes: usize,
    /// The bits from SERVICE to the end of the tail, or all that LDPC encodes.
    pub data_bits: usize,
    /// The code words, with LDPC.
    pub codewords: Option<Codewords>,
}

impl Extent {
    /// That of BCC in 802.11a and n, where the tail follows the PSDU and padding fills the last
    /// symbol.
    pub fn with_early_tail(user: &User, psdu_bytes: usize) -> Self {
        let data_bits = user.bits_for(psdu_bytes);
        let symbols = data_bits.div_ceil(user.data_bits_per_symbol());
        Self { symbols, psdu_bytes, data_bits, codewords: None }
    }
}
