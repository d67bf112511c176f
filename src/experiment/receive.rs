//! A capture into a run.

use serde_json::Value;

use super::Options;
use super::calibrate::Correction;
use super::inspect::Examined;
use super::long::{self, Job};
use super::payloads::{FileOutput, ReceivedFile};
use super::rounds::Rounds;
use crate::capture::{Capture, Source};
use crate::config::ReceiverConfig;
use crate::phy::{self, Frame, Stream};
use crate::pipeline::{self, Checkpoint, Observer, Progress, Received};
use crate::run::{Run, RunWriter, SetInfo, sets_of};
use crate::units::{db_from_power, power_from_db};
use crate::{Error, Result};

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

/// Finds the frames of a capture that has not been read, estimates their channels and decodes them.
pub fn receive(
    capture: &mut Capture,
    config: &ReceiverConfig,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Reception> {
    let stream = capture.stream();
    let receiver = config.receiver(stream, options.skip_payload)?;
    let correction = Correction::read(options, config.calibration.as_deref())?;
    let (job, (mut run, old)) = (Job::new(capture, config, options), options.open_run()?);
    job.record(&mut run);
    run.set("clock", config.clock(stream.sample_rate_hz));
    let mut census = Census::new(options, progress)?;
    census.correct(correction, config.resolved(), stream, &mut run);

    let mut earlier = None;
    if let Some(old) = old {
        if let Some(difference) = job.difference(old.summary()) {
            let problem = format!("this run is of other work: its {difference}");
            let cure = "resume it as it was started, or replace it with --force";
            return Err(Error::file(old.folder(), problem, cure));
        } else if old.summary()["complete"] == true {
            return census.recall(&old, run, stream);
        }
        earlier = long::saved::<Option<Checkpoint>>(&old, &old.summary()["checkpoint"])?;
        if let Some(Checkpoint { frames, .. }) = earlier {
            run.take_up(&old, frames, &mut |line| census.recount(line))?;
        }
    }
    let part = long::go_to_part(capture, (config, &*receiver), options, earlier)?;
    let mut source = Examined::new(capture, &options.corrections)?;
    let input: (&mut dyn Source, _) = (&mut source, options.folder.is_some().then_some(&part));
    let mut received =
        pipeline::receive_part(input, &*receiver, &mut run, &options.pipeline, &mut census)?;
    source.note_faults(config, &mut received, &mut run);
    if received.frames == 0 && received.complete && options.shard.is_none() {
        run.set("no_frames", source.why_no_frames(config, &received));
    }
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
        let evm_db = self.evm_db();
        run.set("evm_db", evm_db);
        let file = self.file.map(FileOutput::finish).transpose();
        if let Ok(Some(file)) = &file {
            run.set("payload_file", file);
        }
        let summary = run.finish()?;
        Ok(Reception { received, formats: self.formats, sets, evm_db, file: file?, summary })
    }

    /// What the complete run `old` found. `run` would write to its folder, and never does.
    fn recall(mut self, old: &Run, mut run: RunWriter, stream: Stream) -> Result<Reception> {
        let summary = old.summary().clone();
        let (frames, totals) = (long::saved(old, &summary["frames"])?, long::saved(old, &summary)?);
        run.take_up(old, frames, &mut |line| self.recount(line))?;
        let mut received = Received::new(&totals, frames, stream.sample_rate_hz, Vec::new());
        received.warnings = long::saved(old, &summary["warnings"])?;
        let (sets, evm_db) = (run.sets().cloned().collect(), self.evm_db());
        Ok(Reception { received, formats: self.formats, sets, evm_db, file: None, summary })
    }

    fn evm_db(&self) -> Option<f64> {
        (self.evm.0 > 0).then(|| db_from_power(self.evm.1 / self.evm.0 as f64))
    }

    /// Counts a frame that an earlier process has saved as `line`.
    fn recount(&mut self, line: &Value) {
        self.count(&long::outline(line));
        if let Some(correction) = &mut self.correction {
            sets_of(line).for_each(|set| correction.recount(set));
        }
    }

    /// Adds `frame` to the totals.
    pub fn count(&mut self, frame: &Frame) {
        self.rounds.add(frame);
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
    }
}

impl Observer for Census<'_> {
    fn frame(&mut self, _: u64, frame: &mut Frame) -> Result<()> {
        self.correction.iter_mut().for_each(|correction| correction.apply(frame));
        self.count(frame);
        if let Some(file) = &mut self.file {
            file.add(frame);
        }
        Ok(())
    }

    fn progress(&mut self, progress: Progress) {
        (self.progress)(progress);
    }
}
