//! A pipe whose start can be read again, so that its format can be found out first.

use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use super::{Bytes, Input, Origin};
use crate::capture::limits::flaw;

/// How much of a pipe is kept.
pub(in crate::capture) const REPLAY_BYTES: u64 = 16 << 20;

struct Pipe {
    source: Box<dyn Read + Send>,
    kept: Vec<u8>,
    taken: u64,
}

struct Replay {
    pipe: Arc<Mutex<Pipe>>,
    position: u64,
}

impl Origin {
    pub(super) fn pipe(path: &Path, source: Box<dyn Read + Send>) -> Self {
        let pipe = Arc::new(Mutex::new(Pipe { source, kept: Vec::new(), taken: 0 }));
        let open = move |_| Ok(Box::new(Replay { pipe: Arc::clone(&pipe), position: 0 }) as Input);
        let (path, opener) = (path.to_owned(), Arc::new(open));
        Self { path, len: None, most: u64::MAX, is_pipe: true, can_seek: false, opener }
    }

    /// The error for a file that cannot be read in one pass.
    pub fn too_long_for_a_pipe() -> io::Error {
        let problem = "this file is not read from front to back, which a pipe allows up to 16 MiB";
        flaw(problem, "save it, and name the file")
    }
}

impl Read for Replay {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let may_be_read_again = Arc::strong_count(&self.pipe) > 1;
        let mut pipe = self.pipe.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = pipe.kept.len() as u64;
        let count = if self.position < kept {
            (&pipe.kept[self.position as usize..]).read(bytes)?
        } else if self.position == pipe.taken {
            let count = pipe.source.read(bytes)?;
            if may_be_read_again && kept == pipe.taken && kept < REPLAY_BYTES {
                pipe.kept.extend_from_slice(&bytes[..count]);
            }
            pipe.taken += count as u64;
            count
        } else {
            return Err(Origin::too_long_for_a_pipe());
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Bytes for Replay {}
