//! A user's file, cut into one piece for each frame and put together again.
//!
//! Each piece begins with a label that describes the whole file, so any one frame tells the
//! receiver what else to expect. The PHY's own checksum covers label and piece.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{Psdu, Transmitter};
use crate::{Error, Result};

const MARKER: [u8; 4] = *b"PWF1";
/// The marker and then, least significant octet first, the file's CRC-32 (4 octets) and length
/// (8), and the length (4) and index (4) of a piece.
const LABEL_BYTES: usize = 24;

/// What tells one file from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Identity {
    checksum: u32,
    bytes: u64,
    piece_bytes: u32,
}

impl Identity {
    /// An empty file takes one frame, to say so.
    fn frames(self) -> u64 {
        self.bytes.div_ceil(self.piece_bytes.into()).max(1)
    }

    /// The part of the file that frame `index` carries.
    fn range(self, index: u64) -> Range<u64> {
        let at = |index: u64| index.saturating_mul(self.piece_bytes.into()).min(self.bytes);
        at(index)..at(index + 1)
    }
}

/// A file to send.
pub(super) struct PayloadFile {
    identity: Identity,
    bytes: Vec<u8>,
}

impl PayloadFile {
    pub fn new(bytes: Vec<u8>, transmitter: &dyn Transmitter) -> Result<Self> {
        let piece_bytes = transmitter.data_bytes().saturating_sub(LABEL_BYTES) as u32;
        let (checksum, length) = (crc32fast::hash(&bytes), bytes.len() as u64);
        let identity = Identity { checksum, bytes: length, piece_bytes };
        if piece_bytes == 0 || identity.frames() > u32::MAX.into() {
            let problem = format!(
                "{} bytes leave too little room for a file beside its label and the checksums",
                transmitter.payload_bytes()
            );
            return Err(Error::setting("waveform.payload_bytes", problem, "use 64 or more"));
        }
        Ok(Self { identity, bytes })
    }

    pub fn frames(&self) -> u64 {
        self.identity.frames()
    }

    /// The label and the piece of frame `index`, filled up with zeros. After the last piece the
    /// file begins again.
    pub fn piece(&self, index: u64) -> Vec<u8> {
        let (index, Identity { checksum, bytes, piece_bytes }) =
            (index % self.frames(), self.identity);
        let Range { start, end } = self.identity.range(index);
        let parts: [&[u8]; 6] = [
            &MARKER,
            &checksum.to_le_bytes(),
            &bytes.to_le_bytes(),
            &piece_bytes.to_le_bytes(),
            &(index as u32).to_le_bytes(),
            &self.bytes[start as usize..end as usize],
        ];
        let mut piece = parts.concat();
        piece.resize(LABEL_BYTES + piece_bytes as usize, 0);
        piece
    }
}

/// The file, the index and the bytes of the piece in a payload, whatever MAC header precedes it.
fn read_piece(payload: &[u8]) -> Option<(Identity, u64, &[u8])> {
    let start = payload.windows(MARKER.len()).position(|window| window == MARKER)?;
    let (checksum, rest) = payload[start + MARKER.len()..].split_first_chunk()?;
    let (bytes, rest) = rest.split_first_chunk()?;
    let (piece_bytes, rest) = rest.split_first_chunk()?;
    let (index, rest) = rest.split_first_chunk()?;
    let identity = Identity {
        checksum: u32::from_le_bytes(*checksum),
        bytes: u64::from_le_bytes(*bytes),
        piece_bytes: u32::from_le_bytes(*piece_bytes),
    };
    let index = u64::from(u32::from_le_bytes(*index));
    let room = rest.get(..identity.piece_bytes as usize).filter(|room| !room.is_empty())?;
    let Range { start, end } = identity.range(index);
    let is_sound = index < identity.frames() && identity.frames() <= u32::MAX.into();
    is_sound.then(|| (identity, index, &room[..(end - start) as usize]))
}

/// Collects the first file that received payloads carry. Pieces may come in any order, and again.
#[derive(Clone, Debug, Default)]
pub(crate) struct FileAssembly {
    identity: Option<Identity>,
    pieces: BTreeMap<u64, Vec<u8>>,
    /// The payloads whose checksums fail.
    pub damaged: u64,
    /// The good payloads that belong to another file.
    pub foreign: u64,
}

impl FileAssembly {
    pub fn add(&mut self, psdu: &Psdu) {
        if !psdu.ok {
            self.damaged += 1;
        } else if let Some((identity, index, bytes)) = read_piece(&psdu.bytes) {
            if *self.identity.get_or_insert(identity) == identity {
                self.pieces.entry(index).or_insert_with(|| bytes.to_vec());
            } else {
                self.foreign += 1;
            }
        }
    }

    /// The file's length in bytes and in frames, once any piece has come.
    pub fn size(&self) -> Option<(u64, u64)> {
        self.identity.map(|identity| (identity.bytes, identity.frames()))
    }

    /// Each piece that has come, with its place in the file, in order.
    pub fn pieces(&self) -> impl Iterator<Item = (u64, &[u8])> {
        let piece_bytes = self.identity.map_or(0, |identity| u64::from(identity.piece_bytes));
        self.pieces.iter().map(move |(index, bytes)| (index * piece_bytes, bytes.as_slice()))
    }

    /// The first and the last frame of each run that has not come intact.
    pub fn lacking(&self) -> Vec<[u64; 2]> {
        let ends = self.pieces.keys().copied().chain(self.identity.map(Identity::frames));
        let starts = [0].into_iter().chain(self.pieces.keys().map(|index| index + 1));
        starts.zip(ends).filter(|(start, end)| start < end).map(|(a, b)| [a, b - 1]).collect()
    }

    /// Whether every piece has come, and the checksum of the whole file holds.
    pub fn is_whole(&self) -> bool {
        let mut hasher = crc32fast::Hasher::new();
        self.pieces().for_each(|(_, bytes)| hasher.update(bytes));
        self.identity.is_some_and(|identity| identity.checksum == hasher.finalize())
            && self.lacking().is_empty()
    }
}
