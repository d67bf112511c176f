//! What describes an HB-PHY waveform.

use crate::Result;
use crate::pilot::hb::{HbPilots, PilotRequest, ScramblerAdvance};

/// An HB-PHY waveform. A receiver reads the comb, the symbols and the prefix from each header.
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
    /// The length of the payload, which must be 0.
    pub payload_bytes: usize,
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
}
