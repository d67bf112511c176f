//! Opens the files and pipes that recordings are written to.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Whether `path` is standard output, a pipe or a device.
pub(super) fn is_stream(path: &Path) -> bool {
    is_standard_output(path)
        || path.starts_with("/dev/fd")
        || path.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
}

/// Opens a stream, and says what messages call it.
pub(super) fn open_stream(path: &Path) -> Result<(File, PathBuf)> {
    let (output, name) = match is_standard_output(path) {
        true => (standard_output(), Path::new("standard output")),
        false => (File::options().append(true).open(path), path),
    };
    let output = output.map_err(Error::io("write", name))?;
    if output.is_terminal() {
        let cure = "pipe them into a program, or name a file";
        return Err(Error::file(name, "samples cannot be written to a terminal", cure));
    }
    Ok((output, name.to_owned()))
}

/// Standard output without its line buffer, which would search the samples for newlines.
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}

/// Creates the `paths` of the recording that the user has `named`: all of them or none.
pub(super) fn create_files<const N: usize>(
    named: &Path,
    paths: [&Path; N],
    force: bool,
) -> Result<[File; N]> {
    let ends_in_separator = named.to_string_lossy().ends_with(std::path::is_separator);
    if named.file_name().is_none() || ends_in_separator {
        return Err(Error::file(named, "this names a folder", "name a recording in it"));
    }
    let (existing, new): (Vec<&Path>, _) =
        paths.into_iter().partition(|path| path.symlink_metadata().is_ok());
    if let (Some(path), false) = (existing.first(), force) {
        return Err(Error::file(path, "it exists", "choose another name, or give --force"));
    }
    if let Some(folder) = named.parent() {
        fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
    }
    // Nothing is emptied until all files are known to be writable.
    let mut files = Vec::new();
    for (index, path) in paths.into_iter().enumerate() {
        let mut options = File::options();
        options.write(true).create(true).create_new(!force).truncate(false);
        files.push(options.open(path).map_err(Error::io("create", path)).inspect_err(|_| {
            for made in paths[..index].iter().filter(|made| new.contains(made)) {
                fs::remove_file(made).ok();
            }
        })?);
    }
    for (file, path) in files.iter().zip(paths) {
        file.set_len(0).map_err(Error::io("write", path))?;
    }
    Ok(files.try_into().expect("there is a file for each path"))
}
