//! Measures MIMO channels with the pilots of IEEE 802.15.13 and IEEE 802.11.

pub mod error;
pub mod units;

#[doc(hidden)]
pub mod kernel;
pub mod layout;

#[doc(hidden)]
pub mod coding;
pub mod dsp;
pub mod pilot;

pub mod channel;
pub mod estimate;

pub mod calibration;

pub mod phy;

pub mod capture;
pub mod radio;
pub mod run;

mod analysis;
pub mod pipeline;

pub mod config;
pub mod experiment;
pub mod report;

pub mod live;

#[doc(hidden)]
pub mod cli;

pub use error::{Error, Result};

/// One complex sample, or the value of one tone.
pub type Complex = num_complex::Complex32;
