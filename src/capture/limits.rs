//! The limits that hold for every format, and the errors of the parsers.

use std::io::{self, ErrorKind};
use std::path::Path;

use crate::Error;

/// The most channels in a capture.
pub(super) const CHANNEL_LIMIT: usize = 256;
/// The most metadata that is read or written.
pub(super) const METADATA_LIMIT_BYTES: u64 = 256 << 20;
/// The largest piece of metadata that has to be held in memory whole.
pub(super) const ITEM_LIMIT_BYTES: u64 = 16 << 20;
/// How deep JSON and XML may nest.
pub(super) const NESTING_LIMIT: usize = 64;
/// The most members, variables, chunks or tags in a file.
pub(super) const ENTRY_LIMIT: usize = 4096;
/// The most gaps, or headers between samples, that are remembered.
pub(super) const BREAK_LIMIT: usize = 1 << 22;
/// All gaps together cannot then overflow an index.
pub(super) const LONGEST_GAP_SAMPLES: f64 = 1e11;

/// The cure for a damaged file.
pub(super) const SAVE_AGAIN: &str = "save or copy the file again";

/// A fault of the file that is being read, in a form that passes through [`io::Read`].
pub(super) fn flaw(problem: impl Into<String>, cure: impl Into<String>) -> io::Error {
    io::Error::other(Error::file(Path::new(""), problem, cure))
}

/// A flag that is missing or wrong, in the same form.
pub(super) fn misuse(flag: &str, problem: impl Into<String>, cure: impl Into<String>) -> io::Error {
    io::Error::other(Error::setting(flag, problem, cure))
}

/// The [`flaw`] of `what` going past `limit`.
pub(super) fn past_limit(what: &str, limit: impl std::fmt::Display) -> io::Error {
    flaw(format!("{what} passes the limit of {limit}"), "if the file is sound, save less in it")
}

/// The error to show for what went wrong in reading `path`.
pub(super) fn explain(path: &Path, error: io::Error) -> Error {
    match error.downcast::<Error>() {
        Ok(Error::File { path: named, problem, cure }) if named.as_os_str().is_empty() => {
            Error::file(path, problem, cure)
        }
        Ok(error) => error,
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
            Error::file(path, "the file is cut off before its samples", SAVE_AGAIN)
        }
        Err(error) if error.raw_os_error().is_none() => {
            Error::file(path, format!("the file is damaged ({error})"), SAVE_AGAIN)
        }
        Err(error) => Error::io("read", path)(error),
    }
}

/// `count` as a number of channels.
pub(super) fn channel_count(count: u64) -> io::Result<usize> {
    channels_problem(count).map_or(Ok(count as usize), |problem| {
        Err(flaw(problem, "correct the count, or split the channels over several captures"))
    })
}

pub(super) fn channels_problem(channels: u64) -> Option<String> {
    (!(1..=CHANNEL_LIMIT as u64).contains(&channels))
        .then(|| format!("a capture has 1 to {CHANNEL_LIMIT} channels, not {channels}"))
}

pub(super) fn rate_problem(rate_hz: f64) -> Option<String> {
    (!rate_hz.is_finite() || rate_hz <= 0.0).then(|| format!("{rate_hz} is not a positive rate"))
}

/// Text from a file, quoted and short enough for a message.
pub(super) fn quoted(text: &str) -> String {
    let short: String = text.chars().take(60).collect();
    format!("{short:?}{}", if short.len() < text.len() { "..." } else { "" })
}

/// Names from a file, for a message.
pub(super) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().take(20).map(quoted).collect::<Vec<_>>().join(", ")
}
