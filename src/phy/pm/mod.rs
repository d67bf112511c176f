//! The IEEE 802.15.13 PM-PHY: 2-PAM on a single carrier, at 12.5 to 200 MHz.
//!
//! A frame is a preamble, a channel-estimation block and a header at 12.5 MHz, then the pilot
//! slots, and then any payload with its own channel-estimation block. All front ends send all but
//! the pilots alike. `docs/conformance/pm.md` says where each field is from.

mod anchor;
mod clock;
mod correlator;
mod equaliser;
mod format;
mod header;
mod payload;
mod preamble;
mod receiver;
mod sampler;
mod settings;
#[cfg(test)]
mod tests;
mod transmitter;
mod words;
mod worker;

pub use receiver::PmReceiver;
pub use settings::{PmSettings, Prefix};
pub use transmitter::PmTransmitter;
