//! Reads the samples of a file or a pipe.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::describe::{Description, no_samples, shown};
use super::format::zero_non_finite;
use super::{CaptureInfo, CaptureOptions, Faults, SampleFormat, Source};
use crate::dsp::Signal;
use crate::phy::Stream;
use crate::{Error, Result};

/// Bytes that are converted at a time: few enough to stay in the cache meanwhile.
const CONVERSION_BYTES: usize = 1 << 17;

/// A SigMF recording, a raw file or a pipe, open for reading.
pub struct Capture {
    info: CaptureInfo,
    path: PathBuf,
    input: WholeSamples,
    unconverted: Vec<u8>,
    position: u64,
    /// The gaps that are still to come, and the samples lost in those that are past.
    gaps: VecDeque<(u64, u64)>,
    lost_samples: u64,
    annotated_samples: u64,
    non_finite_samples: u64,
    has_ended: bool,
}

impl Capture {
    /// Opens a SigMF recording by either file or by its stem, a raw file, or standard input (`-`).
    pub fn open(path: &Path, options: &CaptureOptions) -> Result<Self> {
        let description = Description::of(path, options)?;
        let (reader, bytes) = open_data(&description)?;
        let Description { mut info, data, annotated_samples, gaps, .. } = description;
        let sample_bytes = info.format.bytes() * info.channels;
        if let Some(bytes) = bytes.filter(|&bytes| bytes < sample_bytes as u64) {
            return Err(no_samples(&data, bytes));
        }
        info.samples = bytes.map(|bytes| bytes / sample_bytes as u64);
        Ok(Self {
            info,
            path: shown(&data).to_owned(),
            input: WholeSamples { reader, sample_bytes, partial: Vec::with_capacity(sample_bytes) },
            unconverted: Vec::new(),
            position: 0,
            gaps: gaps.into(),
            lost_samples: 0,
            annotated_samples,
            non_finite_samples: 0,
            has_ended: false,
        })
    }

    /// What the capture holds.
    pub fn info(&self) -> &CaptureInfo {
        &self.info
    }

    /// The index just past the last sample, which counts lost samples too; unknown for a stream.
    pub fn end_index(&self) -> Option<u64> {
        let samples = self.info.samples?;
        let to_come = self.gaps.iter().filter(|gap| gap.0 < samples).map(|gap| gap.1);
        Some(samples + self.lost_samples + to_come.sum::<u64>())
    }

    /// Moves on, so that the next read starts at the first sample whose index is `index` or more.
    /// Indices stay those of the whole capture. It never moves back, and may move to the end.
    pub fn skip_to(&mut self, index: u64) -> Result<()> {
        let mut block = Signal::zeros(self.info.channels, 1 << 12);
        let non_finite_samples = self.non_finite_samples;
        loop {
            self.pass_gaps();
            let left = index.saturating_sub(self.position + self.lost_samples).min(1 << 12);
            if left == 0 || self.read(&mut block, 0..left as usize)?.is_none() {
                self.non_finite_samples = non_finite_samples;
                return Ok(());
            }
        }
    }

    fn pass_gaps(&mut self) {
        while let Some((_, lost)) = self.gaps.front().filter(|gap| gap.0 <= self.position) {
            self.lost_samples += lost;
            self.gaps.pop_front();
        }
    }

    fn read_samples(&mut self, block: &mut Signal, room: Range<usize>) -> io::Result<usize> {
        if self.info.format == SampleFormat::CF32 && self.info.channels == 1 {
            return self.input.read(bytemuck::cast_slice_mut(&mut block.channel_mut(0)[room]));
        }
        let sample_bytes = self.input.sample_bytes;
        self.unconverted.resize(CONVERSION_BYTES / sample_bytes * sample_bytes, 0);
        let wanted = self.unconverted.len().min(room.len() * sample_bytes);
        let count = self.input.read(&mut self.unconverted[..wanted])?;
        let bytes = &self.unconverted[..count * sample_bytes];
        self.info.format.decode(bytes, block, room.start..room.start + count);
        Ok(count)
    }

    /// Says how the capture was cut off, if it was.
    fn cut_warning(&self) -> Option<String> {
        let (path, samples, spare) = (self.path.display(), self.position, self.input.partial.len());
        if self.annotated_samples > samples {
            return Some(format!(
                "{path} is cut off: it holds {samples} samples of the {} that its metadata \
                 describes, and those were used; copy it again to get the rest",
                self.annotated_samples
            ));
        }
        (spare > 0).then(|| {
            format!(
                "{path} is cut off inside a sample ({spare} of {} bytes); its {samples} whole \
                 samples were used; if the file is complete, check its format and channel count",
                self.input.sample_bytes
            )
        })
    }
}

impl Source for Capture {
    fn stream(&self) -> Stream {
        let CaptureInfo { sample_rate, channels, format, .. } = self.info;
        Stream { sample_rate_hz: sample_rate, channels, real: format.is_real() }
    }

    fn total_samples(&self) -> Option<u64> {
        self.info.samples
    }

    fn is_live(&self) -> bool {
        self.info.samples.is_none()
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>> {
        self.pass_gaps();
        let to_gap = self.gaps.front().map_or(u64::MAX, |gap| gap.0 - self.position);
        let room = room.start..room.start + to_gap.min(room.len() as u64) as usize;
        let count =
            self.read_samples(block, room.clone()).map_err(Error::io("read", &self.path))?;
        if count == 0 {
            self.has_ended = true;
            return match self.position {
                0 => Err(no_samples(&self.path, self.input.partial.len() as u64)),
                _ => Ok(None),
            };
        }
        if self.info.format.is_float() {
            for channel in block.channels_mut() {
                self.non_finite_samples += zero_non_finite(&mut channel[room.start..][..count]);
            }
        }
        let start = self.position + self.lost_samples;
        self.position += count as u64;
        Ok(Some(start..start + count as u64))
    }

    fn faults(&self) -> Faults {
        let count = self.non_finite_samples;
        let non_finite = (count > 0).then(|| {
            format!(
                "{}: NaN or infinite samples were read as zero ({count} in all); if there are \
                 many, check that the samples are {}",
                self.path.display(),
                self.info.format
            )
        });
        let cut = self.cut_warning().filter(|_| self.has_ended);
        Faults { non_finite_samples: count, warnings: cut.into_iter().chain(non_finite).collect() }
    }
}

/// The bytes of the samples, and their number if that is known.
fn open_data(description: &Description) -> Result<(Box<dyn Read + Send>, Option<u64>)> {
    let path = &*description.data;
    if path == Path::new("-") {
        if io::stdin().is_terminal() {
            return Err(Error::file(shown(path), "it is a terminal", "pipe samples into it"));
        }
        return Ok((Box::new(io::stdin()), None));
    }
    let mut file = File::open(path).map_err(Error::io("read", path))?;
    let kind = file.metadata().map_err(Error::io("read", path))?;
    if description.header_bytes > 0 {
        file.seek(SeekFrom::Start(description.header_bytes)).map_err(Error::io("read", path))?;
    }
    if !kind.is_file() {
        return Ok((Box::new(file), None));
    }
    let around = description.header_bytes.saturating_add(description.trailing_bytes);
    let bytes = kind.len().saturating_sub(around);
    Ok((Box::new(file.take(bytes)), Some(bytes)))
}

/// Reads whole samples of all channels from a stream that may deliver any number of bytes.
struct WholeSamples {
    reader: Box<dyn Read + Send>,
    sample_bytes: usize,
    /// The start of a sample whose end has not come.
    partial: Vec<u8>,
}

impl WholeSamples {
    /// Returns the number of samples now at the start of `bytes`, which is 0 only at the end.
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut filled = self.partial.len();
        bytes[..filled].copy_from_slice(&self.partial);
        while filled < self.sample_bytes {
            match self.reader.read(&mut bytes[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        let samples = filled / self.sample_bytes;
        self.partial.clear();
        self.partial.extend_from_slice(&bytes[samples * self.sample_bytes..filled]);
        Ok(samples)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_that_a_pipe_splits_are_joined() {
        let pieces = (&[1u8, 2, 3][..]).chain(&[4u8, 5, 6][..]).chain(&[7u8, 8, 9][..]);
        let mut input = WholeSamples { reader: Box::new(pieces), sample_bytes: 4, partial: vec![] };
        let mut bytes = [0; 16];
        for expected in [[1, 2, 3, 4], [5, 6, 7, 8]] {
            assert_eq!(input.read(&mut bytes).unwrap(), 1);
            assert_eq!(bytes[..4], expected);
        }
        assert_eq!(input.read(&mut bytes).unwrap(), 0);
        assert_eq!(input.partial, [9]);
    }
}
