//! Recognises a format by its first bytes.

use std::io;

use super::{gnuradio, npy};
use crate::Result;
use crate::capture::origin::Origin;

/// What a file is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::capture) enum Kind {
    Wav,
    Npy,
    Mat,
    Tar,
    Wv,
    GnuRadio,
    Json,
    Text,
    /// A format that is not read: its name, and what to do.
    Foreign(&'static str, &'static str),
    Unknown,
}

const UNPACK: &str = "unpack it first";
const CONVERT: &str = "convert it to a plain WAV file, as with `sox`";
const FOREIGN: [(&[u8], &str, &str); 9] = [
    (b"\x89HDF\r\n\x1a\n", "an HDF5 file", "save its samples as .npy, or in MATLAB with -v7"),
    (b"PK\x03\x04", "a zip archive, such as .npz or .xlsx", "unpack it, or save it as .npy or CSV"),
    (b"\xfd7zXZ\0", "xz data", "unpack it, or pipe it in from `xzcat`"),
    (b"BZh91AY&SY", "bzip2 data", "unpack it, or pipe it in from `bzcat`"),
    (b"\x1f\x8b\x08", "gzip data inside compressed data", UNPACK),
    (b"\x28\xb5\x2f\xfd", "zstd data inside compressed data", UNPACK),
    (b"RIFX", "a big-endian WAV file", CONVERT),
    (b"riff\x2e\x91\xcf\x11", "a Wave64 file", CONVERT),
    (b"fLaC", "a FLAC file", CONVERT),
];

/// What `origin` holds once it is decompressed, and of what kind that is. Samples that are said
/// to be raw are so unless the file clearly is something else.
pub(in crate::capture) fn recognise(origin: &Origin, is_raw: bool) -> Result<(Origin, Kind)> {
    let look = || -> io::Result<_> {
        let content = origin.unpacked()?;
        let kind = match binary_kind(&content.head()?) {
            Kind::Unknown => text_kind(&content.text()?.head()?, is_raw),
            kind => kind,
        };
        Ok((content, kind))
    };
    look().map_err(|error| origin.explain(error))
}

fn binary_kind(head: &[u8]) -> Kind {
    let has = |at: usize, magic: &[u8]| head.get(at..).is_some_and(|rest| rest.starts_with(magic));
    if [b"RIFF", b"RF64", b"BW64"].iter().any(|magic| has(0, *magic)) && has(8, b"WAVE") {
        Kind::Wav
    } else if has(0, npy::MAGIC) {
        Kind::Npy
    } else if has(0, b"MATLAB ") && (has(126, b"IM") || has(126, b"MI")) {
        Kind::Mat
    } else if has(0, b"{TYPE:") {
        Kind::Wv
    } else if has(257, b"ustar") || super::archive::is_header(head) {
        Kind::Tar
    } else if gnuradio::is_header(head) {
        Kind::GnuRadio
    } else {
        let foreign = FOREIGN.iter().find(|(magic, ..)| has(0, magic));
        foreign.map_or(Kind::Unknown, |&(_, name, cure)| Kind::Foreign(name, cure))
    }
}

fn text_kind(head: &[u8], is_raw: bool) -> Kind {
    let count = |test: fn(&u8) -> bool| head.iter().filter(|byte| test(byte)).count();
    let controls = count(|byte| byte.is_ascii_control() && !b"\t\r\n\x1a".contains(byte));
    let has_lines = count(|byte| b"\r\n".contains(byte)) > 0;
    let words = count(u8::is_ascii_alphanumeric);
    // Unsigned bytes near their middle have no control codes either, but no lines.
    let is_one_line = !is_raw && (4 * words > head.len() || head.starts_with(b"{\""));
    let is_text = if has_lines { words > 0 } else { is_one_line };
    if controls > 0 || !is_text || (is_raw && head.len() < 64) {
        Kind::Unknown
    } else if head.trim_ascii_start().starts_with(b"{") {
        Kind::Json
    } else {
        Kind::Text
    }
}
