//! The resource units of IEEE 802.11ax-2021, 27.3.2.2, and of 802.11be: sizes, places and members.

use std::ops::Range;

use super::{Amendment, Bandwidth};

/// The 26-tone units of 80 MHz, with the one in its middle that 802.11be lacks.
pub(crate) const SLOTS_IN_80_MHZ: usize = 37;

/// The size of a resource unit. Those after `Tones2x996` are 802.11be's alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RuSize {
    /// 26 tones: a ninth of 20 MHz.
    Tones26,
    /// 52 tones.
    Tones52,
    /// 106 tones, the least that users of 802.11ax can share.
    Tones106,
    /// 242 tones: 20 MHz, the least that users of 802.11be can share.
    Tones242,
    /// 484 tones: 40 MHz.
    Tones484,
    /// 996 tones: 80 MHz.
    Tones996,
    /// 2x996 tones: 160 MHz.
    Tones2x996,
    /// 4x996 tones: 320 MHz.
    Tones4x996,
    /// A unit of 52 tones and its neighbour of 26.
    Tones52And26,
    /// A unit of 106 tones and its neighbour of 26.
    Tones106And26,
    /// 80 MHz less 20.
    Tones484And242,
    /// 160 MHz less 40.
    Tones996And484,
    /// 160 MHz less 20.
    Tones996And484And242,
    /// 240 MHz less 40.
    Tones2x996And484,
    /// 320 MHz less 80.
    Tones3x996,
    /// 320 MHz less 40.
    Tones3x996And484,
}

use RuSize::*;

/// Each size with its name and its tones.
const SIZES: [(RuSize, &str, usize); 16] = [
    (Tones26, "26", 26),
    (Tones52, "52", 52),
    (Tones106, "106", 106),
    (Tones242, "242", 242),
    (Tones484, "484", 484),
    (Tones996, "996", 996),
    (Tones2x996, "2x996", 1992),
    (Tones4x996, "4x996", 3984),
    (Tones52And26, "52+26", 78),
    (Tones106And26, "106+26", 132),
    (Tones484And242, "484+242", 726),
    (Tones996And484, "996+484", 1480),
    (Tones996And484And242, "996+484+242", 1722),
    (Tones2x996And484, "2x996+484", 2476),
    (Tones3x996, "3x996", 2988),
    (Tones3x996And484, "3x996+484", 3472),
];

impl RuSize {
    /// All sizes, in the order of their codes in a Trigger frame.
    pub const ALL: [Self; 16] = {
        let (mut all, mut at) = ([Tones26; 16], 0);
        while at < all.len() {
            (all[at], at) = (SIZES[at].0, at + 1);
        }
        all
    };

    /// Those of 802.11ax.
    pub(crate) const HE: &[Self] = Self::ALL.split_at(Tones4x996 as usize).0;

    /// Such as `26`, `2x996` or `484+242`.
    pub fn name(self) -> &'static str {
        SIZES[self as usize].1
    }

    /// The number of tones, pilots included.
    pub fn tones(self) -> usize {
        SIZES[self as usize].2
    }

    /// Whether it fills whole sub-channels of 20 MHz.
    pub(crate) fn is_large(self) -> bool {
        self.tones() >= Tones242.tones()
    }

    /// The highest index of this size in a frame. 802.11be leaves some lower ones undefined.
    pub(crate) fn count_in(self, bandwidth: Bandwidth) -> usize {
        let subchannels = bandwidth.subchannels();
        match self {
            Tones26 => 9 * subchannels + subchannels / 4,
            Tones52 => 4 * subchannels,
            Tones52And26 => 3 * subchannels,
            Tones106 | Tones106And26 => 2 * subchannels,
            Tones996And484And242 if bandwidth != Bandwidth::Mhz160 => 0,
            Tones2x996And484 => 12 * (subchannels / 16),
            _ => subchannels / self.span().0 * self.gaps(),
        }
    }

    /// For a large size, the sub-channels that it spans and those of them that it leaves out.
    fn span(self) -> (usize, usize) {
        match self {
            Tones484And242 => (4, 1),
            Tones996And484 => (8, 2),
            Tones996And484And242 => (8, 1),
            Tones2x996And484 => (12, 2),
            Tones3x996 => (16, 4),
            Tones3x996And484 => (16, 2),
            _ => (self.tones() / Tones242.tones(), 0),
        }
    }

    /// The units of a large size in one span: one for each place of the gap.
    pub(crate) fn gaps(self) -> usize {
        let (span, gap) = self.span();
        span.checked_div(gap).unwrap_or(1)
    }
}

/// A resource unit, or a multiple one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ru {
    /// Its size.
    pub size: RuSize,
    /// Its place among those of its size: from 1, at the lowest frequency of the frame. Large
    /// multiple units count by the place of their gap.
    pub index: usize,
}

impl Ru {
    /// The one that fills a frame.
    pub(crate) fn filling(bandwidth: Bandwidth) -> Self {
        Self { size: RuSize::ALL[Tones242 as usize + bandwidth as usize], index: 1 }
    }

    /// The one that fills the `subchannel`-th 20 MHz, from 0.
    pub(crate) fn of_subchannel(subchannel: usize) -> Self {
        Self { size: Tones242, index: subchannel + 1 }
    }

    /// Every index of `size` in a frame, defined or not.
    pub(crate) fn all(size: RuSize, bandwidth: Bandwidth) -> impl Iterator<Item = Self> {
        (1..=size.count_in(bandwidth)).map(move |index| Self { size, index })
    }

    pub(crate) fn exists_in(self, amendment: Amendment, bandwidth: Bandwidth) -> bool {
        let is_defined = match amendment {
            Amendment::Ax => RuSize::HE.contains(&self.size),
            Amendment::Be => bandwidth < Bandwidth::Mhz80 || self.is_in_eht_plan(),
        };
        is_defined && (1..=self.size.count_in(bandwidth)).contains(&self.index)
    }

    /// False for the indices that 802.11be leaves undefined from 80 MHz on.
    pub(crate) fn is_in_eht_plan(self) -> bool {
        match self.size {
            Tones26 => self.index % SLOTS_IN_80_MHZ != 19,
            Tones52And26 => self.index % 6 >= 2,
            Tones106And26 => self.index % 4 < 2,
            _ => true,
        }
    }

    /// The units of at most 996 tones that it is made of, the lowest first.
    pub(crate) fn members(self) -> impl Iterator<Item = Self> + Clone {
        let (mut members, place) = ([None; 4], self.index - 1);
        let unit = |size, place: usize| Some(Self { size, index: place + 1 });
        let slot = |subchannel, slot: usize| unit(Tones26, first_slot_of(subchannel) + slot);
        let pair = match (self.size, place / 3, place / 2) {
            (Tones52And26, at, _) => match place % 3 {
                0 => [slot(at, 1), unit(Tones52, 4 * at + 1)],
                1 => [unit(Tones52, 4 * at + 1), slot(at, 4)],
                _ => [unit(Tones52, 4 * at + 2), slot(at, 7)],
            },
            (Tones106And26, _, at) if place == 2 * at => [unit(Tones106, place), slot(at, 4)],
            (Tones106And26, _, at) => [slot(at, 4), unit(Tones106, place)],
            (size, ..) if size.is_large() => {
                members.iter_mut().zip(self.large_members()).for_each(|(at, one)| *at = Some(one));
                return members.into_iter().flatten();
            }
            _ => [Some(self), None],
        };
        members[..2].copy_from_slice(&pair);
        members.into_iter().flatten()
    }

    /// The widest aligned units that fill the span but for the gap.
    fn large_members(self) -> impl Iterator<Item = Self> {
        let ((span, gap), gaps, place) = (self.size.span(), self.size.gaps(), self.index - 1);
        // The two spans of 240 MHz overlap.
        let first = place / gaps * if self.size == Tones2x996And484 { 4 } else { span };
        let gap = first + place % gaps * gap..first + (place % gaps + 1) * gap;
        let holds = move |at: usize| (first..first + span).contains(&at) && !gap.contains(&at);
        (first..first + span).filter_map(move |at| {
            let fills =
                |&(_, width): &(RuSize, usize)| (at / width * width..).take(width).all(&holds);
            let (size, width) =
                [(Tones996, 4), (Tones484, 2), (Tones242, 1)].into_iter().find(fills)?;
            (at % width == 0).then_some(Self { size, index: at / width + 1 })
        })
    }

    /// The 26-tone units that it covers, counted from 0: a run for each member.
    pub(crate) fn slots(self) -> impl Iterator<Item = Range<usize>> + Clone {
        self.members().map(|Self { size, index }| {
            let place = index - 1;
            let (first, count) = match size {
                Tones26 => (place, 1),
                Tones52 => (first_slot_of(place / 4) + [0, 2, 5, 7][place % 4], 2),
                Tones106 => (first_slot_of(place / 2) + 5 * (place % 2), 4),
                Tones242 => (first_slot_of(place), 9),
                Tones484 => (first_slot_of(2 * place), 18),
                _ => (first_slot_of(4 * place), SLOTS_IN_80_MHZ),
            };
            first..first + count
        })
    }

    pub(crate) fn first_slot(self) -> usize {
        self.slots().next().map_or(0, |run| run.start)
    }

    /// What sorts units by frequency.
    pub(crate) fn rank(self) -> (usize, usize, usize) {
        (self.first_slot(), self.size.tones(), self.index)
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        let others = other.slots();
        self.slots().any(|own| others.clone().any(|run| own.start < run.end && run.start < own.end))
    }

    /// A bit for each 20 MHz that it touches. A unit between two touches both.
    pub(crate) fn subchannel_mask(self) -> u16 {
        let mask = |run: Range<usize>| {
            let (block, first) = (run.start / SLOTS_IN_80_MHZ, run.start % SLOTS_IN_80_MHZ);
            let touched = |at: &usize| {
                first < first_slot_of(*at) + 9 && first_slot_of(*at) < first + run.len()
            };
            let own: u16 = (0..4).filter(touched).map(|at| 1 << at).sum();
            (if own == 0 { 0b110 } else { own }) << (4 * block)
        };
        self.slots().map(mask).fold(0, |all, one| all | one)
    }
}

/// The middle of each 80 MHz holds a slot that belongs to no sub-channel.
fn first_slot_of(subchannel: usize) -> usize {
    9 * subchannel + (subchannel + 2) / 4
}
