//! IEEE 802.11: a transmitter of 802.11ax frames, and a receiver of anyone's frames.
//!
//! One data path (`data`) serves all generations. Each generation (`legacy`, `ht`, `he`) adds its
//! tables and signal fields, and turns them into a `Layout`. `search` is the correlator and
//! `receive` the frame worker.

mod band;
mod cache;
mod classify;
mod data;
mod he;
mod ht;
mod layout;
mod legacy;
mod mac;
pub(super) mod offset;
mod preamble;
mod receive;
mod rejections;
mod search;
mod subfield;
mod tuner;

pub use crate::pilot::wifi::LtfSize;
pub use data::Coding;
pub(super) use data::Ramp;
pub use he::{HeSettings, HeTransmitter};
pub use receive::WifiReceiver;
