//! What a generation's signal fields tell the frame worker.

use super::data::{Extent, User};
use super::mac::Packing;
use crate::pilot::SymbolShape;
use crate::pilot::wifi::Training;

/// A frame as its headers describe it. Times count from the start of the L-STF.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    pub format: &'static str,
    pub mcs: Option<u8>,
    pub training: Training,
    pub training_start_ns: usize,
    /// False where the sender says that its spatial mapping may jump from tone to tone.
    pub smooth: bool,
    pub payload: Payload,
}

/// What follows the training.
#[derive(Clone, Copy, Debug)]
pub(super) enum Payload {
    /// Nothing: this is a sounding frame.
    None,
    Data(DataField),
    /// Data that the receiver cannot decode, for the reason that this word gives.
    Undecodable(&'static str),
}

/// The data symbols of a frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct DataField {
    pub start_ns: usize,
    pub guard_ns: usize,
    pub user: User,
    pub extent: Extent,
    pub packing: Packing,
}

impl DataField {
    /// The timing of a symbol at `rate_mhz` million samples a second.
    pub fn shape(&self, rate_mhz: usize) -> SymbolShape {
        SymbolShape {
            body: samples_in(self.body_ns(), rate_mhz),
            prefix: samples_in(self.guard_ns, rate_mhz),
        }
    }

    pub fn end_ns(&self) -> usize {
        self.start_ns + self.extent.symbols * (self.guard_ns + self.body_ns())
    }

    fn body_ns(&self) -> usize {
        (1e9 / self.user.unit.spacing_hz) as usize
    }
}

/// The samples in `ns` nanoseconds at `rate_mhz` million samples a second.
pub(super) const fn samples_in(ns: usize, rate_mhz: usize) -> usize {
    ns * rate_mhz / 1000
}
