//! Writes a refined run: a run folder of its own, made from the rows of another.

use std::fs::{self, File};
use std::io::{BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::sets::Sets;
use super::{FRAMES, Run, RunWriter, SET_FILES, SETS, SUMMARY, folder};
use crate::estimate::Estimate;
use crate::{Error, Result};

/// The folder in a run, and the key in its `run.json`.
pub(crate) const REFINED: &str = "refined";
/// What says nothing of the new rows.
const RAW_KEYS: [&str; 7] = [
    REFINED,
    "truth_frame",
    "constellations",
    "nmse_db",
    "measured_nmse_db",
    "reported_nmse_db",
    "ls_bound_db",
];

/// Until it is finished, its folder is an incomplete run with no frames.
pub(crate) struct RefinedWriter<'a> {
    raw: &'a Run,
    folder: PathBuf,
    is_inside: bool,
    summary: Value,
    sets: Sets,
    lines: BufWriter<File>,
    /// It has made the folder, and holds it against other writers.
    _empty: RunWriter,
}

impl<'a> RefinedWriter<'a> {
    /// Starts a run in `folder`, or else inside `raw`.
    pub fn new(raw: &'a Run, folder: Option<&Path>, force: bool) -> Result<Self> {
        let is_inside = folder.is_none();
        let folder =
            folder.map_or_else(|| raw.folder().join(REFINED), |f| f.components().collect());
        if folder.canonicalize().is_ok_and(|own| raw.folder().canonicalize().ok() == Some(own)) {
            let problem = "this is the run itself, whose estimates are never replaced";
            return Err(Error::file(&folder, problem, "leave out -o, or name another folder"));
        }
        // A user's own files may be left from an earlier one.
        let is_left = is_inside && folder.is_dir() && !folder.join(SUMMARY).exists();
        if is_left {
            folder::write_summary(&folder, &RunWriter::without_folder().summary(false))?;
        }
        let mut empty = RunWriter::new(&folder, force || is_left)?;
        empty.set("refinement", json!({}));
        empty.flush()?;
        let path = folder.join(FRAMES);
        let lines = BufWriter::new(File::create(&path).map_err(Error::io("write", &path))?);
        let mut summary = raw.summary().clone();
        if let Some(keys) = summary.as_object_mut() {
            keys.retain(|key, _| !RAW_KEYS.contains(&key.as_str()));
        }
        Ok(Self { raw, folder, is_inside, summary, sets: Sets::default(), lines, _empty: empty })
    }

    /// Adds a row, and returns the name of its set and its place there.
    pub fn add_row(&mut self, estimate: &Estimate) -> Result<(&str, u64)> {
        let (set, row) = self.sets.add(estimate, Some(&self.folder))?;
        Ok((self.sets.name(set), row))
    }

    /// Adds the line of the next frame.
    pub fn add_line(&mut self, line: &Value) -> Result<()> {
        writeln!(self.lines, "{line}").map_err(Error::io("write", &self.folder.join(FRAMES)))
    }

    /// Closes the run. Its `record` goes into its `run.json`, and into that of a run that holds it.
    pub fn finish(mut self, record: Value) -> Result<()> {
        self.sets.commit()?;
        self.lines.flush().map_err(Error::io("write", &self.folder.join(FRAMES)))?;
        self.summary["sets"] = self.sets.summary();
        self.summary["refinement"] = record.clone();
        folder::write_summary(&self.folder, &self.summary)?;
        if !self.is_inside {
            return Ok(());
        }
        let mut summary = self.raw.summary().clone();
        summary[REFINED] = record;
        folder::write_summary(self.raw.folder(), &summary)
    }
}

/// Removes the refined run inside the run in `folder`, whose rows are about to change. A user's own
/// files stay.
pub(super) fn remove(folder: &Path) -> Result<()> {
    let refined = folder.join(REFINED);
    if !Run::open(&refined).is_ok_and(|run| run.summary().get("refinement").is_some()) {
        return Ok(());
    }
    let sets = fs::read_dir(refined.join(SETS)).into_iter().flatten().flatten();
    let sets: Vec<PathBuf> = sets.map(|set| set.path()).filter(|set| set.is_dir()).collect();
    let arrays = sets.iter().flat_map(|set| SET_FILES.map(|name| set.join(name)));
    for file in [SUMMARY, FRAMES].map(|name| refined.join(name)).into_iter().chain(arrays) {
        match fs::remove_file(&file) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            outcome => outcome.map_err(Error::io("remove", &file))?,
        }
    }
    for emptied in sets.into_iter().chain([refined.join(SETS), refined]) {
        fs::remove_dir(emptied).ok();
    }
    Ok(())
}
