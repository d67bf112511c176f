//! Samples with nothing around them.

use std::path::Path;

use crate::capture::CaptureOptions;
use crate::capture::describe::no_samples;
use crate::capture::layout::{Layout, Track};
use crate::capture::names::Hints;
use crate::capture::origin::{Origin, shown};
use crate::{Error, Result};

/// Describes raw samples by what the user says, and then by the name of their file.
pub(super) fn describe(origin: Origin, options: &CaptureOptions) -> Result<Layout> {
    let hints = Hints::of(&origin.path);
    let (format, rate_hz) = (options.format.or(hints.format), options.rate_hz.or(hints.rate_hz));
    let Some(format) = format.filter(|_| rate_hz.is_some()) else {
        return Err(match origin.head().is_ok_and(|head| head.is_empty()) {
            true => no_samples(&origin.path, 0),
            false => undescribed(&origin.path, format.is_some(), rate_hz.is_some()),
        });
    };
    let track = Track::new(origin, format, options.channels.unwrap_or(1));
    let mut layout = Layout::new("raw", vec![track]);
    if options.format.is_none() {
        layout.notes.push(format!("the sample type, {format}, is taken from the file's name"));
    }
    Ok(layout)
}

fn undescribed(path: &Path, has_format: bool, has_rate: bool) -> Error {
    let (flags, unknown, example) = match (has_format, has_rate) {
        (false, false) => ("--format and --rate", "type and rate", "--format cf32 --rate 20e6"),
        (false, true) => ("--format", "type", "--format cf32 (or ci16, ci8, cu8, rf32, ri16)"),
        (true, _) => ("--rate", "rate", "--rate 20e6"),
    };
    let problem = format!("{} has no metadata to give its sample {unknown}", shown(path).display());
    Error::setting(flags, problem, format!("if it is raw samples, describe it, as in {example}"))
}
