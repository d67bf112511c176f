//! A radio's stream into a run, or into a recording.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use serde::Serialize;

use super::station::{Opened, open_rx};
use super::{RadioReport, draining};
use crate::Result;
use crate::capture::{Recorder, RecorderOptions, Sink, Source};
use crate::config::{Config, ReceiverConfig};
use crate::experiment::Options;
use crate::experiment::calibrate::Correction;
use crate::experiment::receive::{Census, Reception};
use crate::phy::{Burst, Frame};
use crate::pipeline::{self, Observer, Progress};
use crate::radio::Listener;

const RECORDED_BLOCK_SAMPLES: usize = 1 << 14;

/// Receives the `frames` that reach `[radio.rx]`, for `duration_s` seconds or until it is stopped.
/// With no duration, the simulated radio ends after the config's frames.
pub fn listen(
    config: &Config,
    frames: &ReceiverConfig,
    duration_s: Option<f64>,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<(Reception, RadioReport)> {
    let configured = config.receiver().calibration.as_deref();
    let correction = Correction::read(options, configured)?;
    let Opened { parts: (reader, mut tap), mut report, warnings } =
        open_rx(config, duration_s.is_some())?;
    let receiver = frames.receiver(tap.stream, options.skip_payload)?;
    let mut run = report.start_run(config.resolved(), tap.stream, options)?;
    run.set("clock", frames.clock(tap.stream.sample_rate_hz));
    let mut census = Census::new(options, progress)?;
    census.correct(correction, config.resolved(), tap.stream, &mut run);
    let mut listener = Listener::new(&mut tap, duration_s, &options.pipeline.stop);
    let mut marker = Marker { census, has_stamps: report.setup.has_time_stamps };
    let mut received = pipeline::while_receiving(reader, || {
        pipeline::receive(&mut listener, &*receiver, &mut run, &draining(options), &mut marker)
    })?;
    received.complete = !options.pipeline.stop.load(Relaxed);
    received.warnings.splice(..0, warnings);
    report.counts = tap.counts();
    run.set("start_time_ns", tap.time_ns(0));
    Ok((report.close_run(run, marker.census, received, tap.failure())?, report))
}

/// Marks the frames of a radio that could lose samples unseen.
pub(super) struct Marker<'a> {
    pub census: Census<'a>,
    pub has_stamps: bool,
}

impl Observer for Marker<'_> {
    fn frame(&mut self, index: u64, frame: &mut Frame) -> Result<()> {
        if !self.has_stamps {
            frame.details.set("unverified", true);
        }
        self.census.frame(index, frame)
    }

    fn progress(&mut self, progress: Progress) {
        self.census.progress(progress);
    }
}

/// What [`record`] wrote.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Recording {
    /// The samples on each channel.
    pub samples: u64,
    /// The samples that are missing between them.
    pub lost_samples: u64,
    /// The number of channels.
    pub channels: usize,
    /// Samples a second on each channel.
    pub sample_rate: f64,
    /// The metadata file and the data file; none where raw samples were written.
    pub files: Vec<String>,
    /// False if it was stopped, or a pipe was closed.
    pub complete: bool,
    /// The radio.
    pub radio: RadioReport,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// Writes what reaches `[radio.rx]` as the SigMF recording `path`, with its gaps marked. It ends as
/// [`listen`] does.
pub fn record(
    config: &Config,
    path: &Path,
    duration_s: Option<f64>,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Recording> {
    let Opened { parts: (reader, mut tap), mut report, mut warnings } =
        open_rx(config, duration_s.is_some())?;
    let (stream, frequency_hz) = (tap.stream, report.frequency_hz());
    let recording = RecorderOptions { force: options.force, frequency_hz, ..Default::default() };
    let mut recorder = Recorder::create(path, stream, &recording)?;
    recorder.describe("radio", &report)?;
    let mut listener = Listener::new(&mut tap, duration_s, &options.pipeline.stop);
    let copied = pipeline::while_receiving(reader, || copy(&mut listener, &mut recorder, progress));

    report.counts = tap.counts();
    let failure = tap.failure();
    let described = recorder.describe("radio", &report).and_then(|()| match &failure {
        Some(error) => recorder.describe("error", &error.to_string()),
        None => Ok(()),
    });
    let (samples, lost_samples, reached_end) = copied?;
    described.and(failure.map_or(Ok(()), Err))?;
    warnings.extend(recorder.finish()?.into_iter().chain(report.counts.warnings()));
    let files = recorder.files().into_iter().flat_map(|(meta, data)| [meta, data]);
    Ok(Recording {
        samples,
        lost_samples,
        channels: stream.channels,
        sample_rate: stream.sample_rate_hz,
        files: files.map(|file| file.display().to_string()).collect(),
        complete: reached_end && !options.pipeline.stop.load(Relaxed),
        radio: report,
        warnings,
    })
}

/// Returns the samples that were written, those that were lost, and whether the source ended.
fn copy(
    source: &mut dyn Source,
    recorder: &mut Recorder,
    progress: &mut dyn FnMut(Progress),
) -> Result<(u64, u64, bool)> {
    let (channels, total_samples) = (source.stream().channels, source.total_samples());
    let (mut burst, mut written, mut next) = (Burst::default(), 0, 0);
    loop {
        burst.signal.resize(channels, RECORDED_BLOCK_SAMPLES);
        let Some(read) = source.read(&mut burst.signal, 0..RECORDED_BLOCK_SAMPLES)? else {
            return Ok((written, next - written, true));
        };
        if read.start > next {
            recorder.resume_at(read.start)?;
        }
        burst.signal.resize(channels, (read.end - read.start) as usize);
        if recorder.write(&burst)?.is_break() {
            return Ok((written, next - written, false));
        }
        (written, next) = (written + burst.signal.len() as u64, read.end);
        progress(Progress { samples: next, total_samples, frames: 0 });
    }
}
