//! Makes and replaces run folders without ever leaving a broken one or touching other files.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use serde_json::Value;

use super::lock::{Lock, busy};
use super::{
    DRAFT_ARRAY, DRAFT_SET, DRAFT_SUMMARY, FRAMES, POINTS, Run, SET_FILES, SETS, SUMMARY, TRUTH,
};
use crate::{Error, Result};

/// Checks that a run may be written to `folder`.
pub(super) fn check(folder: &Path, force: bool) -> Result<()> {
    let refuse = |problem, cure| Err(Error::file(folder, problem, cure));
    if folder == Path::new("-") {
        return refuse(
            "a run is a folder, not a stream",
            "name a folder; --json prints the totals",
        );
    }
    if folder.symlink_metadata().is_ok() && !folder.is_dir() {
        return refuse("it exists and is not a folder", "choose another name for the run");
    }
    let mut entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        entries => entries.map_err(Error::io("use", folder))?,
    };
    if entries.all(|entry| entry.is_ok_and(|entry| entry.file_name() == DRAFT_SUMMARY)) {
        Ok(())
    } else if Run::open(folder).is_err() {
        refuse("this folder holds files and is not a run", "choose a new or empty folder")
    } else if force {
        Ok(())
    } else {
        refuse("a run exists here", "choose another name, or give --force to replace it")
    }
}

/// Makes `folder` a run with no frames, and returns its `frames.jsonl`. `lock` is the folder's, if
/// that was there when it was checked.
pub(super) fn start(
    folder: &Path,
    force: bool,
    summary: &Value,
    lock: &mut Option<Lock>,
) -> Result<File> {
    if lock.is_none() {
        *lock = Lock::take(folder)?;
    }
    check(folder, force)?;
    if folder.is_dir() {
        fill(folder, summary)?;
    } else {
        *lock = create(folder, summary)?;
    }
    let path = folder.join(FRAMES);
    File::options().write(true).open(&path).map_err(Error::io("write", &path))
}

/// A new folder appears locked, and with its files in it.
fn create(folder: &Path, summary: &Value) -> Result<Option<Lock>> {
    let mut name = std::ffi::OsString::from(".");
    name.push(folder.file_name().unwrap_or_default());
    name.push(format!(".{}.draft", std::process::id()));
    let draft = folder.with_file_name(name);
    fs::create_dir_all(&draft).map_err(Error::io("create", folder))?;
    let lock = Lock::take(&draft)?;
    let refusal =
        |error| if folder.is_dir() { busy(folder) } else { Error::io("create", folder)(error) };
    fill(&draft, summary)
        .and_then(|()| fs::rename(&draft, folder).map_err(refusal))
        .inspect_err(|_| drop(fs::remove_dir_all(&draft)))?;
    Ok(lock)
}

/// Replaces `run.json` in one step.
pub(super) fn write_summary(folder: &Path, summary: &Value) -> Result<()> {
    let (draft, path) = (folder.join(DRAFT_SUMMARY), folder.join(SUMMARY));
    fs::write(&draft, format!("{summary:#}\n"))
        .and_then(|()| fs::rename(&draft, &path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
        .map_err(Error::io("write", &path))
}

/// The summary goes first: from then on the folder claims nothing of an earlier run.
fn fill(folder: &Path, summary: &Value) -> Result<()> {
    write_summary(folder, summary)?;
    // A new file, so that a linked copy of the old one keeps its lines.
    let (draft, frames) = (folder.join(DRAFT_ARRAY), folder.join(FRAMES));
    fs::write(&draft, "")
        .and_then(|()| fs::rename(&draft, &frames))
        .map_err(Error::io("create", &frames))?;
    clear(folder, &|_| false)?;
    remove_points(folder)
}

/// Removes the drafts, what was made from the finished run, and the sets but for those to `keep`.
pub(super) fn clear(folder: &Path, keep: &dyn Fn(&OsStr) -> bool) -> Result<()> {
    super::refined::remove(folder)?;
    let sets = folder.join(SETS);
    fs::create_dir_all(&sets).map_err(Error::io("create", &sets))?;
    remove_sets(&sets, keep).map_err(Error::io("empty", &sets))?;
    for path in [TRUTH, DRAFT_ARRAY].map(|name| folder.join(name)) {
        remove_if_present(&path).map_err(Error::io("remove", &path))?;
    }
    let draft = folder.join(DRAFT_SET);
    remove_set(&draft).map_err(Error::io("remove", &draft))
}

pub(super) fn remove_points(folder: &Path) -> Result<()> {
    let path = folder.join(POINTS);
    remove_if_present(&path).map_err(Error::io("remove", &path))
}

fn remove_sets(sets: &Path, keep: &dyn Fn(&OsStr) -> bool) -> io::Result<()> {
    for entry in fs::read_dir(sets)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() && !keep(&entry.file_name()) {
            remove_set(&entry.path())?;
        }
    }
    Ok(())
}

/// Removes a set's arrays, and its folder unless that holds something else.
fn remove_set(set: &Path) -> io::Result<()> {
    SET_FILES.iter().try_for_each(|name| remove_if_present(&set.join(name)))?;
    fs::remove_dir(set).ok();
    Ok(())
}

fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}
