//! The folder of a sweep: what it is a sweep of, and the journal from which it is resumed.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::trial::Trial;
use crate::{Error, Result};

const JOURNAL: &str = "journal.jsonl";
pub const SUMMARY: &str = "sweep.json";
pub const POINTS: &str = "points.csv";
pub const TRIALS: &str = "trials.csv";
/// What the names of the plots start with.
pub const PLOTS: [&str; 3] = ["error", "parts", "frame-errors"];

/// The trials that are done, by point and number.
pub type Done = BTreeMap<(usize, u64), Trial>;

/// A folder that this sweep alone writes to. The journal's first line says which sweep that is, and
/// each later one is a trial.
pub struct Folder {
    pub path: PathBuf,
    journal: File,
}

impl Folder {
    /// Opens it for the sweep of `identity`, and gives the trials to `resume` from.
    pub fn open(path: &Path, identity: &Value, resume: bool, force: bool) -> Result<(Self, Done)> {
        let file = path.join(JOURNAL);
        if !file.exists() && fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(Error::file(
                path,
                "it holds files, and no sweep",
                "name a new or empty folder",
            ));
        }
        fs::create_dir_all(path).map_err(Error::io("create", path))?;
        let opened = File::options().read(true).append(true).create(true).open(&file);
        let mut folder =
            Self { path: path.to_owned(), journal: opened.map_err(Error::io("create", &file))? };
        if let Err(TryLockError::WouldBlock) = folder.journal.try_lock() {
            return Err(Error::file(
                path,
                "another sweep is writing to it",
                "wait for that to end",
            ));
        }
        let mut text = Vec::new();
        folder.journal.read_to_end(&mut text).map_err(Error::io("read", &file))?;
        // A kill may have torn the last line.
        text.truncate(text.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1));
        let done = match (text.is_empty(), resume, force) {
            (false, true, _) => read(&text, identity, &file)?,
            (false, false, false) => {
                return Err(Error::file(
                    path,
                    "it holds a sweep",
                    "give --resume to go on, or --force to start anew",
                ));
            }
            _ => {
                text.clear();
                Done::new()
            }
        };
        folder.journal.set_len(text.len() as u64).map_err(Error::io("write", &file))?;
        folder.remove_results()?;
        if text.is_empty() {
            folder.append(identity)?;
        }
        Ok((folder, done))
    }

    /// Adds a line to the journal, in one write.
    pub fn append(&mut self, entry: &impl serde::Serialize) -> Result<()> {
        let line = serde_json::to_string(entry).expect("an entry is plain data") + "\n";
        self.journal
            .write_all(line.as_bytes())
            .map_err(Error::io("write", &self.path.join(JOURNAL)))
    }

    /// Removes what the last summary lists, so that no result outlives its trials.
    fn remove_results(&self) -> Result<()> {
        let summary = fs::read(self.path.join(SUMMARY)).unwrap_or_default();
        let summary: Value = serde_json::from_slice(&summary).unwrap_or_default();
        let is_plot = |name: &&str| {
            name.ends_with(".svg")
                && !name.contains(['/', '\\'])
                && PLOTS.iter().any(|start| name.starts_with(start))
        };
        let plots = summary["plots"]
            .as_array()
            .into_iter()
            .flatten()
            .filter_map(Value::as_str)
            .filter(is_plot);
        for file in plots.chain([POINTS, TRIALS, SUMMARY]).map(|name| self.path.join(name)) {
            match fs::remove_file(&file) {
                Err(cause) if cause.kind() != ErrorKind::NotFound => {
                    return Err(Error::io("remove", &file)(cause));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn read(text: &[u8], identity: &Value, file: &Path) -> Result<Done> {
    let damaged = |line: usize| {
        Error::file(file, format!("its line {line} is damaged"), "start anew with --force")
    };
    let mut lines = text.split_inclusive(|&byte| byte == b'\n');
    let theirs: Value =
        serde_json::from_slice(lines.next().unwrap_or_default()).map_err(|_| damaged(1))?;
    let mut keys = identity.as_object().into_iter().flatten();
    if let Some((key, _)) = keys.find(|(key, value)| theirs[key] != **value) {
        let problem = format!("it is of another sweep, which differs in its {key}");
        return Err(Error::file(file, problem, "repeat the first command, or name another folder"));
    }
    let entry = |(line, number)| {
        let (point, trial, result) = serde_json::from_slice(line).map_err(|_| damaged(number))?;
        Ok(((point, trial), result))
    };
    lines.zip(2..).map(entry).collect()
}
