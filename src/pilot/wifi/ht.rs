//! The HT-LTF of 802.11n.

use super::streams::stream_sequences;
use super::{LEGACY_SPACING_HZ, Tones, ltf_symbols, tables};
use crate::pilot::{PilotPlan, SharedTones, SymbolShape};

/// The HT-LTFs of a 20 MHz frame, each stream of power `rms`². P covers the pilot tones too.
pub(super) fn ht_ltf_plan(streams: usize, rms: f32) -> PilotPlan {
    let tones = Tones::ht().used;
    let amplitude = rms / (tones.len() as f32).sqrt();
    let value = |tone| amplitude * tables::HT_LTF_20.at(tone);
    PilotPlan {
        name: format!("ht-20mhz-{streams}ss"),
        shape: SymbolShape { body: 64, prefix: 16 },
        symbols: ltf_symbols(streams),
        sequences: stream_sequences(streams, &tones, LEGACY_SPACING_HZ, value),
        tones,
        tone_spacing_hz: LEGACY_SPACING_HZ,
        tones_per_bin: 1,
        centre_hz: 0.0,
        shared: SharedTones::default(),
    }
}
