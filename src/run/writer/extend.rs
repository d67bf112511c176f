//! Takes up a run that was cut short, and appends whole runs to a new one.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{LINES_BYTES, RunWriter};
use crate::run::lock::Lock;
use crate::run::{FRAMES, Run, SUMMARY, folder};
use crate::{Error, Result};

/// Sees each line of a run that is read back.
type EachLine<'a> = &'a mut dyn FnMut(&Value);

/// For each set of a shard, its name in the whole and the rows that the whole had before.
type Renumbering = HashMap<String, (String, u64)>;

impl RunWriter {
    /// A writer that would replace the run in `folder`, and that run if there is one.
    pub(crate) fn reopen(folder: &Path) -> Result<(Self, Option<Run>)> {
        let mut writer = Self::new(folder, true)?;
        let run = folder.join(SUMMARY).exists().then(|| Run::open(folder)).transpose()?;
        // Without the lock, a run that is there now may have come since the check.
        if writer.lock.is_none() {
            writer.lock = Lock::take(folder)?;
        }
        writer.force = run.is_some();
        Ok((writer, run))
    }

    /// Notes the `state` from which the run can go on after the frames so far. It is saved with them.
    pub(crate) fn checkpoint(&mut self, state: impl Serialize) {
        let mut state = serde_json::to_value(state).unwrap_or_default();
        state["points"] = self.exhibits.lengths().into();
        self.pending_checkpoint = Some(state);
    }

    /// The frames so far.
    pub(crate) fn frames(&self) -> u64 {
        self.frames
    }

    /// Goes on after the first `frames` of `run`, which lies in this writer's folder. What it holds
    /// beyond those is removed at the first frame or flush.
    pub(crate) fn take_up(&mut self, run: &Run, frames: u64, each: EachLine<'_>) -> Result<()> {
        let mut rows = HashMap::<String, u64>::new();
        read_lines(run, frames, |text, line| {
            for name in sets_of(line) {
                *rows.entry(name.to_owned()).or_default() += 1;
            }
            self.committed_bytes += text.len() as u64;
            each(line);
            Ok(())
        })?;
        for name in set_names(run) {
            rows.remove(name).map_or(Ok(()), |rows| self.sets.take_up(run, name, rows))?;
        }
        if let Some(name) = rows.keys().next() {
            return Err(damaged(run, format!("its frames name a set {name:?} that it lacks")));
        }
        self.checkpoint = run.summary().get("checkpoint").cloned();
        let lengths = Vec::<usize>::deserialize(&run.summary()["checkpoint"]["points"]);
        for (mut saved, length) in
            run.constellations()?.into_iter().zip(lengths.unwrap_or_default())
        {
            saved.points.truncate(length);
            self.exhibits.append(&saved);
        }
        (self.frames, self.committed_frames, self.is_taken_up) = (frames, frames, true);
        Ok(())
    }

    /// Removes all beyond the frames that were taken up, in the reverse of the order of writing.
    pub(super) fn cut_back(&mut self, folder: &Path) -> Result<File> {
        self.exhibits.count_as_committed();
        self.write_summary(false)?;
        let path = folder.join(FRAMES);
        let cut = |mut file: File| {
            file.set_len(self.committed_bytes)?;
            file.seek(SeekFrom::End(0)).map(|_| file)
        };
        let file = File::options().write(true).open(&path).and_then(cut);
        let file = file.map_err(Error::io("write", &path))?;
        self.sets.cut_back()?;
        folder::clear(folder, &|name| self.sets.iter().any(|set| name == set.name.as_str()))?;
        if self.exhibits.lengths().is_empty() {
            folder::remove_points(folder)?;
        }
        Ok(file)
    }

    /// Adds every frame of the complete run `shard`, as if they had been added one by one.
    pub(crate) fn append(&mut self, shard: &Run, each: EachLine<'_>) -> Result<()> {
        self.attempt(|run| {
            let mut sets = Renumbering::new();
            for name in set_names(shard) {
                let (index, before) = run.sets.append(shard, name, run.folder.as_deref())?;
                sets.insert(name.to_owned(), (run.sets.name(index).to_owned(), before));
            }
            shard.constellations()?.iter().for_each(|saved| run.exhibits.append(saved));
            let frames = shard.summary()["frames"].as_u64().unwrap_or(0);
            read_lines(shard, frames, |text, line| {
                let text = renumbered(text, run.frames, &sets)
                    .ok_or_else(|| damaged(shard, "a line names no row of its sets".into()))?;
                run.lines.extend_from_slice(text.as_bytes());
                run.frames += 1;
                each(line);
                if run.lines.len() >= LINES_BYTES { run.commit() } else { Ok(()) }
            })
        })
    }
}

/// In the order of their first rows.
fn set_names(run: &Run) -> impl Iterator<Item = &str> {
    run.summary()["sets"].as_object().into_iter().flatten().map(|(name, _)| name.as_str())
}

/// The set of each of a line's estimates.
pub(crate) fn sets_of(line: &Value) -> impl Iterator<Item = &str> {
    line["estimates"].as_array().into_iter().flatten().filter_map(|row| row["set"].as_str())
}

fn damaged(run: &Run, problem: String) -> Error {
    Error::file(run.folder(), problem, "copy the run again, or replace it with --force")
}

/// Gives `each` the first `frames` lines, as they stand and as JSON.
fn read_lines(
    run: &Run,
    frames: u64,
    mut each: impl FnMut(&str, &Value) -> Result<()>,
) -> Result<()> {
    let path = run.folder().join(FRAMES);
    let mut file = BufReader::new(File::open(&path).map_err(Error::io("read", &path))?);
    let mut text = String::new();
    for index in 0..frames {
        text.clear();
        file.read_line(&mut text).map_err(Error::io("read", &path))?;
        let line: Value = serde_json::from_str(&text).unwrap_or_default();
        if line["index"] != index || !text.ends_with('\n') {
            let problem = format!("line {} of {FRAMES} is missing or damaged", index + 1);
            return Err(damaged(run, problem));
        }
        each(&text, &line)?;
    }
    Ok(())
}

/// A line with another index and other rows. It is changed as text, so that every number keeps its
/// digits.
fn renumbered(text: &str, index: u64, sets: &Renumbering) -> Option<String> {
    const SET: &str = "\"set\":\"";
    const ROW: &str = "\",\"row\":";
    let mut pieces = text.strip_prefix("{\"index\":")?.split_once(',')?.1.split(SET);
    let mut line = format!("{{\"index\":{index},{}", pieces.next()?);
    for piece in pieces {
        let (name, rest) = piece.split_once(ROW)?;
        let ((name, before), (row, rest)) = (sets.get(name)?, rest.split_once(',')?);
        let row = before.checked_add(row.parse().ok()?)?;
        line.extend([SET, name, ROW, &row.to_string(), ",", rest]);
    }
    Some(line)
}
