//! The HE-LTF of IEEE 802.11ax, as clause 26.3.9.10 of the draft (802.11-16/1202r0) gives it.

use super::streams::stream_sequences;
use super::{Bandwidth, HE_SPACING_HZ, Tones, ltf_symbols, p_row, tables};
use crate::pilot::{PilotPlan, SharedTones, SymbolShape};

/// The length of an HE-LTF symbol, in units of 3.2 µs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum LtfSize {
    /// Every fourth tone.
    #[serde(rename = "1x")]
    X1 = 1,
    /// Every second tone.
    #[serde(rename = "2x")]
    X2 = 2,
    /// Every tone.
    #[serde(rename = "4x")]
    X4 = 4,
}

impl LtfSize {
    /// `1x`, `2x` or `4x`.
    pub fn name(self) -> &'static str {
        match self {
            Self::X1 => "1x",
            Self::X2 => "2x",
            Self::X4 => "4x",
        }
    }
}

/// An HE-LTF field over the whole band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct HeLtf {
    pub bandwidth: Bandwidth,
    pub streams: usize,
    pub size: LtfSize,
    pub guard_ns: usize,
}

impl HeLtf {
    /// Its plan, in which each stream has the power `rms`².
    pub fn plan(self, rms: f32) -> PilotPlan {
        let Self { bandwidth, streams, size, guard_ns } = self;
        let (tones, symbols) = (Tones::he(bandwidth), ltf_symbols(streams));
        let tones_per_bin = 4 / size as usize;
        // Equation 26-60 scales by the tones of the unit, not by those that the sequence fills.
        let amplitude = rms * (tones_per_bin as f32 / tones.used.len() as f32).sqrt();
        let value = |tone| amplitude * sequence(bandwidth, size, tone);
        // Equations 26-57 and 26-58: on pilot tones every stream takes R, the first row of P.
        let shared = SharedTones {
            positions: tones.pilot_positions().filter(|&at| value(tones.used[at]) != 0.0).collect(),
            cover: p_row(0, symbols),
        };
        PilotPlan {
            name: format!("he-{}mhz-{streams}ss-{}-gi{guard_ns}", bandwidth.mhz(), size.name()),
            shape: SymbolShape {
                body: 64 * size as usize * bandwidth.subchannels(),
                prefix: guard_ns * bandwidth.mhz() / 1000,
            },
            symbols,
            sequences: stream_sequences(streams, &tones.used, HE_SPACING_HZ, value),
            tones: tones.used,
            tone_spacing_hz: HE_SPACING_HZ,
            tones_per_bin,
            centre_hz: 0.0,
            shared,
        }
    }
}

/// The HE-LTF sequence on `tone`.
fn sequence(bandwidth: Bandwidth, size: LtfSize, tone: i32) -> f32 {
    let sizes = match bandwidth {
        Bandwidth::Mhz20 => [tables::HE_LTF_20_1X, tables::HE_LTF_20_2X, tables::HE_LTF_20_4X],
        Bandwidth::Mhz40 => [tables::HE_LTF_40_1X, tables::HE_LTF_40_2X, tables::HE_LTF_40_4X],
        Bandwidth::Mhz80 => [tables::HE_LTF_80_1X, tables::HE_LTF_80_2X, tables::HE_LTF_80_4X],
        // Equations 26-47, 26-48 and 26-51: two 80 MHz sequences, 23 zeros apart.
        Bandwidth::Mhz160 if tone < 0 => return sequence(Bandwidth::Mhz80, size, tone + 512),
        Bandwidth::Mhz160 => return upper_segment(size, tone - 512),
    };
    sizes[(size as usize).ilog2() as usize].at(tone)
}

/// The sequence of the upper 80 MHz, on a tone counted from that segment's centre.
fn upper_segment(size: LtfSize, tone: i32) -> f32 {
    let negated = match size {
        // Equation 26-50: the second and the fourth 242-tone unit.
        LtfSize::X2 => matches!(tone, -258..=-17 | 259..=500),
        // Equations 26-47 and 26-53: the right half.
        LtfSize::X1 | LtfSize::X4 => tone > 0,
    };
    sequence(Bandwidth::Mhz80, size, tone) * if negated { -1.0 } else { 1.0 }
}

/// The sign of the HE-STF on `tone`.
pub(crate) fn he_stf(bandwidth: Bandwidth, tone: i32) -> f32 {
    let sequences = [tables::HE_STF_20, tables::HE_STF_40, tables::HE_STF_80, tables::HE_STF_160];
    sequences[bandwidth as usize].at(tone)
}
