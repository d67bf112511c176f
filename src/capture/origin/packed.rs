//! gzip, zlib and zstd.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use flate2::read::{MultiGzDecoder, ZlibDecoder};
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::{Bytes, Input, Origin};
use crate::Result;
use crate::capture::limits::{SAVE_AGAIN, flaw};

/// The endings that compressors add to a name.
pub(in crate::capture) const PACKED_EXTENSIONS: [&str; 3] = ["zst", "gz", "zstd"];
/// The greatest ratios that the two formats allow.
const DEFLATE_GROWTH: u64 = 1032;
const ZSTD_GROWTH: u64 = 32_768;
/// The memory for the history of all zstd decoders of a capture. `zstd --long` needs as much.
const WINDOW_LIMIT_BYTES: u64 = 128 << 20;

enum Packing {
    Gzip,
    Zstd,
}

impl Packing {
    fn of(first_four: &[u8]) -> Option<Self> {
        match first_four {
            [0x1f, 0x8b, 8, 0..0x20] => Some(Self::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Some(Self::Zstd),
            _ => None,
        }
    }
}

/// Whether the file at `path` can be read, and holds gzip or zstd.
pub(crate) fn is_packed(path: &Path) -> bool {
    let first_four = Origin::at(path).ok().and_then(|origin| origin.first(4).ok());
    first_four.is_some_and(|bytes| Packing::of(&bytes).is_some())
}

/// `path` without the ending that a compressor gave it.
pub(in crate::capture) fn without_packing(path: &Path) -> PathBuf {
    let has_ending =
        path.extension().is_some_and(|end| PACKED_EXTENSIONS.iter().any(|e| end == *e));
    if has_ending { path.with_extension("") } else { path.to_owned() }
}

impl Origin {
    /// The file at `path`, decompressed only if its name says so: for samples that other metadata
    /// describes, which may begin with any bytes.
    pub fn by_name(path: &Path) -> Result<Self> {
        let origin = Self::at(path)?;
        match without_packing(path) == path {
            true => Ok(origin),
            false => origin.unpacked().map_err(|error| origin.explain(error)),
        }
    }

    /// What these bytes hold if they are gzip or zstd, and otherwise they themselves.
    pub fn unpacked(&self) -> io::Result<Self> {
        Ok(match Packing::of(&self.first(4)?) {
            Some(Packing::Gzip) => {
                self.through(DEFLATE_GROWTH, |input, _| Ok(Box::new(MultiGzDecoder::new(input))))
            }
            Some(Packing::Zstd) => {
                self.through(ZSTD_GROWTH, |input, inputs| Ok(Box::new(Zstd::new(input, inputs))))
            }
            _ => self.clone(),
        })
    }

    /// What this zlib stream holds.
    pub fn inflated(&self) -> Self {
        self.through(DEFLATE_GROWTH, |input, _| Ok(Box::new(ZlibDecoder::new(input))))
    }
}

impl Bytes for MultiGzDecoder<Input> {}
impl Bytes for ZlibDecoder<Input> {}
impl Bytes for Zstd {}

/// Decodes one zstd frame after another, as parallel compressors and `cat` leave them.
struct Zstd {
    input: BufReader<Input>,
    decoder: FrameDecoder,
    is_in_frame: bool,
}

impl Zstd {
    fn new(input: Input, inputs: usize) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(WINDOW_LIMIT_BYTES / inputs as u64);
        Self { input: BufReader::new(input), decoder, is_in_frame: false }
    }

    fn start_frame(&mut self) -> io::Result<()> {
        match self.decoder.reset(&mut self.input) {
            Ok(()) => self.is_in_frame = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                length,
                ..
            })) => drop(io::copy(&mut self.input.by_ref().take(length.into()), &mut io::sink())?),
            Err(FrameDecoderError::WindowSizeTooBig { .. }) => {
                let problem = "decompressing it passes the limit of 128 MiB of memory";
                return Err(flaw(problem, "unpack it first with `zstd -d --long=31`"));
            }
            Err(error) => return Err(self.failure(&error)),
        }
        Ok(())
    }

    fn end_frame(&mut self) -> io::Result<()> {
        self.is_in_frame = false;
        let stored = self.decoder.get_checksum_from_data();
        if stored.is_some() && stored != self.decoder.get_calculated_checksum() {
            return Err(flaw("the zstd checksum does not hold", SAVE_AGAIN));
        }
        Ok(())
    }

    fn failure(&mut self, error: &FrameDecoderError) -> io::Error {
        match self.input.fill_buf() {
            Ok([]) => ErrorKind::UnexpectedEof.into(),
            _ => io::Error::other(format!("zstd: {error}")),
        }
    }
}

impl Read for Zstd {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            if !self.is_in_frame {
                if self.input.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                self.start_frame()?;
            } else if self.decoder.can_collect() > 0 {
                return self.decoder.read(bytes);
            } else if self.decoder.is_finished() {
                self.end_frame()?;
            } else if let Err(error) =
                self.decoder.decode_blocks(&mut self.input, BlockDecodingStrategy::UptoBlocks(1))
            {
                return Err(self.failure(&error));
            }
        }
    }
}
