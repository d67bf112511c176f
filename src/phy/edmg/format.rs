//! Where the fields of a frame lie.

use super::EdmgGuard;
use super::data::Mcs;
use crate::phy::TRANSMIT_RMS;
use crate::pilot::edmg::{self, Bonding};
use crate::pilot::{PilotPlan, SymbolShape};

/// The length of the EDMG-STF.
pub const STF_PERIODS: usize = 30;
/// The length of the header field: two symbols with the long guard.
pub const HEADER_PERIODS: usize = 11;
/// The limit of 802.11ad and 802.11ay.
pub const LONGEST_FRAME_S: f64 = 2e-3;
/// What the header's length field holds.
pub const MOST_PAYLOAD_BYTES: usize = (1 << 22) - 1;

/// The samples after which the EDMG-STF repeats.
pub fn period(bonding: Bonding) -> usize {
    bonding.body() / 4
}

/// All that decides the shape of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    pub bonding: Bonding,
    pub streams: usize,
    pub mcs: Mcs,
    pub guard: EdmgGuard,
    pub payload_bytes: usize,
}

impl Format {
    pub fn cef(&self) -> PilotPlan {
        edmg::cef(self.bonding, self.streams, TRANSMIT_RMS)
    }

    pub fn cef_start(&self) -> usize {
        (STF_PERIODS + HEADER_PERIODS) * period(self.bonding)
    }

    pub fn data_start(&self) -> usize {
        self.cef_start() + edmg::cef_symbols(self.streams) * self.bonding.long_symbol().samples()
    }

    pub fn data_shape(&self) -> SymbolShape {
        let prefix = (48 << self.guard as usize) * self.bonding.channels();
        SymbolShape { body: self.bonding.body(), prefix }
    }

    pub fn codewords(&self) -> usize {
        (8 * self.payload_bytes).div_ceil(self.mcs.code().data_bits())
    }

    /// The coded bits of one symbol of one stream.
    pub fn stream_bits(&self) -> usize {
        self.bonding.data_tone_count() * self.mcs.modulation().bits_per_tone()
    }

    pub fn data_symbols(&self) -> usize {
        (self.codewords() * self.mcs.sent_bits()).div_ceil(self.streams * self.stream_bits())
    }

    pub fn samples(&self) -> usize {
        self.data_start() + self.data_symbols() * self.data_shape().samples()
    }

    pub fn duration_s(&self) -> f64 {
        self.samples() as f64 / self.bonding.sample_rate_hz()
    }
}
