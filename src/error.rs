//! Errors that name their cause and their cure.

use std::io;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done. A frame that does not decode is no error: it is counted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is wrong, in a config, on the command line or in a call.
    #[error("{key}: {problem}; {cure}")]
    Setting {
        /// The config key (`waveform.comb_spacing`) or the flag (`--rate`) at fault.
        key: String,
        /// What is wrong, with the value and the limit.
        problem: String,
        /// What would work.
        cure: String,
    },
    /// A config is wrong at a known place.
    #[error("{message}\n{place}")]
    Config {
        /// The key, what is wrong with it and what would work.
        message: String,
        /// The file, line and column with the line shown, or the `--set` at fault.
        place: String,
    },
    /// A file is not what it should be.
    #[error("{}: {problem}; {cure}", path.display())]
    File {
        /// The file at fault.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
        /// What to do about it.
        cure: String,
    },
    /// The operating system refused.
    #[error("cannot {action} {}: {source}", path.display())]
    Io {
        /// The verb: `read`, `write`, `create`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        source: io::Error,
    },
    /// The work failed for another reason, which the text gives.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// An [`Error::Setting`].
    pub(crate) fn setting(
        key: impl Into<String>,
        problem: impl Into<String>,
        cure: impl Into<String>,
    ) -> Self {
        Self::Setting { key: key.into(), problem: problem.into(), cure: cure.into() }
    }

    /// An [`Error::File`].
    pub(crate) fn file(path: &Path, problem: impl Into<String>, cure: impl Into<String>) -> Self {
        Self::File { path: path.to_owned(), problem: problem.into(), cure: cure.into() }
    }

    /// Turns an I/O error into an [`Error::Io`]: `.map_err(Error::io("read", path))`.
    pub(crate) fn io<'a>(
        action: &'static str,
        path: &'a Path,
    ) -> impl FnOnce(io::Error) -> Self + 'a {
        move |source| Self::Io { action, path: path.to_owned(), source }
    }
}
