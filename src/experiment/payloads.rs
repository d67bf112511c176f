//! What became of the payloads: their errors, and the file that they carried.

use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::output::{create, write_file};
use crate::phy::{FileAssembly, Frame};
use crate::{Error, Result};

/// The runs of frames that a message names. `run.json` has all.
const NAMED_RUNS: usize = 50;

/// Decoded payloads against those that were sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BitErrors {
    /// The bits that were sent in the frames that were found.
    pub bits: u64,
    /// Those of them that came back wrong or not at all.
    pub errors: u64,
}

impl BitErrors {
    /// Compares one payload, and returns its errors.
    pub(super) fn add(&mut self, sent: &[u8], received: &[u8]) -> usize {
        let wrong: usize =
            sent.iter().zip(received).map(|(a, b)| (a ^ b).count_ones() as usize).sum();
        let errors = wrong + 8 * sent.len().saturating_sub(received.len());
        self.bits += 8 * sent.len() as u64;
        self.errors += errors as u64;
        errors
    }

    /// Errors over bits; NaN if there were no bits.
    pub fn rate(self) -> f64 {
        self.errors as f64 / self.bits as f64
    }
}

/// The file that the payloads carried.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReceivedFile {
    /// Whether every byte came, and the checksum of the whole holds.
    pub complete: bool,
    /// Where the file was written, or what came of it; `None` if nothing did.
    pub path: Option<String>,
    /// Its length.
    pub bytes: Option<u64>,
    /// The frames that it was sent in.
    pub frames: Option<u64>,
    /// The first and the last of each run of frames that is missing or damaged, counted from 0.
    pub lacking_frames: Vec<[u64; 2]>,
    /// The payloads that came with a bad checksum.
    pub damaged_payloads: u64,
    /// The payloads of later files, which are left out.
    pub other_payloads: u64,
}

impl ReceivedFile {
    /// Fails unless the file is complete, and says what it lacks.
    pub fn require_complete(&self) -> Result<()> {
        let damaged = format!("payloads with a bad checksum: {}", self.damaged_payloads);
        let name = |&[first, last]: &[u64; 2]| {
            if first == last { first.to_string() } else { format!("{first}-{last}") }
        };
        let mut runs: Vec<_> = self.lacking_frames.iter().take(NAMED_RUNS).map(name).collect();
        runs.extend(
            (self.lacking_frames.len() > NAMED_RUNS).then(|| "and more (see --json)".into()),
        );
        let kept =
            self.path.as_ref().map_or(String::new(), |path| format!("; what came is in {path}"));
        Err(Error::Failed(match self.frames {
            _ if self.complete => return Ok(()),
            None => format!("no good frame carries a file ({damaged}); send one with tx --payload"),
            Some(_) if runs.is_empty() => format!("the checksum of the whole file fails{kept}"),
            Some(frames) => format!(
                "of the file's {frames} frames, counted from 0, these are missing or damaged: {} \
                 ({damaged}){kept}",
                runs.join(", ")
            ),
        }))
    }
}

/// Collects the file for `--payload-out`.
pub(super) struct FileOutput {
    path: PathBuf,
    force: bool,
    assembly: FileAssembly,
}

impl FileOutput {
    /// Refuses a path that cannot be written, before the work and without touching it.
    pub fn new(path: &Path, force: bool) -> Result<Self> {
        if path.is_dir() || (path.is_file() && !force) {
            create(path, false)?;
        }
        Ok(Self { path: path.to_owned(), force, assembly: FileAssembly::default() })
    }

    pub fn add(&mut self, frame: &Frame) {
        frame.psdus.iter().for_each(|psdu| self.assembly.add(psdu));
    }

    /// Writes the file if it is whole. The name that was asked for never holds anything else.
    pub fn finish(self) -> Result<ReceivedFile> {
        let (assembly, complete) = (&self.assembly, self.assembly.is_whole());
        let is_stream = self.path == Path::new("-") || (self.path.exists() && !self.path.is_file());
        let path = if complete {
            write_file(&self.path, self.force, |output| {
                assembly.pieces().try_for_each(|(_, bytes)| output.write_all(bytes))
            })?;
            Some(self.path.clone())
        } else if assembly.size().is_some() && !is_stream {
            Some(self.write_partial()?)
        } else {
            None
        };
        Ok(ReceivedFile {
            complete,
            path: path.map(|path| path.display().to_string()),
            bytes: assembly.size().map(|(bytes, _)| bytes),
            frames: assembly.size().map(|(_, frames)| frames),
            lacking_frames: assembly.lacking(),
            damaged_payloads: assembly.damaged,
            other_payloads: assembly.foreign,
        })
    }

    /// Puts each piece in its place, with zeros between, into a file that did not exist.
    fn write_partial(&self) -> Result<PathBuf> {
        let mut name = self.path.clone().into_os_string();
        name.push(".partial");
        while Path::new(&name).exists() && !self.force {
            name.push("+");
        }
        let path = PathBuf::from(name);
        let mut file = create(&path, self.force)?;
        let written = self.assembly.pieces().try_for_each(|(place, bytes)| {
            file.seek(SeekFrom::Start(place))?;
            file.write_all(bytes)
        });
        written.map_err(Error::io("write", &path))?;
        Ok(path)
    }
}
