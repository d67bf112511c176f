//! Channel widths, and the tones that each generation uses in them.

use crate::Complex;

/// The tone spacing of 802.11a, n and ac, and of every field before the HE-STF.
pub(crate) const LEGACY_SPACING_HZ: f64 = 312_500.0;
/// The tone spacing from the HE-STF on.
pub(crate) const HE_SPACING_HZ: f64 = LEGACY_SPACING_HZ / 4.0;

/// The amendments whose frames are made of resource units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Amendment {
    Ax,
    Be,
}

impl Amendment {
    pub fn name(self) -> &'static str {
        ["802.11ax", "802.11be"][self as usize]
    }

    /// What the names of its formats and fields begin with.
    pub fn prefix(self) -> &'static str {
        ["he", "eht"][self as usize]
    }

    pub fn bandwidths(self) -> &'static [Bandwidth] {
        &Bandwidth::ALL[..4 + self as usize]
    }
}

/// The width of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Bandwidth {
    Mhz20,
    Mhz40,
    Mhz80,
    Mhz160,
    Mhz320,
}

impl Bandwidth {
    /// All widths, in the order of their codes in the signal fields.
    pub const ALL: [Self; 5] = [Self::Mhz20, Self::Mhz40, Self::Mhz80, Self::Mhz160, Self::Mhz320];

    /// The number of 20 MHz sub-channels.
    pub fn subchannels(self) -> usize {
        1 << self as usize
    }

    /// A bit for each of them, from the lowest.
    pub fn mask(self) -> u16 {
        u16::MAX >> (16 - self.subchannels())
    }

    pub fn mhz(self) -> usize {
        20 * self.subchannels()
    }

    pub fn hz(self) -> f64 {
        self.mhz() as f64 * 1e6
    }

    /// The centre tone of each sub-channel from the lowest up, with the rotation γ that keeps the
    /// peaks of the repeated early fields low.
    pub fn rotations(self) -> impl Iterator<Item = (i32, Complex)> {
        let count = self.subchannels() as i32;
        (0..count).map(move |index| {
            let gamma = match (self, index % 4) {
                (_, 0) => Complex::ONE,
                (Self::Mhz40, _) => Complex::I,
                _ => -Complex::ONE,
            };
            // A sender of 320 MHz may choose the signs of its upper three 80 MHz.
            let is_negated = self == Self::Mhz320 && index >= 4;
            (64 * index + 32 - 32 * count, if is_negated { -gamma } else { gamma })
        })
    }

    /// The γ of `tone`, at the spacing of 802.11a.
    pub fn rotation(self, tone: i32) -> Complex {
        self.rotations()
            .find(|(centre, _)| tone < centre + 32)
            .map_or(Complex::ONE, |(_, gamma)| gamma)
    }
}

/// The tones of a band or of a resource unit, rising, counted from the centre of the frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Tones {
    /// All of them.
    pub used: Vec<i32>,
    /// Those that carry pilots.
    pub pilots: Vec<i32>,
}

impl Tones {
    /// The 52 tones of 802.11a.
    pub fn legacy() -> Self {
        Self::mirrored(1, 26, &[7, 21])
    }

    /// The 56 tones of 802.11n at 20 MHz, which HE-SIG-A uses too.
    pub fn ht() -> Self {
        Self::mirrored(1, 28, &[7, 21])
    }

    /// Tones ±`lowest` to ±`highest`, with pilots at plus and minus each of `pilots`.
    pub(super) fn mirrored(lowest: i32, highest: i32, pilots: &[i32]) -> Self {
        Self {
            used: (-highest..=-lowest).chain(lowest..=highest).collect(),
            pilots: pilots.iter().rev().map(|k| -k).chain(pilots.iter().copied()).collect(),
        }
    }

    /// The positions of the pilots in `used`.
    pub fn pilot_positions(&self) -> impl Iterator<Item = usize> + '_ {
        self.pilots.iter().map(|pilot| self.used.partition_point(|tone| tone < pilot))
    }

    /// The tones that carry data.
    pub fn data(&self) -> impl Iterator<Item = i32> + '_ {
        self.used.iter().copied().filter(|tone| self.pilots.binary_search(tone).is_err())
    }
}
