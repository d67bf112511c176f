//! The resource units that fill a band.

use std::sync::LazyLock;

use crate::phy::wifi::data::{Interleaver, Unit};
use crate::pilot::wifi::{Bandwidth, HE_SPACING_HZ, Tones};

/// A resource unit.
#[derive(Debug)]
pub struct ResourceUnit {
    pub unit: Unit,
    /// N_SD,short: the data tones that count as a quarter of the last symbol.
    pub short_tones: usize,
}

static FULL_BAND: LazyLock<[ResourceUnit; 4]> = LazyLock::new(|| {
    Bandwidth::ALL.map(|bandwidth| {
        let (short_tones, mapper_distance, segments, interleaver) = match bandwidth {
            Bandwidth::Mhz20 => (60, 9, 1, Some(Interleaver { columns: 26, rotation: 58 })),
            Bandwidth::Mhz40 => (120, 12, 1, None),
            Bandwidth::Mhz80 => (240, 20, 1, None),
            Bandwidth::Mhz160 => (492, 20, 2, None),
        };
        let tones = Tones::he(bandwidth);
        let unit =
            Unit { tones, spacing_hz: HE_SPACING_HZ, segments, interleaver, mapper_distance };
        ResourceUnit { unit, short_tones }
    })
});

impl ResourceUnit {
    pub fn filling(bandwidth: Bandwidth) -> &'static Self {
        &FULL_BAND[bandwidth as usize]
    }
}
