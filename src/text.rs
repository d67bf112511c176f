//! Text files as people and their editors save them, read within limits.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::{Error, Result};

/// The deepest nesting of tables and lists.
pub(crate) const MAX_DEPTH: usize = 64;
const MOST_JSON_MIB: u64 = 256;

/// Reads UTF-8, or the UTF-16 that Windows tools write, without a byte-order mark and without the
/// fence of a code block that was copied along. Lines keep their numbers.
pub(crate) fn read(path: &Path, most_mib: u64) -> Result<String> {
    let (file, most) = (File::open(path).map_err(Error::io("read", path))?, most_mib << 20);
    let (length, mut bytes) = (file.metadata().map_or(0, |about| about.len()), Vec::new());
    if length <= most {
        // A device or a pipe may never end, and what is no text shows that early.
        let mut file = file.take(1 << 12);
        file.read_to_end(&mut bytes).map_err(Error::io("read", path))?;
        if utf16_order(&bytes).is_some() || !bytes.contains(&0) {
            file.set_limit(most + 1 - bytes.len() as u64);
            file.read_to_end(&mut bytes).map_err(Error::io("read", path))?;
        }
    }
    if length.max(bytes.len() as u64) > most {
        let problem = format!("it is larger than the limit of {most_mib} MiB");
        return Err(Error::file(path, problem, "check that it is the right file"));
    }
    let text = decode(bytes).filter(|text| !text.contains('\0'));
    let not_text = || Error::file(path, "it is not UTF-8 text", "save it as UTF-8");
    text.map(unwrapped).ok_or_else(not_text)
}

/// Reads a JSON file of up to 256 MiB that should be a `noun`. `how` says how to get one.
pub(crate) fn read_json<T: DeserializeOwned>(path: &Path, noun: &str, how: &str) -> Result<T> {
    parse_json(&read_json_text(path)?, path, noun, how)
}

/// The first half of [`read_json`].
pub(crate) fn read_json_text(path: &Path) -> Result<String> {
    let text = read(path, MOST_JSON_MIB)?;
    if nesting(&text) > MAX_DEPTH {
        let problem = format!("it nests deeper than the limit of {MAX_DEPTH}");
        return Err(Error::file(path, problem, "check that it is the right file"));
    }
    Ok(text)
}

/// The second half of [`read_json`].
pub(crate) fn parse_json<T: DeserializeOwned>(
    text: &str,
    path: &Path,
    noun: &str,
    how: &str,
) -> Result<T> {
    serde_json::from_str(text).map_err(|error| {
        let (problem, cure) = match () {
            () if text.trim().is_empty() => (format!("it is empty, and no {noun}"), None),
            () if error.is_eof() => (format!("it is cut off: {error}"), Some("copy it again")),
            () => (format!("it is no {noun}: {error}"), cure_for_slip(text, &error)),
        };
        Error::file(path, problem, cure.unwrap_or(how))
    })
}

fn cure_for_slip(text: &str, error: &serde_json::Error) -> Option<&'static str> {
    let line = text.lines().nth(error.line().checked_sub(1)?)?.as_bytes();
    let there = line.get(error.column().saturating_sub(1)..)?;
    let is_any = |starts: &[&str]| starts.iter().any(|start| there.starts_with(start.as_bytes()));
    let complaint = error.to_string();
    if is_any(&["NaN", "Inf", "inf"]) || complaint.starts_with("invalid type: null") {
        Some("a value there is missing or not finite; give a number")
    } else if is_any(&["//", "/*", "#"]) {
        Some("JSON has no comments, so remove it")
    } else if error.is_syntax() && is_any(&["]", "}"]) {
        Some("remove the comma before the bracket, or give the value that is missing there")
    } else if complaint.starts_with("invalid type: string") {
        Some("write a number there, without quotes")
    } else {
        None
    }
}

fn utf16_order(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    match bytes {
        [0xff, 0xfe, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] => Some(u16::from_be_bytes),
        _ => None,
    }
}

fn decode(bytes: Vec<u8>) -> Option<String> {
    let Some(unit) = utf16_order(&bytes) else { return String::from_utf8(bytes).ok() };
    let (pairs, []) = bytes.as_chunks::<2>() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}

fn unwrapped(mut text: String) -> String {
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    let opening = text.len() - text.trim_start().len();
    if let Some(inside) = text.trim().strip_prefix("```").and_then(|rest| rest.strip_suffix("```"))
        && let Some(language) = inside.find(['\n', '\r'])
    {
        let end = opening + 3 + inside.len();
        text.truncate(end);
        text.drain(opening..opening + 3 + language);
    }
    text
}

/// How deep the brackets of JSON go, outside its strings.
fn nesting(text: &str) -> usize {
    let (mut bytes, mut is_in_string, mut depth, mut deepest) = (text.bytes(), false, 0usize, 0);
    while let Some(byte) = bytes.next() {
        match (byte, is_in_string) {
            (b'"', _) => is_in_string = !is_in_string,
            (b'\\', true) => _ = bytes.next(),
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}
