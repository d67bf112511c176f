//! Writes samples as a SigMF recording, or raw into a pipe.

use std::fs::{self, File};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::annotations::MetadataWriter;
use super::containers::sigmf::Pair;
use super::{SampleFormat, Sink};
use crate::dsp::{Signal, SignalView};
use crate::phy::{Burst, Stream};
use crate::{Complex, Error, Result};

/// Samples, over all channels, that are interleaved at a time.
const INTERLEAVED_SAMPLES: usize = 1 << 14;

/// How a recording is made.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RecorderOptions {
    /// Replaces a recording of the same name.
    pub force: bool,
    /// Its `core:description`.
    pub description: Option<String>,
    /// Its `core:frequency`.
    pub frequency_hz: Option<f64>,
}

/// A [`Sink`] that writes `cf32_le`, or `rf32_le` for a real stream, with channels interleaved.
pub struct Recorder {
    output: File,
    path: PathBuf,
    metadata: Option<(MetadataWriter, PathBuf)>,
    real: bool,
    position: u64,
    interleaved: Vec<f32>,
}

impl Recorder {
    /// Starts the SigMF recording that `path` names by either file or by its stem. Standard output
    /// (`-`), a pipe or a device gets the samples alone.
    pub fn create(path: &Path, stream: Stream, options: &RecorderOptions) -> Result<Self> {
        let (output, path, metadata) = if path == Path::new("-") || path == Path::new("/dev/stdout")
        {
            let name = Path::new("standard output");
            (standard_output().map_err(Error::io("write", name))?, name.to_owned(), None)
        } else if is_pipe_or_device(path) {
            let pipe = File::options().append(true).open(path).map_err(Error::io("write", path))?;
            (pipe, path.to_owned(), None)
        } else {
            let pair = Pair::named(path);
            let (data, meta) = create_pair(path, &pair, options.force)?;
            let format = if stream.real { SampleFormat::RF32 } else { SampleFormat::CF32 };
            let writer = MetadataWriter::new(meta, stream, format, options)
                .map_err(Error::io("write", &pair.meta))?;
            (data, pair.data, Some((writer, pair.meta)))
        };
        if output.is_terminal() {
            let cure = "pipe them into a program, or name a file";
            return Err(Error::file(&path, "samples cannot be written to a terminal", cure));
        }
        Ok(Self { output, path, metadata, real: stream.real, position: 0, interleaved: Vec::new() })
    }

    /// The metadata file and the data file, if this is a SigMF recording.
    pub fn files(&self) -> Option<(&Path, &Path)> {
        self.metadata.as_ref().map(|(_, meta)| (meta.as_path(), self.path.as_path()))
    }

    /// Sets the global field `pilotwave:KEY` of a recording from a radio, and saves its gaps.
    pub(crate) fn describe(&mut self, key: &str, value: &impl serde::Serialize) -> Result<()> {
        let Some((writer, meta)) = &mut self.metadata else { return Ok(()) };
        let value = serde_json::to_value(value).unwrap_or_default();
        writer.describe(key, value).map_err(Error::io("write", meta))
    }

    /// Marks a gap in a recording from a radio: the next sample has `index` in the radio's stream.
    pub(crate) fn resume_at(&mut self, index: u64) -> Result<()> {
        let Some((writer, meta)) = &mut self.metadata else { return Ok(()) };
        writer.add_segment(self.position, index).map_err(Error::io("write", meta))
    }

    fn write_samples(&mut self, signal: &Signal) -> io::Result<()> {
        if signal.channel_count() == 1 && !self.real {
            return self.output.write_all(bytemuck::cast_slice(signal.channel(0)));
        }
        let step = (INTERLEAVED_SAMPLES / signal.channel_count()).max(1);
        for start in (0..signal.len()).step_by(step) {
            let part = signal.slice(start..signal.len().min(start + step));
            if self.real {
                interleave(part, &mut self.interleaved, |sample| [sample.re]);
            } else {
                interleave(part, &mut self.interleaved, |sample| [sample.re, sample.im]);
            }
            self.output.write_all(bytemuck::cast_slice(&self.interleaved))?;
        }
        Ok(())
    }
}

impl Sink for Recorder {
    fn write(&mut self, burst: &Burst) -> Result<ControlFlow<()>> {
        match self.write_samples(&burst.signal) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                return Ok(ControlFlow::Break(()));
            }
            outcome => outcome.map_err(Error::io("write", &self.path))?,
        }
        if let Some((writer, meta)) = &mut self.metadata {
            writer.annotate(self.position, &burst.fields).map_err(Error::io("write", meta))?;
        }
        self.position += burst.signal.len() as u64;
        Ok(ControlFlow::Continue(()))
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        let Some((writer, meta)) = &mut self.metadata else { return Ok(Vec::new()) };
        writer.flush().map_err(Error::io("write", meta))?;
        Ok(writer.warning().into_iter().collect())
    }
}

fn interleave<const PARTS: usize>(
    signal: SignalView<'_>,
    output: &mut Vec<f32>,
    parts: impl Fn(&Complex) -> [f32; PARTS],
) {
    let channels = signal.channel_count();
    output.resize(signal.len() * channels * PARTS, 0.0);
    let slots = output.as_chunks_mut::<PARTS>().0;
    for (index, channel) in signal.channels().enumerate() {
        for (all, sample) in slots.chunks_exact_mut(channels).zip(channel) {
            all[index] = parts(sample);
        }
    }
}

fn is_pipe_or_device(path: &Path) -> bool {
    path.starts_with("/dev/fd")
        || path.metadata().is_ok_and(|kind| !kind.is_file() && !kind.is_dir())
}

/// Standard output without its line buffer, which would search the samples for newlines.
fn standard_output() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    handle.map(File::from)
}

/// Creates the data file and the metadata file, both or neither.
fn create_pair(named: &Path, pair: &Pair, force: bool) -> Result<(File, File)> {
    let ends_in_separator = named.to_string_lossy().ends_with(std::path::is_separator);
    if named.file_name().is_none() || ends_in_separator {
        return Err(Error::file(named, "this names a folder", "name a recording in it"));
    }
    let existing =
        [&pair.meta, &pair.data].into_iter().find(|path| path.symlink_metadata().is_ok());
    if let (Some(path), false) = (existing, force) {
        return Err(Error::file(path, "it exists", "choose another name, or give --force"));
    }
    if let Some(folder) = pair.data.parent() {
        fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
    }
    // Nothing is emptied until both files are known to be writable.
    let open = |path: &Path| {
        let mut options = File::options();
        options.write(true).create(true).create_new(!force).truncate(false);
        options.open(path).map_err(Error::io("create", path))
    };
    let had_data = pair.data.exists();
    let data = open(&pair.data)?;
    let meta = open(&pair.meta).inspect_err(|_| {
        if !had_data {
            fs::remove_file(&pair.data).ok();
        }
    })?;
    data.set_len(0).map_err(Error::io("write", &pair.data))?;
    meta.set_len(0).map_err(Error::io("write", &pair.meta))?;
    Ok((data, meta))
}
