//! Works out what a capture holds, from its metadata and from what the user says.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::SampleFormat;
use super::sigmf::{Metadata, Pair};
use crate::{Error, Result};

const CHANNEL_LIMIT: usize = 256;
/// The gaps that fit the largest metadata cannot then overflow an index.
const LONGEST_GAP_SAMPLES: f64 = 1e11;

/// What the user says about a capture. It fills in what the file leaves out, and must agree with
/// the rest.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct CaptureOptions {
    /// The type of a sample.
    pub format: Option<SampleFormat>,
    /// Samples a second on each channel.
    pub rate_hz: Option<f64>,
    /// The number of interleaved channels; 1 if nothing says otherwise.
    pub channels: Option<usize>,
}

/// What a capture holds: the `input` of a run.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct CaptureInfo {
    /// The file of samples, or `-` for standard input.
    pub path: String,
    /// The type of a sample.
    pub format: SampleFormat,
    /// Samples a second on each channel.
    pub sample_rate: f64,
    /// The number of channels.
    pub channels: usize,
    /// Whole samples on each channel; unknown for a pipe.
    pub samples: Option<u64>,
    /// The centre frequency, if the file gives one.
    pub frequency_hz: Option<f64>,
}

/// Where the samples of a capture lie, and what they are.
#[derive(Debug)]
pub(super) struct Description {
    pub info: CaptureInfo,
    pub data: PathBuf,
    pub header_bytes: u64,
    pub trailing_bytes: u64,
    /// The samples that the metadata speaks of.
    pub annotated_samples: u64,
    /// Each sample before which some were lost, and how many.
    pub gaps: Vec<(u64, u64)>,
}

impl Description {
    /// Describes the capture that `path` names.
    pub fn of(path: &Path, options: &CaptureOptions) -> Result<Self> {
        options.check()?;
        if path == Path::new("-") {
            return Self::raw(path, options);
        }
        let pair = Pair::named(path);
        let is_other_file = path != pair.meta && path != pair.data && exists_as_file(path);
        let could_be_raw = options.format.is_some() && options.rate_hz.is_some();
        if pair.meta.is_file() && !(is_other_file && options.format.is_some()) {
            return match Metadata::read(&pair.meta) {
                Ok(metadata) if !is_other_file || metadata.names(path) => {
                    Self::sigmf(&pair, metadata, options)
                }
                Err(error) if path != pair.data || !could_be_raw => Err(error),
                _ => Self::raw(path, options),
            };
        }
        if path != pair.meta && exists_as_file(path) {
            Self::raw(path, options)
        } else {
            Err(not_found(path, &pair))
        }
    }

    fn raw(path: &Path, options: &CaptureOptions) -> Result<Self> {
        let (Some(format), Some(sample_rate)) = (options.format, options.rate_hz) else {
            return Err(undescribed(path, options));
        };
        let info = CaptureInfo {
            path: path.display().to_string(),
            format,
            sample_rate,
            channels: options.channels.unwrap_or(1),
            samples: None,
            frequency_hz: None,
        };
        Ok(Self {
            info,
            data: path.into(),
            header_bytes: 0,
            trailing_bytes: 0,
            annotated_samples: 0,
            gaps: Vec::new(),
        })
    }

    fn sigmf(pair: &Pair, metadata: Metadata, options: &CaptureOptions) -> Result<Self> {
        let (meta, Metadata { global, captures, annotations }) = (&*pair.meta, metadata);
        let format = global.datatype.map(|name| datatype(&name, meta)).transpose()?;
        let wrong =
            |key: &str, problem| Error::file(meta, format!("{key}: {problem}"), "correct it");
        if let Some(problem) = global.sample_rate_hz.and_then(rate_problem) {
            return Err(wrong("core:sample_rate", problem));
        }
        if let Some(problem) = global.channels.and_then(channels_problem) {
            return Err(wrong("core:num_channels", problem));
        }
        if captures.has_inner_headers {
            let problem = "core:header_bytes puts headers between the samples, which is not read";
            return Err(Error::file(meta, problem, "save the samples without them"));
        }
        let format = agree("--format", options.format, format, meta)?;
        let rate_hz = agree("--rate", options.rate_hz, global.sample_rate_hz, meta)?;
        let channels = agree("--channels", options.channels, global.channels, meta)?;
        let lacks = |flag: &str, key: &str, example: &str| {
            let problem = format!("{} has no {key}", meta.display());
            Error::setting(flag, problem, format!("give it, as in {flag} {example}"))
        };
        format.ok_or_else(|| lacks("--format", "core:datatype", "cf32"))?;
        rate_hz.ok_or_else(|| lacks("--rate", "core:sample_rate", "20e6"))?;

        let beside = global.dataset.as_deref().and_then(Path::file_name);
        let data = beside.map_or_else(|| pair.data.clone(), |name| meta.with_file_name(name));
        if !exists_as_file(&data) {
            let problem = "the samples of this recording are missing";
            return Err(Error::file(&data, problem, "put the file beside its .sigmf-meta"));
        }
        let mut description = Self::raw(&data, &CaptureOptions { format, rate_hz, channels })?;
        description.info.frequency_hz = captures.frequency_hz;
        description.header_bytes = captures.header_bytes;
        description.trailing_bytes = global.trailing_bytes;
        description.annotated_samples = (annotations.end - global.first_index) as u64;
        let gap = |(sample, lost): (f64, f64)| {
            ((sample - global.first_index) as u64, lost.min(LONGEST_GAP_SAMPLES) as u64)
        };
        description.gaps = captures.gaps.into_iter().map(gap).collect();
        Ok(description)
    }
}

impl Metadata {
    fn names(&self, data: &Path) -> bool {
        self.global.dataset.as_deref().is_some_and(|name| name.file_name() == data.file_name())
    }
}

impl CaptureOptions {
    fn check(&self) -> Result<()> {
        if let Some(problem) = self.rate_hz.and_then(rate_problem) {
            return Err(Error::setting("--rate", problem, "give samples a second, such as 20e6"));
        }
        if let Some(problem) = self.channels.and_then(channels_problem) {
            return Err(Error::setting("--channels", problem, "count the interleaved channels"));
        }
        Ok(())
    }
}

/// Whether `path` is a file, a pipe or a device.
fn exists_as_file(path: &Path) -> bool {
    path.exists() && !path.is_dir()
}

fn rate_problem(rate_hz: f64) -> Option<String> {
    (!rate_hz.is_finite() || rate_hz <= 0.0).then(|| format!("{rate_hz} is not a positive rate"))
}

fn channels_problem(channels: usize) -> Option<String> {
    (!(1..=CHANNEL_LIMIT).contains(&channels))
        .then(|| format!("a capture has 1 to {CHANNEL_LIMIT} channels, not {channels}"))
}

fn datatype(name: &str, meta: &Path) -> Result<SampleFormat> {
    name.parse().map_err(|_| {
        let problem = format!("core:datatype {name:?} is not a SigMF sample type");
        Error::file(meta, problem, "correct it to one such as cf32_le, ci16_le or cu8")
    })
}

/// The value that the user or the metadata gives. It is an error if they differ.
fn agree<T: PartialEq + Display>(
    flag: &str,
    given: Option<T>,
    recorded: Option<T>,
    meta: &Path,
) -> Result<Option<T>> {
    match (given, recorded) {
        (Some(given), Some(recorded)) if given != recorded => Err(Error::setting(
            flag,
            format!("{given} contradicts {}, which says {recorded}", meta.display()),
            format!("leave out {flag}, or correct the metadata"),
        )),
        (given, recorded) => Ok(recorded.or(given)),
    }
}

fn not_found(path: &Path, pair: &Pair) -> Error {
    if path.is_dir() {
        Error::file(path, "this is a folder", "name a capture in it")
    } else if let Err(error) = path.try_exists() {
        Error::io("read", path)(error)
    } else if pair.data.exists() {
        let cure = format!("restore it, or name {} with --format and --rate", pair.data.display());
        Error::file(&pair.meta, "the metadata of this recording is missing", cure)
    } else {
        Error::file(path, "no such file or SigMF recording", "check the path")
    }
}

fn undescribed(path: &Path, options: &CaptureOptions) -> Error {
    if path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0) {
        return no_samples(path, 0);
    }
    if path.extension().is_some_and(|extension| extension == "sigmf") {
        return Error::file(path, "SigMF archives are not read", "unpack it with `tar xf`");
    }
    let (flags, unknown, example) = match (options.format, options.rate_hz) {
        (None, None) => ("--format and --rate", "type and rate", "--format cf32 --rate 20e6"),
        (None, _) => ("--format", "type", "--format cf32 (or ci16, ci8, cu8, rf32, ri16)"),
        _ => ("--rate", "rate", "--rate 20e6"),
    };
    let problem =
        format!("{} has no SigMF metadata to give its sample {unknown}", shown(path).display());
    Error::setting(flags, problem, format!("if it is raw samples, describe it, as in {example}"))
}

/// The error for a capture whose `bytes` do not make one sample.
pub(super) fn no_samples(path: &Path, bytes: u64) -> Error {
    let problem = match bytes {
        0 => "the capture is empty".to_owned(),
        _ => format!("the capture is cut off after {bytes} bytes, less than one sample"),
    };
    Error::file(shown(path), problem, "record or copy it again")
}

/// What messages call the input at `path`.
pub(super) fn shown(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("standard input") } else { path }
}
