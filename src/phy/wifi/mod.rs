//! IEEE 802.11: a transmitter of 802.11ax and be frames, and a receiver of anyone's frames.
//!
//! One data path (`data`) serves all generations. Each generation (`legacy`, `ht`, `vht`, `he`,
//! `eht`) adds its tables and signal fields, and turns them into a `Layout`; the last two do so
//! through `ofdma`. `search` is the correlator, `receive` the frame worker, and `send` the
//! transmitter of any layout.

mod band;
mod cache;
mod classify;
mod data;
mod eht;
mod he;
mod ht;
mod layout;
mod legacy;
mod mac;
mod ofdma;
pub(super) mod offset;
mod preamble;
mod receive;
mod rejections;
mod search;
mod send;
mod subchannels;
mod subfield;
mod trigger;
mod tuner;
mod vht;

pub use crate::pilot::wifi::{LtfMask, LtfSize, Ru, RuSize};
pub use data::Coding;
pub(super) use data::Ramp;
pub use ofdma::{HeFormat, HeSettings, HeTransmitter, HeUser};
pub use receive::WifiReceiver;
pub use send::{SpatialMapping, StationOffsets};
