//! A capture into a run.

use serde_json::Value;

use super::Options;
use super::calibrate::Correction;
use super::payloads::{FileOutput, ReceivedFile};
use super::rounds::Rounds;
use crate::Result;
use crate::capture::{Capture, Source};
use crate::config::ReceiverConfig;
use crate::phy::{self, Frame, Stream};
use crate::pipeline::{self, Observer, Progress, Received};
use crate::run::{RunWriter, SetInfo};
use crate::units::{db_from_power, power_from_db};

/// What a receiver found.
#[non_exhaustive]
pub struct Reception {
    /// The counts and the funnel.
    pub received: Received,
    /// The frames by format, in the order of their first appearance.
    pub formats: Vec<FormatTotal>,
    /// The sets of estimates.
    pub sets: Vec<SetInfo>,
    /// The error vector's power over the constellation's, averaged over the frames with payloads.
    pub evm_db: Option<f64>,
    /// The file that the payloads carried, if it was asked for.
    pub file: Option<ReceivedFile>,
    /// What `run.json` holds.
    pub summary: Value,
}

impl Reception {
    /// Fails if a file was asked for and did not come whole.
    pub fn require_file(&self) -> Result<()> {
        self.file.as_ref().map_or(Ok(()), ReceivedFile::require_complete)
    }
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
    let correction = Correction::read(options, config.calibration.as_deref())?;
    let mut run = options.run_writer()?;
    run.set("config", config.resolved());
    run.set("input", capture.info());
    run.set("clock", config.clock(capture.stream().sample_rate_hz));
    let mut census = Census::new(options, progress)?;
    census.correct(correction, config.resolved(), capture.stream(), &mut run);
    let mut received =
        pipeline::receive(capture, &*receiver, &mut run, &options.pipeline, &mut census)?;
    census.conclude(&mut received, &mut run);
    census.close(received, run)
}

/// Calibrates frames, counts them by format and round, collects their file, and passes the progress on.
pub(super) struct Census<'a> {
    formats: Vec<FormatTotal>,
    /// The frames that have an EVM, and the sum of its powers.
    evm: (u64, f64),
    file: Option<FileOutput>,
    rounds: Rounds,
    correction: Option<Correction>,
    progress: &'a mut dyn FnMut(Progress),
}

impl<'a> Census<'a> {
    pub fn new(options: &Options, progress: &'a mut dyn FnMut(Progress)) -> Result<Self> {
        let file = options.payload_out.as_deref().map(|path| FileOutput::new(path, options.force));
        Ok(Self {
            rounds: Rounds::default(),
            correction: None,
            formats: Vec::new(),
            evm: (0, 0.0),
            file: file.transpose()?,
            progress,
        })
    }

    /// Applies `correction` to the frames of a run of the resolved `config`.
    pub fn correct(
        &mut self,
        correction: Option<Correction>,
        config: &Value,
        stream: Stream,
        run: &mut RunWriter,
    ) {
        self.correction = correction;
        self.correction.iter_mut().for_each(|correction| correction.begin(config, stream, run));
    }

    /// Notes what became of the rounds and the calibration, with their warnings.
    pub fn conclude(&self, received: &mut Received, run: &mut RunWriter) {
        if self.rounds != Rounds::default() {
            run.set("rounds", self.rounds);
            received.warnings.extend(self.rounds.warnings());
        }
        if let Some(correction) = &self.correction {
            run.set("calibration", correction.record());
            received.warnings.extend(correction.warnings());
        }
        run.set("warnings", &received.warnings);
    }

    /// Finishes the run.
    pub fn close(self, received: Received, mut run: RunWriter) -> Result<Reception> {
        let sets = run.sets().cloned().collect();
        let evm_db = (self.evm.0 > 0).then(|| db_from_power(self.evm.1 / self.evm.0 as f64));
        run.set("evm_db", evm_db);
        let file = self.file.map(FileOutput::finish).transpose();
        if let Ok(Some(file)) = &file {
            run.set("payload_file", file);
        }
        let summary = run.finish()?;
        Ok(Reception { received, formats: self.formats, sets, evm_db, file: file?, summary })
    }
}

impl Observer for Census<'_> {
    fn frame(&mut self, _: u64, frame: &mut Frame) -> Result<()> {
        self.rounds.add(frame);
        self.correction.iter_mut().for_each(|correction| correction.apply(frame));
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
        if let Some(phy::Value::Number(evm_db)) = frame.details.get("evm_db")
            && evm_db.is_finite()
        {
            self.evm = (self.evm.0 + 1, self.evm.1 + power_from_db(evm_db));
        }
        if let Some(file) = &mut self.file {
            file.add(frame);
        }
        Ok(())
    }

    fn progress(&mut self, progress: Progress) {
        (self.progress)(progress);
    }
}
