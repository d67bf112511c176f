//! The IEEE 802.15.13 HB-PHY: OFDM at 50, 100 or 200 MHz, in complex baseband or real.
//!
//! A frame is a preamble, two channel-estimation symbols and a header, which all front ends send
//! alike, then the MIMO pilots, then any payload.
//! `docs/conformance/optical.md` says where each field is from.

mod alignment;
mod clocks;
mod converter;
mod correlator;
mod dc;
mod demodulator;
mod format;
mod header;
mod header_reader;
mod line;
mod payload;
mod preamble;
mod precoder;
mod receiver;
mod settings;
mod timing;
mod transmitter;
mod worker;

pub use payload::{Allocation, BitTable, FecRate, HbCode};
pub(crate) use precoder::{PRECODER_VERSION, Precoder, Sender};
pub use receiver::HbReceiver;
pub use settings::HbSettings;
pub use transmitter::HbTransmitter;
