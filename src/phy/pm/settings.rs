//! What describes a PM-PHY waveform.

use crate::pilot::pm::Ocr;

/// The cyclic prefix of a block of 5.12 µs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Prefix {
    /// 160 ns.
    Short,
    /// 1280 ns.
    Long,
}

impl Prefix {
    pub(super) fn chips(self, ocr: Ocr) -> usize {
        ocr.block_chips() / if self == Self::Long { 4 } else { 32 }
    }
}

/// A PM-PHY waveform. A receiver reads the clock rate, the slots and the payload's length and
/// prefix from each header.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PmSettings {
    /// The optical clock rate: 12.5, 25, 50, 100 or 200 MHz.
    pub ocr_hz: f64,
    /// The index of each optical front end, in the order of the channels.
    pub ofes: Vec<u32>,
    /// The prefix of each pilot slot. Both ends must agree.
    pub pilot_prefix: Prefix,
    /// The prefix of each block of the payload.
    pub payload_prefix: Prefix,
    /// The samples for which the transmitter holds each chip, 1 to 16.
    pub samples_per_chip: usize,
    /// The length of the payload with its CRC-32: 0, or 5 to 65535.
    pub payload_bytes: usize,
    /// The frames in a round of turns, up to 255, which each header then counts; 0 for no turns.
    pub turns: u8,
}

impl Default for PmSettings {
    fn default() -> Self {
        Self {
            ocr_hz: 200e6,
            ofes: vec![0],
            pilot_prefix: Prefix::Long,
            payload_prefix: Prefix::Short,
            samples_per_chip: 1,
            payload_bytes: 0,
            turns: 0,
        }
    }
}
