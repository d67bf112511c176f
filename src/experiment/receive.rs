//! A capture into a run.

use serde_json::Value;

use super::Options;
use crate::Result;
use crate::capture::{Capture, Source};
use crate::config::ReceiverConfig;
use crate::phy::Frame;
use crate::pipeline::{self, Observer, Progress, Received};
use crate::run::{RunWriter, SetInfo};

/// What a receiver found.
#[non_exhaustive]
pub struct Reception {
    /// The counts and the funnel.
    pub received: Received,
    /// The frames by format, in the order of their first appearance.
    pub formats: Vec<FormatTotal>,
    /// The sets of estimates.
    pub sets: Vec<SetInfo>,
    /// What `run.json` holds.
    pub summary: Value,
}

/// The frames of one format.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FormatTotal {
    /// `hb`, `legacy`, `ht`, `he-su` and so on.
    pub format: &'static str,
    /// How many there are.
    pub frames: u64,
    /// How many payloads were decoded.
    pub payloads: u64,
    /// How many of those have checksums that hold.
    pub good_payloads: u64,
    /// The mean of their signal-to-noise ratios, in decibels.
    pub mean_snr_db: f64,
}

/// Finds the frames of a capture, estimates their channels and decodes them.
pub fn receive(
    capture: &mut Capture,
    config: &ReceiverConfig,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Reception> {
    let receiver = config.receiver(capture.stream(), options.skip_payload)?;
    let mut run = options.run_writer()?;
    run.set("config", config.resolved());
    run.set("input", capture.info());
    let mut census = Census::new(progress);
    let received =
        pipeline::receive(capture, &*receiver, &mut run, &options.pipeline, &mut census)?;
    census.close(received, run)
}

/// Counts frames by format, and passes the progress on.
pub(super) struct Census<'a> {
    formats: Vec<FormatTotal>,
    progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Census<'a> {
    pub fn new(progress: &'a mut dyn FnMut(Progress)) -> Self {
        Self { formats: Vec::new(), progress }
    }

    /// Finishes the run.
    pub fn close(self, received: Received, run: RunWriter) -> Result<Reception> {
        let sets = run.sets().cloned().collect();
        Ok(Reception { received, formats: self.formats, sets, summary: run.finish()? })
    }
}

impl Observer for Census<'_> {
    fn frame(&mut self, _: u64, frame: &mut Frame) -> Result<()> {
        let known = self.formats.iter().position(|total| total.format == frame.format);
        let place = known.unwrap_or_else(|| {
            self.formats.push(FormatTotal { format: frame.format, ..FormatTotal::default() });
            self.formats.len() - 1
        });
        let total = &mut self.formats[place];
        total.frames += 1;
        total.payloads += frame.psdus.len() as u64;
        total.good_payloads += frame.psdus.iter().filter(|psdu| psdu.ok).count() as u64;
        total.mean_snr_db += (frame.snr_db - total.mean_snr_db) / total.frames as f64;
        Ok(())
    }

    fn progress(&mut self, progress: Progress) {
        (self.progress)(progress);
    }
}
