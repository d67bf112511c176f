//! The HE-LTF of IEEE 802.11ax, as clause 26.3.9.10 of the draft (802.11-16/1202r0) gives it.
//! The EHT-LTF of 802.11be is the same field on its own units.

use super::signs::Signs;
use super::streams::stream_sequences;
use super::{Amendment, Bandwidth, HE_SPACING_HZ, Ru, eht, p_row, tables};
use crate::pilot::{PilotPlan, SharedTones, SymbolShape};

/// The length of an HE-LTF or EHT-LTF symbol, in units of 3.2 µs.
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

/// Where the row of P8 that masks an uplink station's HE-LTF begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LtfMask {
    /// On the first tone above DC, as in IEEE 802.11ax-2021.
    Standard,
    /// On the first tone of each frequency segment's sequence, as in the draft.
    Draft,
}

/// What an HE-LTF does on its unit's pilot tones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LtfPilots {
    /// Every stream takes R, the first row of P (equations 26-57 and 26-58).
    SingleStream,
    /// They are tones like the others.
    Absent,
    /// So too, and each stream's sequence is masked by its row of P8.
    Masked(LtfMask),
}

/// The HE-LTF or EHT-LTF field of one resource unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct HeLtf {
    pub amendment: Amendment,
    pub bandwidth: Bandwidth,
    pub ru: Ru,
    /// The space-time streams of all of the unit's users.
    pub streams: usize,
    /// At least as many as those need.
    pub symbols: usize,
    pub size: LtfSize,
    pub guard_ns: usize,
    pub pilots: LtfPilots,
    /// The tones over which a chain spreads its power: those of all units that it sends.
    pub sent_tones: usize,
    /// 3 dB up, for extended range.
    pub is_boosted: bool,
}

impl HeLtf {
    /// Its plan, for chains of the power `rms`².
    pub fn plan(self, rms: f32) -> PilotPlan {
        let Self { bandwidth, streams, symbols, size, guard_ns, .. } = self;
        let (tones, tones_per_bin) = (self.ru.tones(self.amendment, bandwidth), 4 / size as usize);
        // Equation 26-60 scales by the tones of the units, not by those that the sequence fills.
        let power = (tones_per_bin << u8::from(self.is_boosted)) as f32 / self.sent_tones as f32;
        let value = |tone| rms * power.sqrt() * sequence(bandwidth, size, tone);
        let mut sequences = stream_sequences(streams, &tones.used, HE_SPACING_HZ, value);
        for (stream, sequence) in sequences.iter_mut().enumerate() {
            sequence.cover = p_row(stream, symbols);
            if let LtfPilots::Masked(mask) = self.pilots {
                let row = p_row(stream, 8);
                let values = sequence.values.iter_mut().zip(&tones.used);
                values.for_each(|(value, &tone)| *value *= row[self.mask_column(mask, tone)]);
            }
        }
        let is_shared =
            |&at: &usize| self.pilots == LtfPilots::SingleStream && value(tones.used[at]) != 0.0;
        let positions = tones.pilot_positions().filter(is_shared).collect();
        PilotPlan {
            name: self.name(),
            shape: SymbolShape {
                body: 64 * size as usize * bandwidth.subchannels(),
                prefix: guard_ns * bandwidth.mhz() / 1000,
            },
            symbols,
            sequences,
            tones: tones.used,
            tone_spacing_hz: HE_SPACING_HZ,
            tones_per_bin,
            centre_hz: 0.0,
            shared: SharedTones { positions, cover: p_row(0, symbols) },
        }
    }

    fn mask_column(self, mask: LtfMask, tone: i32) -> usize {
        let step = 4 / self.size as i32;
        let first = match (mask, self.bandwidth) {
            (LtfMask::Standard, _) => step,
            (_, Bandwidth::Mhz20) => -122,
            (_, Bandwidth::Mhz40) => -244,
            (_, Bandwidth::Mhz80) => -500,
            _ => -500 + 512 * tone.signum(),
        };
        (tone - first).div_euclid(step).rem_euclid(8) as usize
    }

    fn name(self) -> String {
        let Self { bandwidth, ru, streams, size, guard_ns, .. } = self;
        let unit = if ru == Ru::filling(bandwidth) {
            String::new()
        } else {
            format!("-ru{}-{}", ru.size.name().replace('+', "p"), ru.index)
        };
        let pilots = match self.pilots {
            LtfPilots::SingleStream => "",
            LtfPilots::Absent => "-no-pilots",
            LtfPilots::Masked(_) => "-masked",
        };
        let (prefix, mhz, size) = (self.amendment.prefix(), bandwidth.mhz(), size.name());
        format!("{prefix}-{mhz}mhz{unit}-{streams}ss-{size}-gi{guard_ns}{pilots}")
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
        Bandwidth::Mhz320 => {
            return eht::ltf_320(size, tone, |k| sequence(Bandwidth::Mhz80, size, k));
        }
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
    short_training(sequences, bandwidth, tone)
}

/// The HE-STF of a trigger-based frame from 20 to 160 MHz, before its factor (1 + j)/√2.
const TRIGGERED_STF: [Signs; 4] = [
    Signs::new(-120, 8, "---+++-+++-++-+0+++---+---+--+-"),
    Signs::new(-248, 8, "0--+++-+++-++-+-+++---+---+--+-0---+++-+++-++-+----+++-+++-++-0"),
    Signs::new(
        -504,
        8,
        "0--+++-+++-++-+----+++-+++-++-+-+++---+---+--+-----+++-+++-++-+0\
         +++---+---+--+-+---+++-+++-++-+++++---+---+--+-++++---+---+--+0",
    ),
    Signs::new(
        -1016,
        8,
        "0--+++-+++-++-+----+++-+++-++-+-+++---+---+--+-----+++-+++-++-+0\
         +++---+---+--+-+---+++-+++-++-+++++---+---+--+-++++---+---+--+00\
         0++---+---+--+-++++---+---+--+-+---+++-+++-++-+++++---+---+--+-0\
         +++---+---+--+-+---+++-+++-++-+++++---+---+--+-++++---+---+--+0",
    ),
];

/// The sign of a trigger-based frame's HE-STF on `tone`.
pub(crate) fn he_triggered_stf(bandwidth: Bandwidth, tone: i32) -> f32 {
    short_training(TRIGGERED_STF, bandwidth, tone)
}

fn short_training(sequences: [Signs; 4], bandwidth: Bandwidth, tone: i32) -> f32 {
    match sequences.get(bandwidth as usize) {
        Some(sequence) => sequence.at(tone),
        None => eht::stf_320(tone, |k| sequences[Bandwidth::Mhz80 as usize].at(k)),
    }
}
