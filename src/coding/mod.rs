//! Bits: scramblers, checksums, error-correcting codes and constellations.
//!
//! Three layouts are used throughout:
//! - *bits*: one `u8`, 0 or 1, for each bit;
//! - *octets*: eight bits in a `u8`, the first in the least significant place;
//! - *soft bits*: one `i8` for each bit, [`SOFT_PER_NAT`] times `ln(P(1) / P(0))`, so that a
//!   positive value means 1 and 0 means erased.

pub mod bcc;
pub mod bits;
mod constellation;
pub mod crc;
mod ldpc;
pub mod line_code;
mod rate;
mod reed_solomon;
mod scrambler;
mod viterbi;

pub use constellation::Constellation;
pub use ldpc::{LdpcCode, LdpcDecoder};
pub use rate::Rate;
pub use reed_solomon::ReedSolomon;
pub use scrambler::Scrambler;
pub use viterbi::{Ending, Viterbi};

/// The steps of a soft bit in one unit of log-likelihood ratio.
pub const SOFT_PER_NAT: f32 = 4.0;
