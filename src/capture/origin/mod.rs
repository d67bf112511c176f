//! Where the bytes of a capture lie: in a file, a pipe, a part of either, or behind a decoder.

mod packed;
mod pieces;
mod pipe;
mod text;

pub(crate) use packed::is_packed;

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(super) use packed::{PACKED_EXTENSIONS, without_packing};
pub(super) use pieces::Stretches;
pub(super) use pipe::REPLAY_BYTES;

use super::limits::{explain, flaw};
use crate::{Error, Result};

/// Enough of a file to recognise it: the header of a tar archive is the longest.
const HEAD_BYTES: u64 = 512;

/// Bytes that are read forwards.
pub(super) trait Bytes: Read + Send {
    /// Passes over `count` bytes, or as many as are left, and says how many.
    fn skip(&mut self, count: u64) -> io::Result<u64> {
        let (mut unused, mut done) = ([0; 1 << 14], 0);
        while done < count {
            let wanted = (count - done).min(unused.len() as u64) as usize;
            match self.read(&mut unused[..wanted]) {
                Ok(0) => break,
                Ok(more) => done += more as u64,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                // A compressed file is cut off, which the next read reports.
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => break,
                Err(error) => return Err(error),
            }
        }
        Ok(done)
    }
}

pub(super) type Input = Box<dyn Bytes>;

/// Opens an input, given how many are open at once and so share the memory for decompression.
type Opener = dyn Fn(usize) -> io::Result<Input> + Send + Sync;

/// Bytes that can be read from their start, more than once.
#[derive(Clone)]
pub(super) struct Origin {
    /// The file, or `-` for standard input.
    pub path: PathBuf,
    /// Their number, if it is known without reading them.
    pub len: Option<u64>,
    /// There cannot be more than this.
    pub most: u64,
    /// Whether only the first [`REPLAY_BYTES`] can be read twice.
    pub is_pipe: bool,
    /// Whether skipping is quick.
    pub can_seek: bool,
    opener: Arc<Opener>,
}

impl Origin {
    /// The file, pipe or device at `path`, or standard input for `-`.
    pub fn at(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            if io::stdin().is_terminal() {
                return Err(Error::file(shown(path), "it is a terminal", "pipe samples into it"));
            }
            return Ok(Self::pipe(path, Box::new(io::stdin())));
        }
        let file = File::open(path).map_err(Error::io("read", path))?;
        let kind = file.metadata().map_err(Error::io("read", path))?;
        if !kind.is_file() {
            return Ok(Self::pipe(path, Box::new(file)));
        }
        let (name, len) = (path.to_owned(), kind.len());
        let opener = Arc::new(move |_| Ok(Box::new(File::open(&name)?.take(len)) as Input));
        Ok(Self {
            path: path.to_owned(),
            len: Some(len),
            most: len,
            is_pipe: false,
            can_seek: true,
            opener,
        })
    }

    /// Starts to read.
    pub fn open(&self) -> io::Result<Input> {
        self.open_among(1)
    }

    /// Starts to read, as one of so many `inputs`.
    pub fn open_among(&self, inputs: usize) -> io::Result<Input> {
        (self.opener)(inputs)
    }

    /// What `decoder` makes of these bytes, which is at most `growth` times as many.
    pub fn through(
        &self,
        growth: u64,
        decoder: impl Fn(Input, usize) -> io::Result<Input> + Send + Sync + 'static,
    ) -> Self {
        let inner = Arc::clone(&self.opener);
        let opener = Arc::new(move |inputs| decoder(inner(inputs)?, inputs));
        let (path, most) = (self.path.clone(), self.most.saturating_mul(growth));
        Self { path, len: None, most, is_pipe: self.is_pipe, can_seek: false, opener }
    }

    /// The first bytes, by which a format is recognised.
    pub fn head(&self) -> io::Result<Vec<u8>> {
        self.first(HEAD_BYTES)
    }

    /// The first `count` bytes, or all if there are fewer.
    pub fn first(&self, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open()?.take(count).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// The error to show for what went wrong in reading these bytes.
    pub fn explain(&self, error: io::Error) -> Error {
        explain(shown(&self.path), error)
    }
}

impl Bytes for io::Take<File> {
    fn skip(&mut self, count: u64) -> io::Result<u64> {
        let count = count.min(self.limit());
        self.get_mut().seek(SeekFrom::Current(count as i64))?;
        self.set_limit(self.limit() - count);
        Ok(count)
    }
}

/// Reads the next `N` bytes.
pub(super) fn next<const N: usize>(input: &mut (impl Read + ?Sized)) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    input.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// Reads the next `count` bytes, or as many as are left. Memory is taken only as they come.
pub(super) fn up_to(input: &mut (impl Read + ?Sized), count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(count.min(HEAD_BYTES) as usize);
    input.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The error for a header that claims `bytes` where there are at most `room`.
pub(super) fn overclaimed(bytes: u64, room: u64) -> io::Error {
    let problem = format!("a header claims {bytes} bytes where the file has at most {room}");
    flaw(problem, "it is cut off or damaged, so save or copy it again")
}

/// What messages call the input at `path`.
pub(super) fn shown(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("standard input") } else { path }
}
