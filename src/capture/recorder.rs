//! Writes samples as a SigMF recording, as WAV, as CSV or raw.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::annotations::MetadataWriter;
use super::containers::sigmf::Pair;
use super::create::{create_files, is_stream, open_stream};
use super::encode::{Encoder, column_names};
use super::output::WavHeader;
use super::{Container, SampleFormat, Sink};
use crate::dsp::Signal;
use crate::phy::{Burst, Stream};
use crate::{Error, Result};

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
    /// The kind of file; by default SigMF, or raw samples into a pipe.
    pub container: Option<Container>,
    /// The type of a sample; by default 32-bit floats, or 16-bit integers for WAV.
    pub format: Option<SampleFormat>,
    /// The length, if it is known. WAV needs it to pass 4 GiB.
    pub samples: Option<u64>,
}

/// A [`Sink`] that writes a file or a pipe, with channels interleaved.
pub struct Recorder {
    output: File,
    path: PathBuf,
    is_file: bool,
    container: Container,
    metadata: Option<(MetadataWriter, PathBuf)>,
    wav: Option<WavHeader>,
    encoder: Encoder,
    position: u64,
    bytes: u64,
}

impl Recorder {
    /// Starts the recording at `path`: a file, the stem of a SigMF recording, standard output
    /// (`-`), a pipe or a device.
    pub fn create(path: &Path, stream: Stream, options: &RecorderOptions) -> Result<Self> {
        let is_file = !is_stream(path);
        let usual = if is_file { Container::Sigmf } else { Container::Raw };
        let container = options.container.unwrap_or(usual);
        let format = container.format(options.format, stream)?;
        let wav =
            (container == Container::Wav).then(|| WavHeader::new(stream, format, options.samples));
        let wav = wav.transpose()?;
        let ((mut output, path), metadata) = match (container, is_file) {
            (Container::Sigmf, true) => {
                let Pair { meta, data } = Pair::named(path);
                let [meta_file, output] = create_files(path, [&meta, &data], options.force)?;
                let writer = MetadataWriter::new(meta_file, stream, format, options)
                    .map_err(Error::io("write", &meta))?;
                ((output, data), Some((writer, meta)))
            }
            (Container::Sigmf, false) => {
                return Err(Error::setting("--to", "SigMF takes two files", "name a recording"));
            }
            (_, true) => {
                let [output] = create_files(path, [path], options.force)?;
                ((output, path.to_owned()), None)
            }
            (_, false) => (open_stream(path)?, None),
        };
        let text_rate_hz = (container == Container::Csv).then_some(stream.sample_rate_hz);
        let names = text_rate_hz.map(|_| column_names(stream).into_bytes());
        let header = wav.as_ref().map(|wav| wav.bytes(options.samples)).or(names);
        unless_closed(output.write_all(&header.unwrap_or_default()))
            .map_err(Error::io("write", &path))?;
        let encoder = Encoder::new(format, text_rate_hz);
        Ok(Self { output, path, is_file, container, metadata, wav, encoder, position: 0, bytes: 0 })
    }

    /// The metadata file and the data file, if this is a SigMF recording.
    pub fn files(&self) -> Option<(&Path, &Path)> {
        self.metadata.as_ref().map(|(_, meta)| (meta.as_path(), self.path.as_path()))
    }

    /// Every file that is written; none for a pipe.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        let meta = self.files().map(|(meta, _)| meta);
        meta.into_iter().chain(self.is_file.then_some(self.path.as_path()))
    }

    /// The kind of file, the type of a sample, and the size of the samples so far.
    pub(crate) fn written(&self) -> (Container, SampleFormat, u64) {
        (self.container, self.encoder.format, self.bytes)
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

    /// Returns the number of bytes.
    fn write_samples(&mut self, signal: &Signal) -> io::Result<usize> {
        if self.encoder.is_verbatim(signal.channel_count()) {
            let bytes = bytemuck::cast_slice(signal.channel(0));
            return self.output.write_all(bytes).map(|()| bytes.len());
        }
        let (step, mut written) = ((INTERLEAVED_SAMPLES / signal.channel_count()).max(1), 0);
        for start in (0..signal.len()).step_by(step) {
            let part = signal.slice(start..signal.len().min(start + step));
            let bytes = self.encoder.encode(part, self.position + start as u64)?;
            self.output.write_all(bytes)?;
            written += bytes.len();
        }
        Ok(written)
    }

    /// Pads the samples of a WAV file to an even size, and corrects its header.
    fn close_wav(&mut self) -> io::Result<()> {
        let Some(wav) = &self.wav else { return Ok(()) };
        unless_closed(self.output.write_all(&[0][..self.bytes as usize % 2]))?;
        if self.is_file {
            self.output.rewind()?;
            self.output.write_all(&wav.bytes(Some(self.position)))?;
        }
        Ok(())
    }
}

/// The outcome of a write, or `None` if the reader of a pipe has gone.
fn unless_closed<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl Sink for Recorder {
    fn write(&mut self, burst: &Burst) -> Result<ControlFlow<()>> {
        let written = unless_closed(self.write_samples(&burst.signal));
        let Some(bytes) = written.map_err(Error::io("write", &self.path))? else {
            return Ok(ControlFlow::Break(()));
        };
        if let Some((writer, meta)) = &mut self.metadata {
            writer.annotate(self.position, &burst.fields).map_err(Error::io("write", meta))?;
        }
        self.position += burst.signal.len() as u64;
        self.bytes += bytes as u64;
        Ok(ControlFlow::Continue(()))
    }

    fn finish(&mut self) -> Result<Vec<String>> {
        self.close_wav().map_err(Error::io("write", &self.path))?;
        let Encoder { clipped_parts, format, .. } = self.encoder;
        let mut warnings = Vec::from_iter((clipped_parts > 0).then(|| {
            format!(
                "{clipped_parts} values lay beyond the full scale of {format} and were clipped; \
                 write floats to keep them"
            )
        }));
        if let Some((writer, meta)) = &mut self.metadata {
            writer.flush().map_err(Error::io("write", meta))?;
            warnings.extend(writer.warning());
        }
        Ok(warnings)
    }
}
