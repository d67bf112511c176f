//! Measures MIMO channels with the pilots of IEEE 802.15.13 and IEEE 802.11.
//!
//! A whole sounding, with no config and no threads:
//!
//! ```
//! use pilotwave::channel::{Channel, Impairments, Medium, Simulator};
//! use pilotwave::phy::hb::{HbReceiver, HbSettings, HbTransmitter};
//! use pilotwave::phy::{ReceiveOptions, Stream, Transmitter, receive_all, transmit_frame};
//!
//! let mut settings = HbSettings::default();
//! settings.ofes = (0..16).collect();
//! let transmitter = HbTransmitter::new(&settings)?;
//! let (plan, burst) = (transmitter.pilot_plan().unwrap(), transmit_frame(&transmitter, &[], 500));
//!
//! let channel = Channel::multipath(Medium::Light, 2, 16, None, 1)?;
//! let mut impairments = Impairments::default();
//! impairments.noise_power = channel.noise_power(plan, 30.0);
//! let simulator = Simulator::new(&channel, plan.sample_rate_hz(), plan.centre_hz, &impairments)?;
//!
//! let stream = Stream { channels: 2, ..transmitter.stream() };
//! let receiver = HbReceiver::new(&settings, stream, ReceiveOptions::default())?;
//! let (frames, _funnel) = receive_all(&receiver, &simulator.run(&burst.signal));
//! let estimate = &frames[0].estimates[0].estimate;
//! let error = f64::from(estimate.link(1, 5)[500].norm()) - channel.response(1, 5, plan.frequency_hz(500)).norm();
//! assert!(error.abs() < 4.0 * f64::from(estimate.link_variance(1, 5)).sqrt());
//! # Ok::<(), pilotwave::Error>(())
//! ```

pub mod error;
mod text;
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

#[doc(hidden)]
pub mod calibration;

pub mod phy;

pub mod capture;
mod radio;
pub mod run;

mod analysis;
pub mod pipeline;

pub mod config;
pub mod experiment;
mod report;

mod live;

#[doc(hidden)]
pub mod cli;

pub use error::{Error, Result};

/// One complex sample, or the value of one tone.
pub type Complex = num_complex::Complex32;
