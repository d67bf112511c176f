//! A config's waveform into a file or a pipe.

use std::path::Path;

use serde::Serialize;
use serde_json::Value;

use super::{Options, schedule};
use crate::Result;
use crate::capture::{Recorder, RecorderOptions};
use crate::config::Config;
use crate::pipeline::{self, Progress};

/// What [`transmit`] wrote.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Transmission {
    /// The frames.
    pub frames: u64,
    /// The samples on each channel.
    pub samples: u64,
    /// One for each transmitter.
    pub channels: usize,
    /// Samples a second on each channel.
    pub sample_rate: f64,
    /// The SigMF type of a sample.
    pub format: &'static str,
    /// The size of all samples.
    pub bytes: u64,
    /// The metadata file and the data file; none where raw samples were written.
    pub files: Vec<String>,
    /// The samples of all channels that the drive stage clipped; `None` without one.
    pub clipped_samples: Option<u64>,
    /// False if a pipe was closed before the end.
    pub complete: bool,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// The seed of the payloads.
    pub seed: u64,
    /// The resolved config.
    pub config: Value,
}

/// Writes the waveform as the SigMF recording `path`, or raw into `-`, a pipe or a device.
pub fn transmit(
    config: &Config,
    path: &Path,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Transmission> {
    let (transmitter, stream) = (config.transmitter(), config.transmitter().stream());
    let description = Some(config.waveform.phy.description.clone());
    let recording = RecorderOptions { force: options.force, description, ..Default::default() };
    let mut recorder = Recorder::create(path, stream, &recording)?;
    let sent = pipeline::transmit(
        transmitter,
        &schedule(config),
        &mut recorder,
        &options.pipeline,
        progress,
    )?;
    let files = recorder.files().into_iter().flat_map(|(meta, data)| [meta, data]);
    Ok(Transmission {
        frames: sent.frames,
        samples: sent.samples,
        channels: stream.channels,
        sample_rate: stream.sample_rate_hz,
        format: if stream.real { "rf32_le" } else { "cf32_le" },
        bytes: sent.samples * stream.channels as u64 * sample_bytes(stream.real),
        files: files.map(|file| file.display().to_string()).collect(),
        clipped_samples: transmitter.drive().map(|_| sent.clipped_samples),
        complete: sent.complete,
        warnings: sent.warnings,
        seed: config.seed(),
        config: config.resolved().clone(),
    })
}

/// The size of one sample of one channel, as [`transmit`] writes it.
pub(super) fn sample_bytes(real: bool) -> u64 {
    if real { 4 } else { 8 }
}
