//! The data path that all generations share. It knows a [`User`] on a [`Unit`] of tones and the
//! [`Extent`] of that user's bits, and runs once for each user of a frame.

mod codewords;
mod decoder;
mod demodulator;
mod encoder;
mod ramp;
mod tone_map;
mod tracker;
mod user;

pub(super) use codewords::Codewords;
pub(super) use decoder::Decoder;
pub(super) use demodulator::{DataReception, Demodulator};
pub(super) use encoder::Encoder;
pub(super) use ramp::Ramp;
pub(super) use tone_map::ToneMap;
pub(super) use tracker::phase_ramp;
pub use user::Coding;
pub(super) use user::{Extent, Interleaver, Modulation, SERVICE_BITS, Unit, User};
