//! The training fields of 802.11a, with which every later frame begins.

use super::{Bandwidth, LEGACY_SPACING_HZ, Tones, tables};
use crate::Complex;
use crate::pilot::{PilotPlan, PilotSequence, SharedTones, SymbolShape};

/// The sign of the L-STF on `tone`.
pub(crate) fn l_stf(tone: i32) -> f32 {
    tables::L_STF.at(tone)
}

/// The L-LTF on `tone`.
pub(crate) fn l_ltf(tone: i32) -> f32 {
    tables::L_LTF.at(tone)
}

/// The two periods of an L-LTF of power `rms`², each with the 0.8 µs before it as its prefix. On
/// the air the second prefix is the end of the first period. A duplicate frame has them in each 20 MHz.
pub(super) fn l_ltf_plan(bandwidth: Bandwidth, rms: f32) -> PilotPlan {
    let tones = Tones::legacy().around(bandwidth.rotations().map(|(centre, _)| centre)).used;
    let amplitude = rms / (tones.len() as f32).sqrt();
    let copy = |(_, gamma): (i32, Complex)| {
        Tones::legacy().used.into_iter().map(move |tone| gamma * amplitude * l_ltf(tone))
    };
    let (values, count) = (bandwidth.rotations().flat_map(copy).collect(), bandwidth.subchannels());
    PilotPlan {
        name: format!("legacy-{}mhz", bandwidth.mhz()),
        shape: SymbolShape { body: 64 * count, prefix: 16 * count },
        symbols: 2,
        tones,
        tone_spacing_hz: LEGACY_SPACING_HZ,
        tones_per_bin: 1,
        centre_hz: 0.0,
        sequences: vec![PilotSequence { transmitter: 0, values, cover: vec![Complex::ONE; 2] }],
        shared: SharedTones::default(),
    }
}
