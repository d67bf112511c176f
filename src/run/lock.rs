//! One writer to a folder.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::{Error, Result};

/// The system's lock on a folder. It follows a rename, and ends with its process however that ends.
pub(super) struct Lock(File);

impl Lock {
    /// Locks `folder`, if it exists and its file system has locks.
    pub fn take(folder: &Path) -> Result<Option<Self>> {
        let Some(Ok(file)) = folder.is_dir().then(|| File::open(folder)) else { return Ok(None) };
        match file.try_lock() {
            Ok(()) => Ok(Some(Self(file))),
            Err(TryLockError::WouldBlock) => Err(busy(folder)),
            Err(TryLockError::Error(_)) => Ok(None),
        }
    }
}

impl Drop for Lock {
    /// Closing is not enough while a child that another thread is starting has a copy of the handle.
    fn drop(&mut self) {
        self.0.unlock().ok();
    }
}

/// The Python package waits and tries again when it sees these words.
pub(super) fn busy(folder: &Path) -> Error {
    Error::file(folder, "another process is writing this run", "wait for it, or stop it")
}
