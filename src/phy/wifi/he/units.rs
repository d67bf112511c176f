//! The resource units, as the data path knows them.

use std::sync::OnceLock;

use crate::phy::wifi::data::Unit;
use crate::pilot::wifi::{Bandwidth, Ru, RuSize};

/// The 26-tone units of 160 MHz.
const MOST_OF_A_SIZE: usize = 74;

/// The unit of `ru`, which a frame of `bandwidth` must hold.
pub fn unit(bandwidth: Bandwidth, ru: Ru) -> &'static Unit {
    static UNITS: [[[OnceLock<Box<Unit>>; MOST_OF_A_SIZE]; RuSize::ALL.len()]; 4] =
        [const { [const { [const { OnceLock::new() }; _] }; _] }; _];
    UNITS[bandwidth as usize][ru.size as usize][ru.index - 1].get_or_init(|| {
        let whole = [ru.size.tones()];
        let segments: &[usize] = if ru.size == RuSize::Tones2x996 { &[996, 996] } else { &whole };
        Box::new(Unit::resource(ru.tones(bandwidth), segments))
    })
}
