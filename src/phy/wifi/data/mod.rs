//! The data path that all generations share. It knows a [`User`] on a [`Unit`] of tones and the
//! [`Extent`] of that user's bits.
//!
//! Sending is `encoder` and `tone_map`. In receiving, `demodulator` takes each symbol through
//! `spectrum` (once for the frame), `tracker` (once for each oscillator), `separator` (once for
//! each unit) and `demapper` (once for each user); `decoder` then turns soft bits into a PSDU.

mod codewords;
mod decoder;
mod demapper;
mod demodulator;
mod encoder;
mod extent;
mod ramp;
mod reception;
mod refiner;
mod route;
mod segment;
mod separator;
mod slip;
mod spectrum;
#[cfg(test)]
mod tests;
mod tone_map;
mod tracker;
mod unit;
mod user;

pub(super) use codewords::Codewords;
pub(super) use decoder::Decoder;
pub(super) use demodulator::Demodulator;
pub(super) use encoder::Encoder;
pub(super) use extent::Extent;
pub(crate) use ramp::Ramp;
pub(super) use reception::{DataReception, Midambles, Share};
pub(super) use refiner::{Decoded, Refiner};
pub(super) use slip::{Slip, Straightener};
pub(super) use tone_map::ToneMap;
pub(super) use tracker::phase_ramp;
pub(super) use unit::Unit;
pub use user::Coding;
pub(super) use user::{Modulation, SERVICE_BITS, User};
