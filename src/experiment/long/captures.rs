//! Finds the captures of a batch, and names the run of each.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

use crate::capture::{CaptureOptions, captures_in, files_of};
use crate::{Error, Result};

/// Extensions that follow another.
const WRAPPERS: [&str; 4] = ["gz", "zst", "zstd", "tar"];

/// One capture of several.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedCapture {
    /// Where it is.
    pub path: PathBuf,
    /// Its run's folder within the batch's: its path from the folder that holds all the captures,
    /// without the extension unless that alone tells it from another.
    pub name: PathBuf,
}

/// The captures that `inputs` name or, as folders, hold. Each comes once, even if both of its
/// files are named.
pub fn name_captures(inputs: &[PathBuf], options: &CaptureOptions) -> Result<Vec<NamedCapture>> {
    let mut paths = Vec::new();
    for input in inputs {
        if input == Path::new("-") {
            let problem = "standard input cannot be one of several captures";
            return Err(Error::setting("INPUT", problem, "receive it alone"));
        }
        let head = files_of(input, options).and_then(|files| files.into_iter().next());
        if head.is_some() || !input.is_dir() {
            paths.push(head.unwrap_or_else(|| input.clone()));
            continue;
        }
        let found = captures_in(input, options)?;
        if found.is_empty() {
            let cure = "name the files, or describe raw ones with --format and --rate";
            return Err(Error::file(input, "this folder holds no capture", cure));
        }
        paths.extend(found);
    }
    let mut seen = HashSet::new();
    let placed = paths.into_iter().map(|path| (whole(&path), path));
    let (places, paths): (Vec<_>, Vec<_>) =
        placed.filter(|(place, _)| seen.insert(place.clone())).unzip();
    let named = paths.into_iter().zip(names(&places));
    Ok(named.map(|(path, name)| NamedCapture { path, name }).collect())
}

/// The path from the root, with nothing in it that could lead out of the batch's folder.
fn whole(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
    let real = folder.zip(path.file_name()).map(|(folder, name)| folder.join(name));
    let is_name = |part: &Component<'_>| matches!(part, Component::Normal(_));
    real.as_ref().unwrap_or(&path).components().filter(is_name).collect()
}

fn names(places: &[PathBuf]) -> Vec<PathBuf> {
    let holds_all = |folder: &&Path| places.iter().all(|place| place.starts_with(folder));
    let root = places.first().and_then(|first| first.ancestors().skip(1).find(holds_all));
    let root = root.unwrap_or(Path::new(""));
    let full: Vec<&Path> =
        places.iter().filter_map(|place| place.strip_prefix(root).ok()).collect();
    let short: Vec<PathBuf> = full.iter().map(|path| without_extension(path)).collect();
    // A run must not take the name of another, nor that of a folder of others.
    let mut uses = HashMap::<&Path, usize>::new();
    short
        .iter()
        .flat_map(|name| name.ancestors())
        .for_each(|name| *uses.entry(name).or_default() += 1);
    let choose = |(short, full): (&PathBuf, &&Path)| match uses[short.as_path()] {
        1 => short.clone(),
        _ => full.to_path_buf(),
    };
    short.iter().zip(&full).map(choose).collect()
}

/// The `.4GHz` of `air_2.4GHz` is no extension.
fn without_extension(path: &Path) -> PathBuf {
    let is_named = path.file_stem().is_some_and(|stem| stem != "." && stem != "..");
    match path.extension().and_then(|end| end.to_str()).filter(|_| is_named) {
        Some(end) if WRAPPERS.contains(&end) => without_extension(&path.with_extension("")),
        Some(end) if end.starts_with(char::is_alphabetic) => path.with_extension(""),
        _ => path.to_owned(),
    }
}
