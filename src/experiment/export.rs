//! A run into another program's format.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::output::write_file;
use super::replay::channel_file;
use crate::run::export::{Annotated, Mat, Pcapng, SetRows, Table, write_csv, write_npz};
use crate::run::{Run, Selection};
use crate::{Error, Result};

/// What a run can be exported to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ExportFormat {
    /// The estimates, for MATLAB, Octave and SciPy
    Mat,
    /// The estimates, for NumPy
    Npz,
    /// The estimates, with a line for each tone or tap of each link
    Csv,
    /// The frames as annotations on the capture, for inspectrum and IQEngine
    Sigmf,
    /// One estimate as a channel file, to be replayed with model = "file"
    Channel,
    /// The packets of a Wi-Fi run with radiotap headers, for Wireshark
    Pcapng,
}

/// How a run is exported.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The sets and the frames to take.
    pub selection: Selection,
    /// For SigMF: where the capture is, if not where the run read it.
    pub capture: Option<PathBuf>,
    /// Replaces a file that exists.
    pub force: bool,
}

/// What an export wrote.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Exported {
    /// The file. That of SigMF has the extension `sigmf-meta`.
    pub path: PathBuf,
    /// The number of items.
    pub count: u64,
    /// What one item is called, such as `packet`.
    pub item: &'static str,
    /// For a channel: the `set`, `row` and `frame` that it was made from, and its `misfit_db`.
    pub measured: Option<Value>,
}

/// Writes `run` to `path`, or to standard output for `-`. A file appears whole or not at all.
pub fn export(
    run: &Run,
    format: ExportFormat,
    path: &Path,
    options: &ExportOptions,
) -> Result<Exported> {
    let ExportOptions { selection, capture, force } = options;
    selection.check(run)?;
    if capture.is_some() && format != ExportFormat::Sigmf {
        return Err(Error::setting("--capture", "it is for --to sigmf", "leave it out"));
    }
    let done = |count, item| Exported { path: path.to_owned(), count, item, measured: None };
    let rows = |write: &dyn Fn(&Table<'_>) -> Result<()>| {
        let table = Table::new(run, selection)?;
        write(&table).map(|()| done(table.sets.iter().map(SetRows::count).sum(), "row"))
    };
    match format {
        ExportFormat::Mat => rows(&|table| {
            let mat = Mat::new(table)?;
            write_whole(path, *force, |output| mat.write(output))
        }),
        ExportFormat::Npz => rows(&|table| write_whole(path, *force, |to| write_npz(table, to))),
        ExportFormat::Csv => rows(&|table| write_whole(path, *force, |to| write_csv(table, to))),
        ExportFormat::Sigmf => {
            annotate(&Annotated::new(run, selection, capture.as_deref())?, path, *force)
        }
        ExportFormat::Channel => {
            let file = channel_file(run, selection)?;
            write_whole(path, *force, |output| writeln!(output, "{file}"))?;
            let links = file["links"].as_array().map_or(0, Vec::len) as u64;
            Ok(Exported { measured: Some(file["measured"].clone()), ..done(links, "link") })
        }
        ExportFormat::Pcapng => {
            let pcapng = Pcapng::new(run, selection)?;
            Ok(done(write_whole(path, *force, |output| pcapng.write(output))?, "packet"))
        }
    }
}

fn annotate(annotated: &Annotated<'_>, path: &Path, force: bool) -> Result<Exported> {
    let (path, link) =
        if is_stream(path) { (path.to_owned(), None) } else { annotated.files(path, force)? };
    let count = write_whole(&path, force, |output| annotated.write(output))?;
    if let Some(link) = link {
        annotated.link(&link).inspect_err(|_| drop(fs::remove_file(&path)))?;
    }
    Ok(Exported { path, count, item: "annotation", measured: None })
}

/// Whether `path` is standard output, a pipe or a device.
fn is_stream(path: &Path) -> bool {
    let is_special = path.exists() && !path.is_file() && !path.is_dir();
    is_special || ["-", "/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&path)
}

/// Has `fill` write a draft, which then takes the place of `path`.
fn write_whole<T: Default>(
    path: &Path,
    force: bool,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> Result<T> {
    let mut result = T::default();
    let fill = |output: &mut dyn Write| fill(output).map(|own| result = own);
    if is_stream(path) || path.is_dir() {
        write_file(path, true, fill)?;
        return Ok(result);
    }
    if !force && path.symlink_metadata().is_ok() {
        return Err(Error::file(path, "it exists", "choose another name, or give --force"));
    }
    let mut name = std::ffi::OsString::from(".");
    name.push(path.file_name().unwrap_or_default());
    name.push(format!(".{}.draft", std::process::id()));
    let draft = path.with_file_name(name);
    write_file(&draft, true, fill)
        .and_then(|()| fs::rename(&draft, path).map_err(Error::io("write", path)))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
        .map_err(|error| match error {
            Error::Io { action, path: own, source } if own == draft => {
                Error::io(action, path)(source)
            }
            other => other,
        })?;
    Ok(result)
}
