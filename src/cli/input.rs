//! The options that say how to read a capture.

use std::path::{Path, PathBuf};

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
    /// Another file, whose channels follow those of the capture (repeatable)
    #[arg(long, value_name = "FILE")]
    channel_file: Vec<PathBuf>,
    /// The variables of a .mat file, or the recordings of a SigMF archive, to read
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    entry: Vec<String>,
    /// The channels to keep: names of columns, or numbers from 0, as in CH1,CH3 or 0,2
    #[arg(long, value_name = "CHANNEL,...", value_delimiter = ',')]
    select: Vec<String>,
    /// Take real channels two at a time as I and Q
    #[arg(long)]
    iq: bool,
    /// Take the channels of a WAV file, or columns named I and Q, as real ones
    #[arg(long, conflicts_with = "iq")]
    real: bool,
}

impl Reading {
    /// These options as the library takes them.
    pub fn options(&self) -> Result<CaptureOptions> {
        let trimmed = |words: &[String]| words.iter().map(|word| word.trim().to_owned()).collect();
        Ok(CaptureOptions {
            format: self.format.as_deref().map(str::parse).transpose()?,
            rate_hz: self.rate,
            channels: self.channels,
            channel_files: self.channel_file.clone(),
            entries: trimmed(&self.entry),
            select: trimmed(&self.select),
            iq: (self.iq || self.real).then_some(self.iq),
        })
    }

    /// Opens the capture at `path`.
    pub fn open(&self, path: &Path) -> Result<Capture> {
        Capture::open(path, &self.options()?)
    }
}
