//! Writes a run so that it can be read at any moment.
//!
//! Rows reach their files before the array headers count them, those before the lines that name
//! them, and the lines before `run.json` counts them.

mod extend;

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::exhibits::Exhibits;
use super::funnel::Saved;
use super::line::{Kept, write_line};
use super::lock::Lock;
use super::sets::{SetInfo, Sets};
use super::{FORMAT_VERSION, FRAMES, folder};
use crate::phy::{Frame, Funnel};
use crate::{Error, Result};
pub(crate) use extend::sets_of;

/// Lines are gathered up to this size.
const LINES_BYTES: usize = 1 << 18;

/// Writes a run folder, or only keeps a run's totals.
#[derive(Default)]
pub struct RunWriter {
    folder: Option<PathBuf>,
    force: bool,
    lock: Option<Lock>,
    /// Whether it goes on with the run in the folder.
    is_taken_up: bool,
    kept: Kept,
    /// `frames.jsonl`, once the folder is made.
    frames_file: Option<File>,
    sets: Sets,
    exhibits: Exhibits,
    /// The set and the row of each estimate of the frame at hand.
    rows: Vec<(usize, u64)>,
    lines: Vec<u8>,
    committed_bytes: u64,
    frames: u64,
    committed_frames: u64,
    funnel: Funnel,
    extras: Map<String, Value>,
    /// The last checkpoint whose frames are committed, and a later one.
    checkpoint: Option<Value>,
    pending_checkpoint: Option<Value>,
    is_interrupted: bool,
    /// After a failed write the files stay as they were last committed.
    has_failed: bool,
}

impl RunWriter {
    /// Checks that `folder` is new or empty or, with `force`, an earlier run that nothing else is
    /// writing. Nothing is written or removed until the first frame or flush.
    pub fn new(folder: &Path, force: bool) -> Result<Self> {
        let folder: PathBuf = folder.components().collect();
        let lock = Lock::take(&folder)?;
        folder::check(&folder, force)?;
        Ok(Self { folder: Some(folder), force, lock, ..Self::default() })
    }

    /// A run that writes nothing and keeps its totals.
    pub fn without_folder() -> Self {
        Self::default()
    }

    /// Whether the lines hold the payloads' bytes.
    pub fn keep_payload(&mut self, keep: bool) {
        self.kept.payload = keep;
    }

    /// Whether the lines hold the phase and the timing of each data symbol.
    pub fn keep_tracking(&mut self, keep: bool) {
        self.kept.tracking = keep;
    }

    /// Sets a further key of `run.json`. A value that JSON cannot hold becomes `null`.
    pub fn set(&mut self, key: &str, value: impl Serialize) {
        self.extras.insert(key.to_owned(), serde_json::to_value(value).unwrap_or_default());
    }

    /// Sets the `funnel` of `run.json`.
    pub fn set_funnel(&mut self, funnel: &Funnel) {
        self.funnel.clone_from(funnel);
    }

    /// The sets so far, in the order of their first rows.
    pub fn sets(&self) -> impl Iterator<Item = &SetInfo> {
        self.sets.iter()
    }

    /// Adds the next frame.
    pub fn add(&mut self, frame: &Frame) -> Result<()> {
        self.attempt(|run| {
            run.rows.clear();
            for row in frame.estimates.iter() {
                run.rows.push(run.sets.add(&row.estimate, run.folder.as_deref())?);
            }
            if let Some(folder) = &run.folder {
                run.exhibits.add(run.frames, frame, folder)?;
                let rows = run.rows.iter().map(|&(set, row)| (run.sets.name(set), row));
                write_line(&mut run.lines, run.frames, frame, rows, run.kept);
            }
            run.frames += 1;
            if run.lines.len() >= LINES_BYTES { run.commit() } else { Ok(()) }
        })
    }

    /// Saves every frame so far, as a run that is not complete.
    pub fn flush(&mut self) -> Result<()> {
        self.attempt(|run| run.commit().and_then(|()| run.write_summary(false)))
    }

    /// Notes that the input was not read to its end, so the run never says that it is complete.
    pub fn interrupt(&mut self) {
        self.is_interrupted = true;
    }

    /// Saves what can be saved of a run that `cause` has ended. One that had not started leaves
    /// nothing.
    pub fn abandon(&mut self, cause: &Error) {
        self.interrupt();
        self.set("error", cause.to_string());
        // The cause is what the user needs to hear, not a further failure.
        if self.frames_file.is_some() && self.flush().is_err() {
            self.write_summary(false).ok();
        }
    }

    /// Closes the run and returns its `run.json`.
    pub fn finish(mut self) -> Result<Value> {
        let complete = !self.is_interrupted;
        self.attempt(|run| run.commit().and_then(|()| run.write_summary(complete)))?;
        Ok(self.summary(complete))
    }

    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if self.has_failed {
            return Err(Error::Failed("the run is closed, since a write to it failed".into()));
        }
        let outcome = self.start().and_then(|()| work(self));
        self.has_failed = outcome.is_err();
        outcome
    }

    fn start(&mut self) -> Result<()> {
        let (Some(folder), None) = (&self.folder, &self.frames_file) else { return Ok(()) };
        let (folder, summary) = (folder.clone(), self.summary(false));
        self.frames_file = Some(if self.is_taken_up {
            self.cut_back(&folder)?
        } else {
            folder::start(&folder, self.force, &summary, &mut self.lock)?
        });
        Ok(())
    }

    fn commit(&mut self) -> Result<()> {
        self.sets.commit()?;
        self.folder.iter().try_for_each(|folder| self.exhibits.commit(folder))?;
        if let (Some(folder), Some(file)) = (&self.folder, &mut self.frames_file)
            && let Err(error) = file.write_all(&self.lines)
        {
            // A full disk must not leave half a line.
            file.set_len(self.committed_bytes).ok();
            return Err(Error::io("write", &folder.join(FRAMES))(error));
        }
        self.committed_bytes += self.lines.len() as u64;
        self.committed_frames = self.frames;
        self.lines.clear();
        self.checkpoint = self.pending_checkpoint.take().or(self.checkpoint.take());
        Ok(())
    }

    fn write_summary(&self, complete: bool) -> Result<()> {
        let Some(folder) = &self.folder else { return Ok(()) };
        folder::write_summary(folder, &self.summary(complete))
    }

    /// What `run.json` would hold now.
    pub(crate) fn summary(&self, complete: bool) -> Value {
        let Saved { funnel, rejections } = Saved::of(&self.funnel);
        let mut summary = json!({
            "format_version": FORMAT_VERSION,
            "pilotwave_version": env!("CARGO_PKG_VERSION"),
            "complete": complete,
            "frames": self.committed_frames,
            "funnel": funnel,
            "rejections": rejections,
            "sets": self.sets.summary(),
        });
        self.exhibits.describe(&mut summary);
        for (key, value) in &self.extras {
            if summary.get(key).is_none() {
                summary[key] = value.clone();
            }
        }
        if let Some(checkpoint) = self.checkpoint.as_ref().filter(|_| !complete) {
            summary["checkpoint"] = checkpoint.clone();
        }
        summary
    }
}
