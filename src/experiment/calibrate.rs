//! Makes a calibration from a back-to-back run, and applies one to a run.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Options;
use super::radio::sound_watched;
use crate::Result;
use crate::calibration::{Average, CALIBRATED_SUFFIX, Calibration, Corrector, settings_of};
use crate::config::Config;
use crate::estimate::TURNS_SUFFIX;
use crate::phy::{self, Frame, Stream};
use crate::pipeline::Progress;
use crate::run::{Run, RunWriter};

/// The calibration that a back-to-back `run` gives.
pub fn calibrate_from_run(run: &Run) -> Result<Calibration> {
    let mut average = Average::default();
    for line in run.frames()? {
        let line = line?;
        for entry in line["estimates"].as_array().into_iter().flatten() {
            if let Some((set, row)) = entry["set"].as_str().zip(entry["row"].as_u64()) {
                average.add(&run.estimate(set, row)?, line["delay_s"].as_f64());
            }
        }
    }
    finish(average, run.summary())
}

/// Sounds the config's radios, which are connected back to back. Returns the warnings, too.
pub fn calibrate(
    config: &Config,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<(Calibration, Vec<String>)> {
    let mut average = Average::default();
    let mut add = |frame: &Frame| {
        frame.estimates.iter().for_each(|row| average.add(&row.estimate, delay_s(frame)));
    };
    let reception = sound_watched(config, false, None, options, progress, &mut add)?.reception;
    Ok((finish(average, &reception.summary)?, reception.received.warnings))
}

fn finish(average: Average, summary: &Value) -> Result<Calibration> {
    average.finish(settings_of(&summary["config"], summary["input"]["sample_rate"].clone()))
}

fn delay_s(frame: &Frame) -> Option<f64> {
    match frame.details.get("delay_s") {
        Some(phy::Value::Number(delay_s)) => Some(delay_s),
        _ => None,
    }
}

/// A calibration at work on a run.
pub(super) struct Correction {
    path: PathBuf,
    corrector: Corrector,
    changes: Vec<String>,
    corrected: u64,
    /// The estimates of other links or another axis.
    left: u64,
}

impl Correction {
    /// Reads the calibration that the options name, or else the one that is `configured`.
    pub fn read(options: &Options, configured: Option<&Path>) -> Result<Option<Self>> {
        let Some(path) = options.calibration.as_deref().or(configured) else { return Ok(None) };
        let corrector = Corrector::new(Calibration::read(path)?);
        Ok(Some(Self { path: path.into(), corrector, changes: Vec::new(), corrected: 0, left: 0 }))
    }

    /// Compares its settings with those of a run of the resolved `config`, and notes itself there.
    pub fn begin(&mut self, config: &Value, stream: Stream, run: &mut RunWriter) {
        let now = settings_of(config, stream.sample_rate_hz.into());
        self.changes = self.corrector.calibration.changes(&now);
        run.set("calibration", self.record());
    }

    pub fn apply(&mut self, frame: &mut Frame) {
        let before = self.corrected;
        for row in frame.estimates.iter_mut() {
            if !row.estimate.layout.name.ends_with(TURNS_SUFFIX) {
                let fits = self.corrector.apply(&mut row.estimate);
                *(if fits { &mut self.corrected } else { &mut self.left }) += 1;
            }
        }
        if self.corrected > before {
            frame.truth.clear();
            let delays_s = delay_s(frame).zip(self.corrector.calibration.latency_s);
            if let Some((delay_s, latency_s)) = delays_s {
                frame.details.set("calibrated_delay_s", delay_s - latency_s);
            }
        }
    }

    /// Counts an estimate that an earlier process has saved in `set`.
    pub fn recount(&mut self, set: &str) {
        let is_corrected = set.contains(CALIBRATED_SUFFIX);
        self.corrected += u64::from(is_corrected);
        self.left += u64::from(!is_corrected && !set.contains(TURNS_SUFFIX));
    }

    /// The `calibration` of `run.json`.
    pub fn record(&self) -> Value {
        json!({
            "file": self.path.display().to_string(),
            "calibration_version": self.corrector.calibration.calibration_version,
            "changed_settings": self.changes,
            "corrected_estimates": self.corrected,
            "uncorrected_estimates": self.left,
        })
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> + use<> {
        let (path, changes, left) = (self.path.display(), self.changes.join(", "), self.left);
        let stale = (!changes.is_empty())
            .then(|| format!("settings have changed since {path} was made: {changes}"));
        let unfit = (left > 0).then(|| {
            format!(
                "{left} estimates have other links, tones or taps than {path}, and are left raw"
            )
        });
        stale.into_iter().chain(unfit).map(|problem| problem + "; calibrate again")
    }
}
