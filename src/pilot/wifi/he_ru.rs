//! The resource units of IEEE 802.11ax-2021, 27.3.2.2, and their pilots.

use std::ops::Range;

use super::{Bandwidth, Tones};

/// The size of a resource unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum RuSize {
    /// 26 tones: a ninth of 20 MHz.
    Tones26,
    /// 52 tones.
    Tones52,
    /// 106 tones, the least that users can share.
    Tones106,
    /// 242 tones: 20 MHz.
    Tones242,
    /// 484 tones: 40 MHz.
    Tones484,
    /// 996 tones: 80 MHz.
    Tones996,
    /// 2x996 tones: 160 MHz.
    Tones2x996,
}

impl RuSize {
    /// All sizes, the smallest first.
    pub const ALL: [Self; 7] = [
        Self::Tones26,
        Self::Tones52,
        Self::Tones106,
        Self::Tones242,
        Self::Tones484,
        Self::Tones996,
        Self::Tones2x996,
    ];

    /// From `26` to `2x996`.
    pub fn name(self) -> &'static str {
        ["26", "52", "106", "242", "484", "996", "2x996"][self as usize]
    }

    /// The number of tones, pilots included.
    pub fn tones(self) -> usize {
        [26, 52, 106, 242, 484, 996, 1992][self as usize]
    }

    /// How many of this size a frame holds.
    pub(crate) fn count_in(self, bandwidth: Bandwidth) -> usize {
        let subchannels = bandwidth.subchannels();
        match self {
            Self::Tones26 => 9 * subchannels + subchannels / 4,
            _ => (4 * subchannels) >> (self as usize - 1),
        }
    }
}

/// A resource unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ru {
    /// Its size.
    pub size: RuSize,
    /// Its place among those of its size: from 1, at the lowest frequency of the frame.
    pub index: usize,
}

/// The first tone of each 26-tone unit that lies wholly below DC, at 20, 40 and 80 MHz.
const LOWER_26: [&[i32]; 3] = [
    &[-121, -95, -68, -42],
    &[-243, -217, -189, -163, -136, -109, -83, -55, -29],
    &[
        -499, -473, -445, -419, -392, -365, -339, -311, -285, -257, -231, -203, -177, -150, -123,
        -97, -69, -43,
    ],
];

impl Ru {
    /// The one that fills a frame.
    pub(crate) fn filling(bandwidth: Bandwidth) -> Self {
        let size = RuSize::ALL.into_iter().rfind(|size| size.count_in(bandwidth) > 0);
        Self { size: size.expect("every frame holds a unit"), index: 1 }
    }

    /// The one that fills the `subchannel`-th 20 MHz, from 0.
    pub(crate) fn of_subchannel(subchannel: usize) -> Self {
        Self { size: RuSize::Tones242, index: subchannel + 1 }
    }

    pub(crate) fn exists_in(self, bandwidth: Bandwidth) -> bool {
        (1..=self.size.count_in(bandwidth)).contains(&self.index)
    }

    /// The 26-tone units that it covers, counted from 0.
    pub(crate) fn slots(self) -> Range<usize> {
        // The middle of each 80 MHz holds a 26-tone unit that belongs to no sub-channel.
        let of_subchannel = |subchannel: usize| 9 * subchannel + (subchannel + 2) / 4;
        let place = self.index - 1;
        let (first, count) = match self.size {
            RuSize::Tones26 => (place, 1),
            RuSize::Tones52 => (of_subchannel(place / 4) + [0, 2, 5, 7][place % 4], 2),
            RuSize::Tones106 => (of_subchannel(place / 2) + 5 * (place % 2), 4),
            RuSize::Tones242 => (of_subchannel(place), 9),
            RuSize::Tones484 => (of_subchannel(2 * place), 18),
            RuSize::Tones996 => (of_subchannel(4 * place), 37),
            RuSize::Tones2x996 => (0, 74),
        };
        first..first + count
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        let (own, other) = (self.slots(), other.slots());
        own.start < other.end && other.start < own.end
    }

    /// A bit for each 20 MHz that it touches. A unit between two touches both.
    pub(crate) fn subchannel_mask(self, bandwidth: Bandwidth) -> u16 {
        let overlapped = (0..bandwidth.subchannels())
            .filter(|&subchannel| self.overlaps(Self::of_subchannel(subchannel)))
            .fold(0, |mask, subchannel| mask | 1 << subchannel);
        if overlapped == 0 { 0b110 << (4 * (self.index / 37)) } else { overlapped }
    }

    /// Its tones in a frame that holds it.
    pub(crate) fn tones(self, bandwidth: Bandwidth) -> Tones {
        let (count, index) = (self.size.count_in(bandwidth), self.index);
        if self == Self::filling(bandwidth) {
            Tones::he(bandwidth)
        } else if bandwidth == Bandwidth::Mhz160 {
            let (segment, place) = ((index - 1) / (count / 2), (index - 1) % (count / 2));
            let tones = Self { index: place + 1, ..self }.tones(Bandwidth::Mhz80);
            moved(&tones, |tone| tone - 512 + 1024 * segment as i32)
        } else if 2 * index == count + 1 {
            Tones { used: (-16..=-4).chain(4..=16).collect(), pilots: vec![-10, 10] }
        } else if 2 * index > count {
            moved(&Self { index: count + 1 - index, ..self }.tones(bandwidth), |tone| -tone)
        } else {
            self.tones_below_dc(bandwidth)
        }
    }

    fn tones_below_dc(self, bandwidth: Bandwidth) -> Tones {
        let firsts = &LOWER_26[bandwidth as usize][self.slots()];
        let last = firsts[firsts.len() - 1] + 25 + i32::from(self.size >= RuSize::Tones242);
        // A 26-tone unit has two pilots, on even tones. The units from 106 tones on keep half
        // of those: the outer ones of each group of four units.
        let pair = |first: &i32| [(first + 6) & !1, (first + 20) & !1];
        let outer = |four: &[i32]| [0, 1, 2, 3].map(|at| pair(&four[at])[at / 2]);
        let pilots = if self.size < RuSize::Tones106 {
            firsts.iter().flat_map(pair).collect()
        } else {
            firsts.chunks(9).flat_map(|nine| nine.chunks(5)).flat_map(outer).collect()
        };
        Tones { used: (last + 1 - self.size.tones() as i32..=last).collect(), pilots }
    }
}

fn moved(tones: &Tones, to: impl Fn(i32) -> i32) -> Tones {
    let rising = |tones: &[i32]| {
        let mut tones: Vec<i32> = tones.iter().map(|&tone| to(tone)).collect();
        tones.sort_unstable();
        tones
    };
    Tones { used: rising(&tones.used), pilots: rising(&tones.pilots) }
}
