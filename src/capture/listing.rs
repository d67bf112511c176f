//! Tells captures from other files, without reading their samples.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::CaptureOptions;
use super::containers::{Kind, csv, gnuradio, recognise, sigmf};
use super::names::Hints;
use super::origin::Origin;
use crate::{Error, Result};

/// The files of the capture at `path`, with the one that names it first, or `None` if it is no
/// capture. Any file but text can be raw samples once `options` give a type. A damaged capture
/// counts as one, so that opening it can say what is wrong.
pub fn files_of(path: &Path, options: &CaptureOptions) -> Option<Vec<PathBuf>> {
    let recording = sigmf::Pair::found(path);
    let beside = recording.meta.is_file().then(|| sigmf::files(&recording.meta)).flatten();
    if let Some(files) = beside.filter(|files| !path.is_file() || files.iter().any(|f| f == path)) {
        return Some(files);
    }
    if !path.is_file() {
        return None;
    }
    if let Some((data, headers)) = gnuradio::detached(path) {
        return Some(vec![data, headers]);
    }
    let is_raw = options.format.or(Hints::of(path).format).is_some() || path == recording.data;
    let Ok((origin, kind)) = Origin::at(path).and_then(|origin| recognise(&origin, is_raw)) else {
        return Some(vec![path.to_owned()]);
    };
    let is_capture = match kind {
        Kind::Json => return sigmf::files(path),
        Kind::Text => csv::has_rows(&origin),
        Kind::Unknown => is_raw,
        Kind::Foreign(..) => false,
        _ => true,
    };
    is_capture.then(|| vec![path.to_owned()])
}

/// One path for each capture in `folder`, in the order of their names. Hidden files and folders
/// within it are left out.
pub fn captures_in(folder: &Path, options: &CaptureOptions) -> Result<Vec<PathBuf>> {
    let mut captures = Vec::new();
    for entry in folder.read_dir().map_err(Error::io("read", folder))? {
        let entry = entry.map_err(Error::io("read", folder))?;
        if entry.path().is_file() && !entry.file_name().to_string_lossy().starts_with('.') {
            captures.extend(files_of(&entry.path(), options));
        }
    }
    let parts: HashSet<&PathBuf> = captures.iter().flat_map(|files| &files[1..]).collect();
    let heads = captures.iter().map(|files| &files[0]).filter(|head| !parts.contains(head));
    let mut heads: Vec<PathBuf> = heads.cloned().collect();
    heads.sort();
    heads.dedup();
    Ok(heads)
}
