//! The tones, the pilots and the LTFs of 802.11n and ac.

use super::signs::Signs;
use super::streams::stream_sequences;
use super::{Bandwidth, LEGACY_SPACING_HZ, Tones, ltf_symbols, p_row, tables};
use crate::pilot::{PilotPlan, SharedTones, SymbolShape};

/// The LTF at 40 MHz, before γ (IEEE 802.11-2020, 19.3.9.4.6).
const LTF_40: Signs = Signs::new(
    -58,
    1,
    "++--++-+-++++++--++-+-++++++--++-+-+-----++--+-+-++++---+000-++-++--++-+-++++++--++-+-++++\
     ++--++-+-+-----++--+-+-++++",
);

/// The LTF at 80 MHz, before γ; 160 MHz has it twice (IEEE 802.11-2020, 21.3.8.3.5).
const LTF_80: Signs = Signs::new(
    -122,
    1,
    "++--++-+-++++++--++-+-++++++--++-+-+-----++--+-+-++++---++-+-++-++--++-+-++++++--++-+-++++\
     ++--++-+-+-----++--+-+-+++++-+-000+--+++--++-+-++++++--++-+-++++++--++-+-+-----++--+-+-+++\
     +---++-+-++-++--++-+-++++++--++-+-++++++--++-+-+-----++--+-+-++++",
);

/// The pilot values of one stream at 40 MHz.
pub(crate) const PSI_6: &[i8] = &[1, 1, 1, -1, -1, 1];

/// Those of 802.11n at 40 MHz: by the number of streams, then one row for each.
pub(crate) const HT_40_PSI: [&[&[i8]]; 4] = {
    const ROWS: &[&[i8]] = &[
        &[1, 1, -1, -1, -1, -1],
        &[1, 1, 1, -1, 1, 1],
        &[1, -1, 1, -1, -1, 1],
        &[-1, 1, 1, 1, -1, 1],
    ];
    [&[PSI_6], ROWS.split_at(2).0, ROWS.split_at(3).0, ROWS]
};

impl Tones {
    /// Those of 802.11ac, and up to 40 MHz of 802.11n.
    pub fn vht(bandwidth: Bandwidth) -> Self {
        match bandwidth {
            Bandwidth::Mhz20 => Self::ht(),
            Bandwidth::Mhz40 => Self::mirrored(2, 58, &[11, 25, 53]),
            Bandwidth::Mhz80 => Self::mirrored(2, 122, &[11, 39, 75, 103]),
            _ => Self::vht(Bandwidth::Mhz80).around([-128, 128]),
        }
    }

    /// These tones again around each of `centres`.
    pub fn around(&self, centres: impl IntoIterator<Item = i32>) -> Self {
        let mut all = Self { used: Vec::new(), pilots: Vec::new() };
        for centre in centres {
            all.used.extend(self.used.iter().map(|tone| centre + tone));
            all.pilots.extend(self.pilots.iter().map(|tone| centre + tone));
        }
        all
    }
}

/// The sign of the LTF on `tone`, before γ.
pub(crate) fn vht_ltf(bandwidth: Bandwidth, tone: i32) -> f32 {
    match bandwidth {
        Bandwidth::Mhz20 => tables::HT_LTF_20.at(tone),
        Bandwidth::Mhz40 => LTF_40.at(tone),
        Bandwidth::Mhz80 => LTF_80.at(tone),
        _ => LTF_80.at(tone - 128 * tone.signum()),
    }
}

/// The HT-LTFs, each stream of power `rms`². P covers the pilot tones too.
pub(super) fn ht_ltf_plan(bandwidth: Bandwidth, streams: usize, rms: f32) -> PilotPlan {
    let (tones, count) = (Tones::vht(bandwidth).used, bandwidth.subchannels());
    let amplitude = rms / (tones.len() as f32).sqrt();
    let value = |tone| amplitude * vht_ltf(bandwidth, tone);
    let mut sequences = stream_sequences(streams, &tones, LEGACY_SPACING_HZ, value);
    for values in sequences.iter_mut().map(|sequence| &mut sequence.values) {
        values.iter_mut().zip(&tones).for_each(|(value, &tone)| *value *= bandwidth.rotation(tone));
    }
    PilotPlan {
        name: format!("ht-{}mhz-{streams}ss", bandwidth.mhz()),
        shape: SymbolShape { body: 64 * count, prefix: 16 * count },
        symbols: ltf_symbols(streams),
        sequences,
        tones,
        tone_spacing_hz: LEGACY_SPACING_HZ,
        tones_per_bin: 1,
        centre_hz: 0.0,
        shared: SharedTones::default(),
    }
}

/// The VHT-LTFs: the same, but all streams take the first row of P on the pilot tones.
pub(super) fn vht_ltf_plan(bandwidth: Bandwidth, streams: usize, rms: f32) -> PilotPlan {
    let plan = ht_ltf_plan(bandwidth, streams, rms);
    let positions = Tones::vht(bandwidth).pilot_positions().collect();
    let shared = SharedTones { positions, cover: p_row(0, plan.symbols) };
    PilotPlan { name: format!("v{}", plan.name), shared, ..plan }
}
