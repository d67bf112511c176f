//! 802.11be.

mod formats;
mod pilots;
mod program;
mod signalling;
mod sweep;
mod tracking;
mod vectors;

use std::ops::Range;

use pilotwave::phy::wifi::HeFormat::{EhtMultiUser, EhtTriggerBased};
use pilotwave::phy::wifi::RuSize::{self, *};

use super::link::*;
use super::*;

/// A frame for one user with the 4x LTF and its long guard.
pub fn eht(mhz: usize, streams: usize, mcs: u8, bytes: usize) -> HeSettings {
    let mut settings = he(mhz, streams, MODES[3], mcs, bytes);
    settings.format = EhtMultiUser;
    settings
}

fn field(burst: &Burst, label: &str) -> Range<usize> {
    burst.fields.iter().find(|field| field.label == label).unwrap().samples.clone()
}

fn size_named(name: &str) -> RuSize {
    RuSize::ALL.into_iter().find(|size| size.name() == name).unwrap()
}

/// A frame for the users of one unit. One size needs the rest of the band to be punctured.
fn on_unit(mhz: usize, size: RuSize, index: usize, streams: &[usize]) -> HeSettings {
    let users = streams.iter().map(|&streams| user(size, index, streams)).collect();
    let mut settings = several(EhtMultiUser, mhz, users);
    if size == Tones996And484And242 {
        settings.punctured = 1 << ((index - 1) % 8);
    }
    settings
}
