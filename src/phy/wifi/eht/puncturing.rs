//! The sub-channels that a frame may leave out. A set of them has a bit for each, from the lowest.

use crate::pilot::wifi::{Bandwidth, Ru, RuSize};

/// What an OFDMA frame may leave out of each 80 MHz.
const OFDMA_PATTERNS: [u16; 9] = [0, 1, 2, 4, 8, 0b0011, 0b0110, 0b1100, 0b1111];

/// By U-SIG's code, the unit that fills a frame without OFDMA.
pub fn units(bandwidth: Bandwidth) -> impl Iterator<Item = Ru> {
    use RuSize::*;
    let sizes: &[RuSize] = match bandwidth {
        Bandwidth::Mhz80 => &[Tones484And242],
        Bandwidth::Mhz160 => &[Tones996And484And242, Tones996And484],
        Bandwidth::Mhz320 => &[Tones3x996And484, Tones3x996, Tones2x996And484],
        _ => &[],
    };
    // Those that lack the lowest 80 MHz come before those that lack the highest.
    let reorder = |ru: Ru| match ru.size {
        Tones2x996And484 => Ru { index: (ru.index + 5) % 12 + 1, ..ru },
        _ => ru,
    };
    let punctured = sizes.iter().flat_map(move |&size| Ru::all(size, bandwidth)).map(reorder);
    std::iter::once(Ru::filling(bandwidth)).chain(punctured)
}

/// What a frame that `ru` fills leaves out.
pub fn beside(ru: Ru, bandwidth: Bandwidth) -> u16 {
    bandwidth.mask() & !ru.subchannel_mask()
}

/// The code and the unit of a frame without OFDMA that leaves out `punctured`, if there is one.
pub fn remaining(bandwidth: Bandwidth, punctured: u16) -> Option<(usize, Ru)> {
    units(bandwidth).enumerate().find(|&(_, ru)| beside(ru, bandwidth) == punctured)
}

/// Whether a frame with OFDMA may leave out `punctured`.
pub fn suits_ofdma(punctured: u16) -> bool {
    (0..4).all(|block| OFDMA_PATTERNS.contains(&(punctured >> (4 * block) & 0xf)))
}
