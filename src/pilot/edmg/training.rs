//! The EDMG-STF, and the EDMG-CEF as a pilot plan.

use std::f32::consts::TAU;

use super::tables::{CEF, STF};
use super::{Bonding, SPACING_HZ};
use crate::Complex;
use crate::pilot::wifi::p_row;
use crate::pilot::{PilotPlan, PilotSequence, SharedTones};

/// The EDMG-CEF, with the root power `rms` from each stream. Each sends a sequence of its own on
/// every tone, under its row of P.
pub(crate) fn cef(bonding: Bonding, streams: usize, rms: f32) -> PilotPlan {
    let (symbols, amplitude) = (cef_symbols(streams), bonding.amplitude(rms));
    let sequence = |stream: usize| PilotSequence {
        transmitter: stream as u32,
        values: bonding.tones().map(|tone| cef_value(bonding, stream, tone) * amplitude).collect(),
        cover: cover(stream, symbols),
    };
    PilotPlan {
        name: format!("edmg-{}cb-{streams}ss", bonding.channels()),
        shape: bonding.long_symbol(),
        symbols,
        tones: bonding.tones().collect(),
        tone_spacing_hz: SPACING_HZ,
        tones_per_bin: 1,
        centre_hz: 0.0,
        sequences: (0..streams).map(sequence).collect(),
        shared: SharedTones::default(),
    }
}

/// The symbols of the EDMG-CEF.
pub(crate) fn cef_symbols(streams: usize) -> usize {
    [2, 2, 3, 4, 6, 6, 8, 8][streams - 1]
}

/// The EDMG-STF on `tone`, a multiple of 4. For bonded channels the EDMG-CEF's value stands in.
pub(crate) fn stf_value(bonding: Bonding, stream: usize, tone: i32) -> Complex {
    match bonding.channels() {
        1 => value(STF[stream], (tone + 176) / 4),
        _ => cef_value(bonding, stream, tone),
    }
}

fn cef_value(bonding: Bonding, stream: usize, tone: i32) -> Complex {
    value(CEF[bonding.channels() - 1][stream], tone + bonding.highest_tone())
}

fn value(sequence: &str, place: i32) -> Complex {
    match sequence.as_bytes()[place as usize] {
        b'0' => Complex::new(1.0, 0.0),
        b'1' => Complex::new(0.0, 1.0),
        b'2' => Complex::new(-1.0, 0.0),
        b'3' => Complex::new(0.0, -1.0),
        _ => Complex::ZERO,
    }
}

/// P is that of the HE-LTF, which has none of size 3.
fn cover(stream: usize, symbols: usize) -> Vec<Complex> {
    if symbols != 3 {
        return p_row(stream, symbols);
    }
    let entry = |(column, sign)| Complex::cis(-TAU * (stream * column % 3) as f32 / 3.0) * sign;
    [1f32, -1.0, 1.0].into_iter().enumerate().map(entry).collect()
}
