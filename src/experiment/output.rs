//! Writing one file without losing another.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use crate::{Error, Result};

/// Has `fill` write the file at `path`, or standard output for `-`. A reader
/// that closes its pipe early is no failure.
pub fn write_file(
    path: &Path,
    force: bool,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let output: Box<dyn Write> = if path == Path::new("-") {
        Box::new(io::stdout())
    } else {
        Box::new(create(path, force)?)
    };
    let mut output = BufWriter::new(output);
    match fill(&mut output).and_then(|()| output.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.map_err(Error::io("write", path)),
    }
}

/// Creates the file and its folders. Only with `force` is a file replaced.
pub fn create(path: &Path, force: bool) -> Result<File> {
    if path.is_dir() {
        return Err(Error::file(path, "this is a folder", "name a file in it"));
    }
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
    }
    let is_pipe_or_device = path.exists() && !path.is_file();
    let created =
        if force || is_pipe_or_device { File::create(path) } else { File::create_new(path) };
    created.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => {
            Error::file(path, "it exists", "choose another name, or give --force")
        }
        _ => Error::io("create", path)(error),
    })
}
