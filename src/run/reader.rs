//! Reads a run folder.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use super::exhibits::{Constellation, POINTS_IN_ROW};
use super::{
    AXIS, FORMAT_VERSION, FRAMES, H, MEASURED, POINTS, PROFILE, SETS, SUMMARY, TRUTH, VARIANCE, npy,
};
use crate::estimate::{Domain, Estimate, EstimateLayout};
use crate::{Complex, Error, Result};

/// A run folder, complete or not, as far as its `run.json` vouches for it.
#[derive(Clone, Debug)]
pub struct Run {
    folder: PathBuf,
    summary: Value,
}

#[derive(Deserialize)]
struct SetSummary {
    domain: Domain,
    shape: [usize; 4],
    transmitters: Vec<u32>,
}

impl Run {
    /// Opens the run in `folder`.
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(SUMMARY);
        let no_run = |problem| Error::file(folder, problem, "name the output folder of a run");
        if !path.is_file() {
            return Err(no_run("there is no run.json here"));
        }
        let file = File::open(&path).map_err(Error::io("read", &path))?;
        let summary: Value = serde_json::from_reader(BufReader::new(file)).unwrap_or_default();
        let is_ours = summary["frames"].is_u64() && summary["pilotwave_version"].is_string();
        match summary["format_version"].as_u64().filter(|_| is_ours) {
            Some(FORMAT_VERSION) => Ok(Self { folder: folder.to_owned(), summary }),
            Some(version) => {
                let problem = format!("its format_version is {version}, not {FORMAT_VERSION}");
                Err(Error::file(&path, problem, "use the pilotwave that wrote it"))
            }
            None => Err(no_run("its run.json is damaged or not pilotwave's")),
        }
    }

    /// Where it lies.
    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    /// Its `run.json`.
    pub fn summary(&self) -> &Value {
        &self.summary
    }

    /// The line of each frame in turn.
    pub fn frames(&self) -> Result<impl Iterator<Item = Result<Value>> + use<>> {
        let path = self.folder.join(FRAMES);
        let mut lines =
            BufReader::new(File::open(&path).map_err(Error::io("read", &path))?).lines();
        Ok((1..=self.summary["frames"].as_u64().unwrap_or(0)).map(move |number| {
            let line = lines.next().transpose().map_err(Error::io("read", &path))?;
            serde_json::from_str(&line.unwrap_or_default()).map_err(|_| {
                let problem = format!("line {number} is missing or damaged");
                Error::file(&path, problem, "copy the run again")
            })
        }))
    }

    /// One row of the set called `name`.
    pub fn estimate(&self, name: &str, row: u64) -> Result<Estimate> {
        let absent = |problem| Error::file(&self.folder, problem, "see `sets` in its run.json");
        let SetSummary { domain, shape: [rows, receivers, count, entries], transmitters } =
            SetSummary::deserialize(&self.summary["sets"][name])
                .ok()
                .filter(|set| set.shape[2] == set.transmitters.len())
                .ok_or_else(|| absent(format!("the run has no set {name:?}")))?;
        if row >= rows as u64 {
            return Err(absent(format!("the set {name} has {rows} rows, so no row {row}")));
        }
        let file = |file: &str| self.folder.join(SETS).join(name).join(file);
        let cells = count.saturating_mul(entries);
        let layout = EstimateLayout {
            name: name.to_owned(),
            domain,
            axis: npy::read(&file(AXIS), 0, entries)?,
            transmitters,
            measured: npy::read::<u8>(&file(MEASURED), 0, cells)?.iter().map(|&b| b != 0).collect(),
            profile: npy::read(&file(PROFILE), 0, cells)?,
        };
        let mut estimate = Estimate { layout: Arc::new(layout), receivers, ..Estimate::default() };
        self.read_row(name, row, &mut estimate)?;
        Ok(estimate)
    }

    /// Reads a row of the set called `name` into `estimate`, which has that set's layout.
    pub(crate) fn read_row(&self, name: &str, row: u64, estimate: &mut Estimate) -> Result<()> {
        let set = self.folder.join(SETS).join(name);
        let links = estimate.receivers.saturating_mul(estimate.transmitters());
        estimate.h =
            npy::read(&set.join(H), row, links.saturating_mul(estimate.layout.axis.len()))?;
        estimate.variance = npy::read(&set.join(VARIANCE), row, links)?;
        Ok(())
    }

    /// The `count` entries of the true channel of the frame `truth_frame`.
    pub(crate) fn truth(&self, count: usize) -> Result<Vec<Complex>> {
        npy::read(&self.folder.join(TRUTH), 0, count)
    }

    /// The equalised points that the run has kept.
    pub(crate) fn constellations(&self) -> Result<Vec<Constellation>> {
        let mut all =
            Vec::<Constellation>::deserialize(&self.summary["constellations"]).unwrap_or_default();
        for (row, Constellation { points, .. }) in (0..).zip(&mut all) {
            *points = npy::read(&self.folder.join(POINTS), row, POINTS_IN_ROW)?;
            points.retain(|point| point.is_finite());
        }
        Ok(all)
    }
}
