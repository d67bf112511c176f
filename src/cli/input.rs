//! The options that say how to read a capture.

use std::path::Path;

use crate::Result;
use crate::capture::{Capture, CaptureOptions};
use crate::units::Unit;

/// What the user says about a capture.
#[derive(clap::Args, Clone)]
#[command(next_help_heading = "For files that do not describe themselves")]
pub struct Reading {
    /// The type of a sample: cf32, ci16, ci8, cu8, rf32 or ri16
    #[arg(long, value_name = "TYPE")]
    format: Option<String>,
    /// Samples a second on each channel, as in 20e6 or 20MS/s
    #[arg(long, value_parser = |text: &str| Unit::SamplesPerSecond.parse(text))]
    rate: Option<f64>,
    /// The number of interleaved channels [default: 1]
    #[arg(long, value_name = "N")]
    channels: Option<usize>,
}

impl Reading {
    /// These options as the library takes them.
    pub fn options(&self) -> Result<CaptureOptions> {
        let format = self.format.as_deref().map(str::parse).transpose()?;
        Ok(CaptureOptions { format, rate_hz: self.rate, channels: self.channels })
    }

    /// Opens the capture at `path`.
    pub fn open(&self, path: &Path) -> Result<Capture> {
        Capture::open(path, &self.options()?)
    }
}
