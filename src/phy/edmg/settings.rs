//! What a user chooses of an EDMG frame.

use super::data::Mcs;
use super::format::{Format, LONGEST_FRAME_S, MOST_PAYLOAD_BYTES};
use crate::phy::payload::CHECKSUM_BYTES;
use crate::pilot::edmg::{Bonding, MAX_STREAMS};
use crate::{Error, Result};

/// The guard interval of the data symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EdmgGuard {
    /// 18.2 ns.
    Short,
    /// 36.4 ns.
    #[default]
    Normal,
    /// 72.7 ns, which the training fields always have.
    Long,
}

impl EdmgGuard {
    /// Each guard, at the place of its code in the header.
    pub(crate) const ALL: [Self; 3] = [Self::Short, Self::Normal, Self::Long];

    pub(crate) fn name(self) -> &'static str {
        ["short", "normal", "long"][self as usize]
    }
}

/// The settings of an EDMG transmitter. A receiver reads all but the bonding from each header.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EdmgSettings {
    /// 1 to 4 channels of 2.16 GHz.
    pub bonded_channels: usize,
    /// 1 to 8 streams, each from a transmit chain of its own.
    pub streams: usize,
    /// 1 to 20.
    pub mcs: u8,
    /// The guard interval of the data symbols.
    pub guard: EdmgGuard,
    /// The length of the payload with its checksum; 0 for a frame that only sounds.
    pub payload_bytes: usize,
}

impl Default for EdmgSettings {
    fn default() -> Self {
        Self { bonded_channels: 1, streams: 1, mcs: 6, guard: EdmgGuard::Normal, payload_bytes: 0 }
    }
}

impl EdmgSettings {
    /// Where these frames use a value of our own because the standard's is not known.
    pub(super) fn stand_ins(&self) -> Vec<&'static str> {
        let (is_bonded, has_data) = (self.bonded_channels > 1, self.payload_bytes > 0);
        let all = [
            (true, "an OFDM header replaces the single-carrier preamble and headers"),
            (is_bonded, "the EDMG-STF of bonded channels is every fourth tone of the EDMG-CEF"),
            (
                is_bonded && has_data,
                "the pilot tones of bonded channels are ±10, ±30, ±50 and so on",
            ),
            (self.streams > 1 && has_data, "the pilots' W is the DFT matrix, which is unconfirmed"),
            (has_data, "the data's scrambler has a fixed start, and there is no interleaver"),
        ];
        all.into_iter().filter_map(|(applies, text)| applies.then_some(text)).collect()
    }

    pub(super) fn format(&self) -> Result<Format> {
        let &Self { streams, guard, payload_bytes, .. } = self;
        let bonding = Bonding::new(self.bonded_channels)?;
        if !(1..=MAX_STREAMS).contains(&streams) {
            let problem = format!("802.11ay has no frame of {streams} streams");
            return Err(Error::setting("waveform.streams", problem, "use 1 to 8"));
        }
        let mcs = Mcs::new(self.mcs).ok_or_else(|| {
            let problem = format!("EDMG OFDM has no MCS {}", self.mcs);
            Error::setting("waveform.mcs", problem, "use 1 to 20")
        })?;
        let refuse = |problem: String, cure: &str| {
            Err(Error::setting("waveform.payload_bytes", problem, cure))
        };
        if (1..=CHECKSUM_BYTES).contains(&payload_bytes) || payload_bytes > MOST_PAYLOAD_BYTES {
            let problem = format!("a payload with its checksum cannot have {payload_bytes} bytes");
            return refuse(problem, &format!("use 0, or 5 to {MOST_PAYLOAD_BYTES}"));
        }
        let format = Format { bonding, streams, mcs, guard, payload_bytes };
        if format.duration_s() > LONGEST_FRAME_S {
            let problem = format!("the frame would last {:.2} ms", format.duration_s() * 1e3);
            return refuse(
                problem,
                "keep it to 2 ms with fewer bytes, more streams or a higher mcs",
            );
        }
        Ok(format)
    }
}
