//! Turns the bytes of tracks into the samples of channels.

use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::path::PathBuf;

use super::SampleFormat;
use super::layout::{Channel, Scale, Tap, Track};
use super::limits::explain;
use super::origin::{Input, shown};
use crate::dsp::Signal;
use crate::{Complex, Result};

/// Bytes that are converted at a time: few enough to stay in the cache meanwhile.
const CONVERSION_BYTES: usize = 1 << 17;
/// Samples of all columns, and of one, that wait to be dealt out to the channels.
const STAGED_SAMPLES: (usize, usize) = (1 << 20, 1 << 12);

/// The open tracks of a capture.
pub(super) struct Tracks {
    readers: Vec<TrackReader>,
    /// Empty if the one track's columns are the channels as they stand.
    channels: Vec<Channel>,
    staged: Vec<Signal>,
    unconverted: Vec<u8>,
    /// The track that ended while another had more.
    shortest: Option<usize>,
}

impl Tracks {
    /// Opens those of `tracks` that `channels` draw on.
    pub fn open(tracks: &[Track], mut channels: Vec<Channel>) -> Result<Self> {
        let mut used = Vec::new();
        for channel in &mut channels {
            for tap in [&mut channel.main].into_iter().chain(&mut channel.quadrature) {
                let known = used.iter().position(|&track| track == tap.track);
                let place = known.unwrap_or(used.len());
                used.extend(known.is_none().then_some(tap.track));
                tap.track = place;
            }
        }
        let open = |&track: &usize| TrackReader::open(&tracks[track], used.len());
        let readers = used.iter().map(open).collect::<Result<Vec<_>>>()?;
        let columns: usize = readers.iter().map(|reader| reader.columns).sum();
        let stands = |(column, channel): (usize, &Channel)| {
            channel.main == Tap { track: 0, column } && channel.quadrature.is_none()
        };
        let mut staged = Vec::new();
        if channels.len() == columns && channels.iter().enumerate().all(stands) {
            channels.clear();
        } else {
            let len = (STAGED_SAMPLES.0 / columns).min(STAGED_SAMPLES.1);
            staged.extend(readers.iter().map(|reader| Signal::zeros(reader.columns, len)));
        }
        Ok(Self { readers, channels, staged, unconverted: Vec::new(), shortest: None })
    }

    /// Whether a sample can be NaN or infinite.
    pub fn may_be_non_finite(&self) -> bool {
        self.readers.iter().any(|reader| reader.format.is_float() || reader.scale != Scale::Full)
    }

    /// Reads into the start of `room`, and returns the number of samples: 0 only at the end.
    pub fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<usize> {
        if self.channels.is_empty() {
            return self.readers[0].read(block, room, &mut self.unconverted);
        }
        let count = self.stage(room.len().min(self.staged[0].len()))?;
        let column = |tap: Tap| &self.staged[tap.track].channel(tap.column)[..count];
        for (channel, samples) in self.channels.iter().zip(block.channels_mut()) {
            let samples = &mut samples[room.start..][..count];
            samples.copy_from_slice(column(channel.main));
            for (sample, q) in samples.iter_mut().zip(channel.quadrature.map_or(&[][..], column)) {
                sample.im = q.re;
            }
        }
        Ok(count)
    }

    /// Reads as many samples of every track as the first has ready, up to `wanted`.
    fn stage(&mut self, wanted: usize) -> Result<usize> {
        if self.shortest.is_some() {
            return Ok(0);
        }
        let mut count =
            self.readers[0].read(&mut self.staged[0], 0..wanted, &mut self.unconverted)?;
        for (track, (reader, staged)) in
            self.readers.iter_mut().zip(&mut self.staged).enumerate().skip(1)
        {
            if count == 0 && reader.read(staged, 0..1, &mut self.unconverted)? > 0 {
                self.shortest.get_or_insert(0);
            }
            let mut filled = 0;
            while filled < count {
                match reader.read(staged, filled..count, &mut self.unconverted)? {
                    0 => (count, self.shortest) = (filled, Some(track)),
                    more => filled += more,
                }
            }
        }
        Ok(count)
    }

    /// Passes over `count` samples, or as many as are left, and says how many.
    pub fn skip(&mut self, count: u64) -> Result<u64> {
        let mut fewest = count;
        for reader in &mut self.readers {
            fewest = fewest.min(reader.skip(count)?);
        }
        Ok(fewest)
    }

    /// The bytes after the last whole sample.
    pub fn spare_bytes(&self) -> usize {
        self.readers[0].partial.len()
    }

    /// Says how the tracks ended after `samples`, if that was not as it should be.
    pub fn end_warning(&self, samples: u64) -> Option<String> {
        if let Some(reader) = self.readers.iter().find(|reader| reader.is_cut) {
            return Some(format!(
                "{} is cut off inside its compressed data; the {samples} samples that could be \
                 unpacked were used; copy it again to get the rest",
                reader.path.display()
            ));
        }
        if let Some(track) = self.shortest {
            return Some(format!(
                "the channels differ in length: {} ends first, and the {samples} samples that all \
                 have were used; check that they were recorded together",
                self.readers[track].path.display()
            ));
        }
        let reader = self.readers.iter().find(|reader| !reader.partial.is_empty())?;
        Some(format!(
            "{} is cut off inside a sample ({} of {} bytes); its {samples} whole samples were \
             used; if the file is complete, check its format and channel count",
            reader.path.display(),
            reader.partial.len(),
            reader.sample_bytes
        ))
    }
}

/// Reads whole samples of all columns from an input that may deliver any number of bytes.
struct TrackReader {
    path: PathBuf,
    input: Input,
    format: SampleFormat,
    columns: usize,
    scale: Scale,
    sample_bytes: usize,
    /// The start of a sample whose end has not come.
    partial: Vec<u8>,
    is_cut: bool,
}

impl TrackReader {
    fn open(track: &Track, inputs: usize) -> Result<Self> {
        let Track { ref origin, format, columns, scale } = *track;
        let input = origin.open_among(inputs).map_err(|error| origin.explain(error))?;
        let (path, sample_bytes) = (shown(&origin.path).to_owned(), track.sample_bytes());
        let partial = Vec::with_capacity(sample_bytes);
        Ok(Self { path, input, format, columns, scale, sample_bytes, partial, is_cut: false })
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>, raw: &mut Vec<u8>) -> Result<usize> {
        if (self.format, self.columns, self.scale) == (SampleFormat::CF32, 1, Scale::Full) {
            return self.read_whole(bytemuck::cast_slice_mut(&mut block.channel_mut(0)[room]));
        }
        raw.resize(CONVERSION_BYTES, 0);
        let wanted = room.len().min(CONVERSION_BYTES / self.sample_bytes);
        let count = self.read_whole(&mut raw[..wanted * self.sample_bytes])?;
        let (bytes, room) = (&raw[..count * self.sample_bytes], room.start..room.start + count);
        self.format.decode(bytes, block, room.clone());
        for (column, channel) in block.channels_mut().enumerate() {
            self.rescale(&mut channel[room.clone()], column, bytes);
        }
        Ok(count)
    }

    fn rescale(&self, samples: &mut [Complex], column: usize, bytes: &[u8]) {
        match self.scale {
            Scale::Full => {}
            Scale::Times(gain) => samples.iter_mut().for_each(|sample| *sample *= gain),
            Scale::Polar(gain) => {
                samples.iter_mut().for_each(|x| *x = Complex::from_polar(gain * x.re, x.im));
            }
            Scale::Plain => {
                let parts = bytes.chunks(self.format.bytes()).skip(column).step_by(self.columns);
                for (sample, part) in samples.iter_mut().zip(parts) {
                    sample.re = self.format.number(part) as f32;
                }
            }
        }
    }

    /// Returns the number of samples now at the start of `bytes`, which is 0 only at the end.
    fn read_whole(&mut self, bytes: &mut [u8]) -> Result<usize> {
        let mut filled = self.partial.len();
        bytes[..filled].copy_from_slice(&self.partial);
        while filled < self.sample_bytes && !self.is_cut {
            match self.input.read(&mut bytes[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) => self.bear(error)?,
            }
        }
        let samples = filled / self.sample_bytes;
        self.partial.clear();
        self.partial.extend_from_slice(&bytes[samples * self.sample_bytes..filled]);
        Ok(samples)
    }

    fn skip(&mut self, count: u64) -> Result<u64> {
        let (size, held) = (self.sample_bytes as u64, self.partial.len() as u64);
        let wanted = count.saturating_mul(size).saturating_sub(held);
        let skipped = self.input.skip(wanted).map_err(|error| explain(&self.path, error))? + held;
        self.partial.resize((skipped % size) as usize, 0);
        Ok(skipped / size)
    }

    fn bear(&mut self, error: io::Error) -> Result<()> {
        match error.kind() {
            ErrorKind::Interrupted => {}
            ErrorKind::UnexpectedEof => self.is_cut = true,
            _ => return Err(explain(&self.path, error)),
        }
        Ok(())
    }
}
