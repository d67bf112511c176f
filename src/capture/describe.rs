//! What the user says about a capture, and what it turns out to hold.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::SampleFormat;
use super::limits::{channels_problem, rate_problem};
use super::origin::shown;
use crate::{Error, Result};

/// What the user says about a capture. It fills in what the file leaves out, must agree with the
/// file's metadata, and overrides the file's name.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CaptureOptions {
    /// The type of a sample.
    pub format: Option<SampleFormat>,
    /// Samples a second on each channel.
    pub rate_hz: Option<f64>,
    /// The number of interleaved channels; 1 if nothing says otherwise.
    pub channels: Option<usize>,
    /// Further captures, whose channels follow those of the first.
    pub channel_files: Vec<PathBuf>,
    /// The variables of a `.mat` file or the recordings of an archive to read, as channels.
    pub entries: Vec<String>,
    /// The channels to keep, in order: the names of columns, or numbers from 0. Empty keeps all.
    pub select: Vec<String>,
    /// Whether real channels pair up as I and Q. By default those of a WAV file do, and columns
    /// and variables that are named so.
    pub iq: Option<bool>,
}

/// What a capture holds: the `input` of a run.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct CaptureInfo {
    /// The file of samples, or `-` for standard input.
    pub path: String,
    /// The kind of file: `sigmf`, `sigmf-archive`, `sigmf-collection`, `raw`, `wav`, `gnuradio`,
    /// `npy`, `mat`, `iq-tar`, `wv` or `csv`.
    pub container: &'static str,
    /// The type of a sample.
    pub format: SampleFormat,
    /// Samples a second on each channel.
    pub sample_rate: f64,
    /// The number of channels.
    pub channels: usize,
    /// Whole samples on each channel; unknown for a pipe, and for compressed samples with no header.
    pub samples: Option<u64>,
    /// The centre frequency, if the file gives one.
    pub frequency_hz: Option<f64>,
    /// The flags that added, chose or paired channels.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub selection: Vec<String>,
    /// How the file was understood where it left a choice, such as what was taken from its name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

impl CaptureOptions {
    /// The flags that stand for the choice of channels. Files go by their names alone.
    pub(super) fn selection(&self) -> Vec<String> {
        let files = self.channel_files.iter().map(|path| path.file_name().unwrap_or_default());
        let files = files.map(|name| format!("--channel-file {}", name.display()));
        let lists = [("--entry", &self.entries), ("--select", &self.select)].into_iter();
        let lists = lists.filter(|(_, list)| !list.is_empty());
        let lists = lists.map(|(flag, list)| format!("{flag} {}", list.join(",")));
        let pairing = self.iq.map(|iq| if iq { "--iq" } else { "--real" }.to_owned());
        files.chain(lists).chain(pairing).collect()
    }

    pub(super) fn check(&self) -> Result<()> {
        if let Some(problem) = self.rate_hz.and_then(rate_problem) {
            return Err(Error::setting("--rate", problem, "give samples a second, such as 20e6"));
        }
        if let Some(problem) = self.channels.and_then(|count| channels_problem(count as u64)) {
            return Err(Error::setting("--channels", problem, "count the interleaved channels"));
        }
        Ok(())
    }
}

/// The value that the user or the metadata gives. It is an error if they differ.
pub(super) fn agree<T: PartialEq + Display>(
    flag: &str,
    given: Option<T>,
    recorded: Option<T>,
    meta: &Path,
) -> Result<Option<T>> {
    match (given, recorded) {
        (Some(given), Some(recorded)) if given != recorded => Err(Error::setting(
            flag,
            format!("{given} contradicts {}, which says {recorded}", shown(meta).display()),
            format!("leave out {flag}, or correct the metadata"),
        )),
        (given, recorded) => Ok(recorded.or(given)),
    }
}

/// The error for a file that does not say `what`, which `flag` can.
pub(super) fn lacks(path: &Path, what: &str, flag: &str, example: &str) -> Error {
    let problem = format!("{} has no {what}", shown(path).display());
    Error::setting(flag, problem, format!("give it, as in {flag} {example}"))
}

/// The error for a capture whose `bytes` do not make one sample.
pub(super) fn no_samples(path: &Path, bytes: u64) -> Error {
    let problem = match bytes {
        0 => "the capture is empty".to_owned(),
        _ => format!("the capture is cut off after {bytes} bytes, less than one sample"),
    };
    Error::file(shown(path), problem, "record or copy it again")
}
