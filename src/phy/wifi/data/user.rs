//! What the data path must know of one user.

use super::Unit;
use crate::coding::{Rate, Scrambler};
use crate::phy::TRANSMIT_RMS;
use crate::pilot::wifi::DataPilots;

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

    /// By MCS. 802.11n has the first 8, 802.11ac the first 10 and 802.11ax the first 12.
    pub const BY_MCS: [Self; 14] = [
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
        Self::new(12, Rate::ThreeQuarters),
        Self::new(12, Rate::FiveSixths),
    ];

    pub const fn new(bits_per_tone: usize, rate: Rate) -> Self {
        Self { bits_per_tone, rate }
    }
}

/// How one user's bits are sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct User {
    pub unit: &'static Unit,
    /// N_SS, its spatial streams.
    pub streams: usize,
    /// The place of its first space-time stream among those of all users of the unit.
    pub first_stream: usize,
    /// How many of its spatial streams, from the first on, STBC makes into two.
    pub stbc: usize,
    pub modulation: Modulation,
    /// Whether each point is sent on two tones.
    pub dcm: bool,
    pub coding: Coding,
    /// N_ES, its BCC encoders.
    pub encoders: usize,
    /// Whether it has the 11-bit scrambler of 802.11be.
    pub long_scrambler: bool,
    pub pilots: DataPilots,
    /// The amplitude of a tone of one stream.
    pub amplitude: f32,
}

impl User {
    /// The only user of a frame, with none of the options.
    pub fn new(
        unit: &'static Unit,
        streams: usize,
        modulation: Modulation,
        coding: Coding,
        pilots: DataPilots,
    ) -> Self {
        Self {
            unit,
            streams,
            first_stream: 0,
            stbc: 0,
            modulation,
            dcm: false,
            coding,
            encoders: 1,
            long_scrambler: false,
            pilots,
            amplitude: TRANSMIT_RMS / (unit.tones.used.len() as f32).sqrt(),
        }
    }

    /// N_STS.
    pub fn space_time_streams(&self) -> usize {
        self.streams + self.stbc
    }

    /// m_STBC: the symbols that belong together.
    pub fn symbol_step(&self) -> usize {
        if self.stbc > 0 { 2 } else { 1 }
    }

    /// N_SD, which DCM halves.
    pub fn data_tones(&self) -> usize {
        self.unit.data_tones() >> usize::from(self.dcm)
    }

    /// N_SD,short: the data tones that count as a quarter of the last symbol.
    pub fn short_tones(&self) -> usize {
        let segments = &self.unit.segments;
        let sum: usize = segments.iter().map(|part| part.spreading(self.dcm).short_tones).sum();
        // A pair of 996-tone units counts 492, not twice 240.
        let pairs = segments.iter().filter(|part| part.plain.tones == 980).count() / 2;
        sum + ((12 * pairs) >> usize::from(self.dcm))
    }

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
        self.coded_bits_on(self.data_tones())
    }

    /// N_DBPS.
    pub fn data_bits_per_symbol(&self) -> usize {
        self.data_bits_on(self.data_tones())
    }

    /// The zeros that bring all of its encoders back to their first state.
    pub fn tail_bits(&self) -> usize {
        self.coding.tail_bits() * self.encoders
    }

    /// The bits of SERVICE, a PSDU and the tail.
    pub fn bits_for(&self, psdu_bytes: usize) -> usize {
        SERVICE_BITS + 8 * psdu_bytes + self.tail_bits()
    }

    /// The coded streams that feed the stream parser: LDPC makes one.
    pub(super) fn coded_streams(&self) -> usize {
        if self.coding == Coding::Bcc { self.encoders } else { 1 }
    }

    /// The space-time streams, counted from its first, that carry spatial `stream`: the plain one,
    /// and the one that STBC adds.
    pub(super) fn carriers(&self, stream: usize) -> (usize, Option<usize>) {
        if stream < self.stbc {
            (2 * stream, Some(2 * stream + 1))
        } else {
            (stream + self.stbc, None)
        }
    }

    /// Its scrambler, from the first bits of the sequence.
    pub(super) fn scrambler(&self, initial: u16) -> Scrambler {
        let make = if self.long_scrambler { Scrambler::eht } else { Scrambler::wifi };
        make(initial.into())
    }
}
