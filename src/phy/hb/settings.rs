//! What describes an HB-PHY waveform.

use super::format::Format;
use super::header::USUAL_SCRAMBLER_INIT;
use super::payload::{Allocation, HbCode, MOST_SAMPLES, Payload};
use super::precoder::Precoder;
use crate::phy::payload::CHECKSUM_BYTES;
use crate::pilot::hb::{self, HbPilots, PilotRequest, ScramblerAdvance};
use crate::{Error, Result};

/// The most samples of all front ends in a payload: 1 GiB in memory.
const MOST_SENT_SAMPLES: usize = 1 << 27;

/// An HB-PHY waveform. A receiver reads all but the bandwidth, the scrambler's advance and a bit
/// table from each header.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HbSettings {
    /// 50, 100 or 200 MHz.
    pub bandwidth_hz: f64,
    /// The index of each optical front end, in the order of the channels.
    pub ofes: Vec<u32>,
    /// Δ: a power of two up to 32. Left out, the smallest that fits.
    pub comb_spacing: Option<usize>,
    /// 0, 2, 4 or 8. Left out, the fewest that fit.
    pub pilot_symbols: Option<usize>,
    /// The pilots' prefix in 32nds of a symbol's body, 1 to 7. Left out, the longest up to 4 that
    /// the comb allows.
    pub prefix_id: Option<usize>,
    /// Which subcarriers advance the constellation scrambler. Both ends must agree.
    pub scrambler_advance: ScramblerAdvance,
    /// The length of the payload with its checksum; 0 for sounding alone.
    pub payload_bytes: usize,
    /// The payload's code.
    pub code: HbCode,
    /// The payload's bits on each subcarrier.
    pub allocation: Allocation,
    /// Sends at twice the bandwidth with subcarrier 0 at 0 Hz, for a
    /// drive stage to take the real part.
    pub real: bool,
    /// The frames in a round of turns, up to 255, which each header then counts; 0 for no turns.
    pub turns: u8,
    /// Who sends the channel estimation, the header and the payload, if not all alike.
    pub(crate) precoder: Option<Precoder>,
    /// The one receiver that decodes the payload, if not all together.
    pub(crate) detector: Option<usize>,
}

impl Default for HbSettings {
    fn default() -> Self {
        Self {
            bandwidth_hz: 200e6,
            ofes: vec![0],
            comb_spacing: None,
            pilot_symbols: None,
            prefix_id: None,
            scrambler_advance: ScramblerAdvance::default(),
            payload_bytes: 0,
            code: HbCode::default(),
            allocation: Allocation::Uniform(2),
            real: false,
            turns: 0,
            precoder: None,
            detector: None,
        }
    }
}

impl HbSettings {
    /// The MIMO pilots field that these settings give.
    pub fn pilots(&self) -> Result<HbPilots> {
        let request = PilotRequest {
            bandwidth_hz: self.bandwidth_hz,
            comb_spacing: self.comb_spacing,
            symbols: self.pilot_symbols,
            prefix_id: self.prefix_id,
            scrambler_advance: self.scrambler_advance,
        };
        HbPilots::choose(&request, &self.ofes)
    }

    /// The RMS of the real part of what a front end sends.
    pub fn real_rms(&self) -> f32 {
        hb::RMS * std::f32::consts::FRAC_1_SQRT_2
    }

    /// The frame for samples that are `real` or not. This checks what both ends need.
    pub(super) fn format(&self, real: bool) -> Result<Format> {
        let subcarriers = hb::subcarriers(self.bandwidth_hz)?;
        let refuse = |problem, cure: &str| Err(Error::setting("waveform.bits", problem, cure));
        match &self.allocation {
            Allocation::Uniform(bits) if !(1..=12).contains(bits) => {
                refuse(format!("there is no constellation of {bits} bits"), "use 1 to 12")
            }
            Allocation::Table(table) if table.last_step() >= subcarriers => refuse(
                format!("there is no subcarrier {} among {subcarriers}", table.last_step()),
                "use a table for this bandwidth",
            ),
            allocation if allocation.symbol_bits(subcarriers) == 0 => {
                refuse("no subcarrier carries a bit".into(), "load some from subcarrier 11 on")
            }
            _ => Ok(Format { subcarriers, scrambler_advance: self.scrambler_advance, real }),
        }
    }

    /// The payload that follows `pilots`, if there is one.
    pub(super) fn payload(&self, format: Format, pilots: &HbPilots) -> Result<Option<Payload>> {
        let (bytes, code) = (self.payload_bytes, self.code);
        if !HbCode::BLOCK_BITS.contains(&code.block_bits) {
            let problem = format!("no code has words of {} bits", code.block_bits);
            return Err(Error::setting("waveform.block_size", problem, "use 960 or 4320"));
        }
        let refuse = |problem, cure| Err(Error::setting("waveform.payload_bytes", problem, cure));
        if (1..=CHECKSUM_BYTES).contains(&bytes) {
            return refuse(
                format!("{bytes} leaves no room beside the checksum"),
                "use 0, or 5 and more",
            );
        }
        let (allocation, shape) = (self.allocation.clone(), pilots.shape());
        let payload =
            Payload { bytes, code, allocation, scrambler_init: USUAL_SCRAMBLER_INIT, shape };
        let most = MOST_SAMPLES.min(MOST_SENT_SAMPLES / (self.ofes.len() * format.oversampling()));
        if bytes >= 1 << 24 || payload.samples() > most {
            let most_ms = most as f64 / format.bandwidth_hz() * 1e3;
            let problem =
                format!("{bytes} bytes do not fit a payload of {most_ms:.1} ms and 16 MiB");
            return refuse(problem, "send fewer in a frame, or more bits a subcarrier");
        }
        Ok((bytes > 0).then_some(payload))
    }
}
