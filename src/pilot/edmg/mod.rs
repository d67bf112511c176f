//! The training fields and pilots of the IEEE 802.11ay EDMG OFDM PHY.

mod bonding;
mod data;
mod tables;
mod training;

pub(crate) use bonding::{Bonding, MAX_STREAMS, SPACING_HZ};
pub(crate) use data::{common_shift, sequence};
pub(crate) use training::{cef, cef_symbols, stf_value};
