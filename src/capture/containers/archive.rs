//! Tar archives, which hold SigMF recordings or a Rohde & Schwarz `iq.tar`.
//!
//! The members are found here, and not with the tar crate's reader, which holds long names of any
//! size in memory and cannot seek behind a decompressor.

use std::io;

use tar::{EntryType, Header, PaxExtensions};

use super::{iq_tar, sigmf};
use crate::capture::CaptureOptions;
use crate::capture::layout::Layout;
use crate::capture::limits::{ENTRY_LIMIT, SAVE_AGAIN, flaw, past_limit};
use crate::capture::origin::{Origin, REPLAY_BYTES, up_to};

const BLOCK_BYTES: u64 = 512;
/// The most that a long name, or the extended header of a member, may take.
const EXTENSION_LIMIT_BYTES: u64 = 1 << 14;

/// A file in an archive.
pub(super) struct Member {
    pub path: String,
    pub content: Origin,
}

impl Member {
    /// Its name without its folders.
    pub fn name(&self) -> &str {
        self.path.rsplit(['/', '\\']).next().unwrap_or_default()
    }
}

/// Whether `block` is the header of a member, by its checksum.
pub(super) fn is_header(block: &[u8]) -> bool {
    if block.len() != BLOCK_BYTES as usize {
        return false;
    }
    let header = Header::from_byte_slice(block);
    let mut summed = header.clone();
    summed.set_cksum();
    header.cksum().is_ok_and(|stored| summed.cksum().is_ok_and(|sum| sum == stored))
}

pub(super) fn describe(origin: &Origin, options: &CaptureOptions) -> io::Result<Layout> {
    let (mut members, is_whole) = members(origin)?;
    // macOS adds a hidden twin of each file.
    members.retain(|member| !member.name().starts_with("._"));
    let ending = |end| members.iter().find(|member| member.name().to_lowercase().ends_with(end));
    if ending(".sigmf-meta").is_some() {
        sigmf::describe_archive(&members, options).map_err(io::Error::other)
    } else if let Some(xml) = ending(".xml") {
        iq_tar::describe(xml, &members)
    } else if !is_whole {
        Err(Origin::too_long_for_a_pipe())
    } else {
        let problem = "the archive has no .sigmf-meta or XML member to give the rate and the type";
        Err(flaw(problem, "unpack it with `tar xf`, and give --format and --rate for its samples"))
    }
}

/// The files of an archive, and whether they are all: in a pipe, a long one has to be the last.
fn members(origin: &Origin) -> io::Result<(Vec<Member>, bool)> {
    let (mut input, mut start, mut members) = (origin.open()?, 0u64, Vec::new());
    let (mut long_path, mut long_size) = (None, None);
    for _ in 0..ENTRY_LIMIT {
        let block = up_to(&mut input, BLOCK_BYTES)?;
        if block.iter().all(|&byte| byte == 0) {
            return Ok((members, true));
        }
        if !is_header(&block) {
            return Err(flaw(format!("the archive is damaged at byte {start}"), SAVE_AGAIN));
        }
        let header = Header::from_byte_slice(&block);
        let bytes = long_size.take().map_or_else(|| header.entry_size(), Ok)?;
        start = start.saturating_add(BLOCK_BYTES);
        let (content, mut read) = (origin.part(start, bytes)?, 0);
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned();
        match header.entry_type() {
            EntryType::GNULongName | EntryType::XHeader if bytes > EXTENSION_LIMIT_BYTES => {
                return Err(past_limit("the header of a member", "16 KiB"));
            }
            EntryType::GNULongName => {
                (long_path, read) = (Some(text(&up_to(&mut input, bytes)?)), bytes);
            }
            EntryType::XHeader => {
                read = bytes;
                for extension in PaxExtensions::new(&up_to(&mut input, bytes)?).flatten() {
                    match extension.key_bytes() {
                        b"path" => long_path = Some(text(extension.value_bytes())),
                        b"size" => long_size = text(extension.value_bytes()).parse().ok(),
                        _ => {}
                    }
                }
            }
            kind => {
                let path = long_path.take().unwrap_or_else(|| text(&header.path_bytes()));
                members.extend(kind.is_file().then_some(Member { path, content }));
            }
        }
        let padded = bytes.checked_next_multiple_of(BLOCK_BYTES).unwrap_or(u64::MAX);
        start = start.saturating_add(padded);
        if origin.is_pipe && start >= REPLAY_BYTES {
            return Ok((members, false));
        }
        input.skip(padded - read)?;
    }
    Err(past_limit("the number of members", ENTRY_LIMIT))
}
