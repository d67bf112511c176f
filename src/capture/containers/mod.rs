//! The file formats. Each reads its metadata and says where the samples lie.

mod archive;
mod array;
pub(super) mod csv;
pub(super) mod gnuradio;
mod iq_tar;
mod labels;
mod mat;
pub(super) mod npy;
mod raw;
pub(super) mod sigmf;
mod sniff;
pub(super) mod wav;
mod wv;

use std::path::{Path, PathBuf};

pub(super) use sniff::{Kind, recognise};

use super::CaptureOptions;
use super::layout::Layout;
use super::limits::flaw;
use super::names::Hints;
use super::origin::Origin;
use crate::{Error, Result};

/// Describes the capture at `path`, with the channels that `options` add, choose and pair.
pub(super) fn describe(path: &Path, options: &CaptureOptions) -> Result<Layout> {
    options.check()?;
    let mut layout = describe_file(path, options)?;
    for further in &options.channel_files {
        layout = layout.join(describe_file(further, options)?)?;
    }
    if !options.select.is_empty() {
        layout.select(&options.select)?;
    }
    match (options.iq, layout.format.is_real()) {
        (Some(true), true) => layout.pair()?,
        (Some(false), false) => {
            let problem = format!("the samples of {} are complex", layout.shown().display());
            return Err(Error::setting("--real", problem, "leave out --real"));
        }
        (None, true) if layout.channels.len() == 2 && layout.container != "sigmf" => {
            layout.notes.push("two real channels are read; if they are I and Q, give --iq".into());
        }
        _ => {}
    }
    Ok(layout)
}

fn describe_file(path: &Path, options: &CaptureOptions) -> Result<Layout> {
    let layout = match sigmf::beside(path, options)? {
        Some(layout) => layout,
        None => by_content(&existing(path)?, options)?,
    };
    if !options.entries.is_empty() && !["mat", "sigmf-archive"].contains(&layout.container) {
        let problem = format!("{} is no .mat file or SigMF archive", layout.shown().display());
        return Err(Error::setting("--entry", problem, "choose channels with --select"));
    }
    layout.settle(options)
}

fn by_content(path: &Path, options: &CaptureOptions) -> Result<Layout> {
    if let Some((data, headers)) = gnuradio::detached(path) {
        return gnuradio::describe_detached(&data, &headers);
    }
    let is_raw = options.format.or(Hints::of(path).format).is_some();
    let (origin, kind) = recognise(&Origin::at(path)?, is_raw)?;
    let layout = match kind {
        Kind::Unknown => return raw::describe(origin, options),
        Kind::Json => return sigmf::describe(&origin, options),
        Kind::Wav => wav::describe(&origin, options),
        Kind::Npy => npy::describe(&origin, options),
        Kind::Mat => mat::describe(&origin, options),
        Kind::Tar => archive::describe(&origin, options),
        Kind::Wv => wv::describe(&origin),
        Kind::GnuRadio => gnuradio::describe_inline(&origin),
        Kind::Text => csv::describe(&origin, options),
        Kind::Foreign(name, cure) => Err(flaw(format!("this is {name}, which is not read"), cure)),
    };
    layout.map_err(|error| origin.explain(error))
}

/// `path` if it can be read, or else the SigMF archive or collection whose stem it is.
fn existing(path: &Path) -> Result<PathBuf> {
    if path == Path::new("-") || exists_as_file(path) {
        return Ok(path.to_owned());
    }
    let whole = ["sigmf", "sigmf-collection"].map(|end| path.with_added_extension(end));
    if let Some(file) = whole.into_iter().find(|file| file.is_file()) {
        return Ok(file);
    }
    let pair = sigmf::Pair::found(path);
    Err(if path.is_dir() {
        Error::file(path, "this is a folder", "name a capture in it")
    } else if let Err(error) = path.try_exists() {
        Error::io("read", path)(error)
    } else if pair.data.exists() {
        let cure = format!("restore it, or name {} with --format and --rate", pair.data.display());
        Error::file(&pair.meta, "the metadata of this recording is missing", cure)
    } else {
        Error::file(path, "no such file or SigMF recording", "check the path")
    })
}

/// Whether `path` is a file, a pipe or a device.
fn exists_as_file(path: &Path) -> bool {
    path.exists() && !path.is_dir()
}
