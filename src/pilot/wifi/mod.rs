//! The training fields and pilots of IEEE 802.11.

mod band;
mod data;
mod eht;
mod he;
mod ht;
mod legacy;
mod ru;
mod ru_tones;
mod signs;
mod streams;
mod tables;
mod training;

pub(crate) use band::{Amendment, Bandwidth, HE_SPACING_HZ, LEGACY_SPACING_HZ, Tones};
pub(crate) use data::{DataPilots, HT_PSI, PSI_4, PSI_8};
pub(crate) use he::{HeLtf, LtfPilots, he_stf, he_triggered_stf};
pub use he::{LtfMask, LtfSize};
pub(crate) use ht::{HT_40_PSI, PSI_6, vht_ltf};
pub(crate) use legacy::{l_ltf, l_stf};
pub(crate) use ru::SLOTS_IN_80_MHZ;
pub use ru::{Ru, RuSize};
pub(crate) use streams::{
    MAX_STREAMS, STREAM_SHIFTS_NS, cyclic_shift, legacy_shifts_ns, ltf_symbols, p_row,
};
pub(crate) use training::Training;
