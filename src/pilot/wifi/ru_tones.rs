//! The tones and the pilots of each resource unit. Those of 802.11be are the draft's (clause
//! 36.3.12.8, tables 36-34 to 36-41).

use super::ru::SLOTS_IN_80_MHZ;
use super::{Amendment, Bandwidth, PSI_4, PSI_8, Ru, RuSize, Tones};

/// The first tone of each 26-tone unit that lies wholly below DC, at 20, 40 and 80 MHz.
const LOWER_26: [&[i32]; 3] = [
    &[-121, -95, -68, -42],
    &[-243, -217, -189, -163, -136, -109, -83, -55, -29],
    &[
        -499, -473, -445, -419, -392, -365, -339, -311, -285, -257, -231, -203, -177, -150, -123,
        -97, -69, -43,
    ],
];

/// The upper pilots of 802.11be's 996-tone unit (table 36-39).
const EHT_996_PILOTS: [i32; 8] = [18, 86, 152, 220, 266, 334, 400, 468];

impl RuSize {
    /// The values Ψ of its pilots, which repeat from the lowest pilot up.
    pub(crate) fn psi(self) -> &'static [&'static [i8]] {
        match self {
            Self::Tones26 => &[&[1, -1]],
            Self::Tones52 | Self::Tones106 => &[PSI_4],
            Self::Tones52And26 | Self::Tones106And26 => &[&[1, 1, 1, -1, -1, 1]],
            // Each member of a large unit has 8 or 16 pilots, so each starts with the first value.
            _ => &[PSI_8],
        }
    }
}

impl Ru {
    /// Its tones in a frame that holds it.
    pub(crate) fn tones(self, amendment: Amendment, bandwidth: Bandwidth) -> Tones {
        let mut all = Tones { used: Vec::new(), pilots: Vec::new() };
        for member in self.members() {
            let Tones { used, pilots } = member.member_tones(amendment, bandwidth);
            all.used.extend(used);
            all.pilots.extend(pilots);
        }
        all
    }

    /// A frame of 160 or 320 MHz repeats the plan of 80 MHz.
    fn member_tones(self, amendment: Amendment, bandwidth: Bandwidth) -> Tones {
        if bandwidth < Bandwidth::Mhz80 {
            return self.he_tones(bandwidth);
        }
        let (block, count) =
            (self.first_slot() / SLOTS_IN_80_MHZ, self.size.count_in(Bandwidth::Mhz80));
        let own = Self { index: self.index - block * count, ..self };
        let tones = match amendment {
            Amendment::Ax => own.he_tones(Bandwidth::Mhz80),
            Amendment::Be => own.eht_tones(),
        };
        moved(&tones, |tone| {
            tone + 1024 * block as i32 + 512 - 128 * bandwidth.subchannels() as i32
        })
    }

    /// In 80 MHz of 802.11be, which are two 40 MHz of 802.11ax.
    fn eht_tones(self) -> Tones {
        let lower_half = self.size.count_in(Bandwidth::Mhz80).div_ceil(2);
        if self.size == RuSize::Tones996 {
            Tones::mirrored(3, 500, &EHT_996_PILOTS)
        } else if self.index <= lower_half {
            moved(&self.he_tones(Bandwidth::Mhz40), |tone| tone - 256)
        } else {
            let own = Self { index: self.index - lower_half, ..self };
            moved(&own.he_tones(Bandwidth::Mhz40), |tone| tone + 256)
        }
    }

    /// In up to 80 MHz of 802.11ax.
    fn he_tones(self, bandwidth: Bandwidth) -> Tones {
        let (count, index) = (self.size.count_in(bandwidth), self.index);
        if count == 1 {
            match bandwidth {
                Bandwidth::Mhz20 => Tones::mirrored(2, 122, &[22, 48, 90, 116]),
                Bandwidth::Mhz40 => Tones::mirrored(3, 244, &[10, 36, 78, 104, 144, 170, 212, 238]),
                _ => Tones::mirrored(3, 500, &[24, 92, 158, 226, 266, 334, 400, 468]),
            }
        } else if 2 * index == count + 1 {
            Tones::mirrored(4, 16, &[10])
        } else if 2 * index > count {
            moved(&Self { index: count + 1 - index, ..self }.he_tones(bandwidth), |tone| -tone)
        } else {
            self.tones_below_dc(bandwidth)
        }
    }

    fn tones_below_dc(self, bandwidth: Bandwidth) -> Tones {
        let firsts = &LOWER_26[bandwidth as usize][self.slots().next().unwrap_or_default()];
        let last = firsts[firsts.len() - 1] + 25 + i32::from(self.size.is_large());
        // A 26-tone unit has two pilots, on even tones. The units from 106 tones on keep half
        // of those: the outer ones of each group of four units.
        let pair = |first: &i32| [(first + 6) & !1, (first + 20) & !1];
        let outer = |four: &[i32]| [0, 1, 2, 3].map(|at| pair(&four[at])[at / 2]);
        let pilots = if firsts.len() < 4 {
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
