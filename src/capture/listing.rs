//! Tells captures from other files, without reading their samples.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::CaptureOptions;
use super::sigmf::Pair;
use crate::{Error, Result};

/// The files of the capture at `path`, with the one that names it first, or `None` if it is no
/// capture. Any file can be raw samples once `options` give a type.
pub fn files_of(path: &Path, options: &CaptureOptions) -> Option<Vec<PathBuf>> {
    let pair = Pair::named(path);
    if pair.meta.is_file() {
        return Some(vec![pair.meta, pair.data]);
    }
    (path.is_file() && options.format.is_some()).then(|| vec![path.to_owned()])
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
