//! A config's waveform into a file or a pipe.

use std::path::Path;

use serde::Serialize;
use serde_json::Value;

use super::{Options, schedule};
use crate::Result;
use crate::capture::{Container, Recorder, RecorderOptions, SampleFormat};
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
    /// The kind of file.
    pub container: Container,
    /// The type of a sample.
    pub format: SampleFormat,
    /// The size of all samples.
    pub bytes: u64,
    /// The files, with any metadata first; none for a pipe.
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

/// Writes the waveform to `path`, whose ending chooses raw samples, WAV or CSV. Any other name is
/// that of a SigMF recording, and `-`, a pipe or a device gets raw samples.
pub fn transmit(
    config: &Config,
    path: &Path,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Transmission> {
    transmit_as(config, path, (None, None), options, progress)
}

/// As [`transmit`], with the kind of file and the sample type given where they are `Some`.
pub fn transmit_as(
    config: &Config,
    path: &Path,
    (container, format): (Option<Container>, Option<SampleFormat>),
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Transmission> {
    let (transmitter, stream) = (config.transmitter(), config.transmitter().stream());
    let schedule = schedule(config);
    let mut recording = RecorderOptions {
        force: options.force,
        description: Some(config.waveform.phy.description.clone()),
        frequency_hz: None,
        container,
        format,
        samples: Some(schedule.samples(transmitter)),
    };
    recording.follow_name(path)?;
    let mut recorder = Recorder::create(path, stream, &recording)?;
    let sent =
        pipeline::transmit(transmitter, &schedule, &mut recorder, &options.pipeline, progress)?;
    let (container, format, bytes) = recorder.written();
    Ok(Transmission {
        frames: sent.frames,
        samples: sent.samples,
        channels: stream.channels,
        sample_rate: stream.sample_rate_hz,
        container,
        format,
        bytes,
        files: recorder.paths().map(|file| file.display().to_string()).collect(),
        clipped_samples: transmitter.drive().map(|_| sent.clipped_samples),
        complete: sent.complete,
        warnings: sent.warnings,
        seed: config.seed(),
        config: config.resolved().clone(),
    })
}

/// The size of one sample of one channel, as [`transmit`] writes it by default.
pub(super) fn sample_bytes(real: bool) -> u64 {
    if real { 4 } else { 8 }
}
