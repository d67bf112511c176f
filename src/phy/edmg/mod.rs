//! The IEEE 802.11ay EDMG OFDM PHY: 1 to 4 bonded channels at 60 GHz, and 1 to 8 streams.
//!
//! A frame is the EDMG-STF, a header, the EDMG-CEF and the data. It has no single-carrier fields,
//! so no commercial radio reads it. `docs/conformance/edmg.md` says where each field is from.

mod clocks;
mod correlator;
mod data;
mod drift;
mod format;
mod header;
mod header_field;
mod receiver;
mod sampler;
mod settings;
mod timing;
mod transmitter;
mod worker;

pub use receiver::EdmgReceiver;
pub use settings::{EdmgGuard, EdmgSettings};
pub use transmitter::EdmgTransmitter;
