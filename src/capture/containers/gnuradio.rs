//! The files of GNU Radio's File Meta Sink, with headers between the samples or in a `.hdr` file.
//!
//! A header is a serialised dictionary of fixed size, and then one of extras.

use std::io;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::capture::SampleFormat;
use crate::capture::format::{Scalar, unsigned};
use crate::capture::layout::{Layout, Track};
use crate::capture::limits::{
    BREAK_LIMIT, LONGEST_GAP_SAMPLES, METADATA_LIMIT_BYTES, SAVE_AGAIN, channel_count, flaw,
    past_limit,
};
use crate::capture::origin::{Input, Origin, Stretches, up_to, without_packing};

const FIXED_BYTES: u64 = 149;
const EXTRAS_LIMIT_BYTES: u64 = 1 << 20;

/// The header of one segment.
struct Header {
    format: SampleFormat,
    channels: usize,
    rate_hz: f64,
    frequency_hz: Option<f64>,
    /// The time of the first sample, as whole seconds and their fraction.
    time_s: (f64, f64),
    own_bytes: u64,
    /// The size of the samples, which is 0 until the segment is closed.
    data_bytes: u64,
}

/// The bytes from the value of `key` on.
fn value<'a>(dictionary: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let is_key = |at: &[u8]| at[..3] == [2, 0, key.len() as u8] && &at[3..] == key.as_bytes();
    let place = dictionary.windows(3 + key.len()).position(is_key)?;
    Some(&dictionary[place + 3 + key.len()..])
}

/// The number that `bytes` start with, after the byte that gives its type.
fn number(bytes: &[u8]) -> Option<f64> {
    let bits = |count: usize| bytes.get(1..=count).map(|field| unsigned(field, true));
    match bytes.first()? {
        0x03 => bits(4).map(|bits| bits as f64),
        0x04 => bits(8).map(f64::from_bits),
        0x0b | 0x0d => bits(8).map(|bits| bits as f64),
        _ => None,
    }
}

pub(super) fn is_header(head: &[u8]) -> bool {
    matches!(head, [0x07 | 0x09, 0x07, 0x02, 0, ..]) && value(head, "rx_rate").is_some()
}

impl Header {
    /// Reads the next header, or gives `None` where the file ends before or in it.
    fn read(input: &mut Input) -> io::Result<Option<Self>> {
        let fixed = up_to(input, FIXED_BYTES)?;
        if (fixed.len() as u64) < FIXED_BYTES {
            return Ok(None);
        }
        let wrong = |key: &str| flaw(format!("a GNU Radio header has no valid {key}"), SAVE_AGAIN);
        let field = |key: &str| value(&fixed, key).and_then(number).ok_or_else(|| wrong(key));
        let scalar = match field("type")? as u64 {
            0 => Scalar::I8,
            1 => Scalar::I16,
            2 => Scalar::I32,
            5 => Scalar::F32,
            6 => Scalar::F64,
            _ => return Err(wrong("type")),
        };
        let is_complex = value(&fixed, "cplx").ok_or_else(|| wrong("cplx"))?.starts_with(&[0]);
        let format = SampleFormat::new(scalar, !is_complex, false);
        let channels = channel_count((field("size")? as u64).div_ceil(format.bytes() as u64))?;
        let own_bytes = field("strt")? as u64;
        let extras = own_bytes.checked_sub(FIXED_BYTES).ok_or_else(|| wrong("strt"))?;
        if extras > EXTRAS_LIMIT_BYTES {
            return Err(past_limit("a GNU Radio header", "1 MiB"));
        }
        let time = |at: usize| number(value(&fixed, "rx_time")?.get(at..)?);
        Ok(Some(Self {
            format,
            channels,
            rate_hz: field("rx_rate")?,
            frequency_hz: value(&up_to(input, extras)?, "rx_freq").and_then(number),
            time_s: time(5).zip(time(14)).ok_or_else(|| wrong("rx_time"))?,
            own_bytes,
            data_bytes: field("bytes")? as u64,
        }))
    }

    fn first(input: &mut Input) -> io::Result<Self> {
        Self::read(input)?.ok_or_else(|| io::ErrorKind::UnexpectedEof.into())
    }

    fn samples(&self) -> u64 {
        self.data_bytes / (self.format.bytes() * self.channels) as u64
    }

    /// A segment that was never closed runs to the end of the file.
    fn inline_bytes(&self) -> u64 {
        if self.data_bytes == 0 { u64::MAX } else { self.data_bytes }
    }

    /// The samples that were lost between this segment and the `next`.
    fn lost_before(&self, next: &Self) -> io::Result<u64> {
        if (self.format, self.channels, self.rate_hz) != (next.format, next.channels, next.rate_hz)
        {
            let problem = "the rate or the sample type changes within the recording";
            return Err(flaw(problem, "record each setting into a file of its own"));
        }
        let elapsed_s = (next.time_s.0 - self.time_s.0) + (next.time_s.1 - self.time_s.1);
        let lost = elapsed_s * self.rate_hz - self.samples() as f64;
        Ok(if lost >= 0.75 { lost.round().min(LONGEST_GAP_SAMPLES) as u64 } else { 0 })
    }

    fn layout(&self, data: Origin) -> Layout {
        let layout = Layout::new("gnuradio", vec![Track::new(data, self.format, self.channels)]);
        Layout { rate_hz: Some(self.rate_hz), frequency_hz: self.frequency_hz, ..layout }
    }
}

/// Reads all headers, and notes in `layout` the samples and the gaps that they tell of. Returns
/// the bytes of samples that lie between them.
fn survey(headers: &Origin, is_inline: bool, layout: &mut Layout) -> io::Result<u64> {
    let mut input = headers.open()?;
    let (mut header, mut header_bytes, mut data_bytes) = (Header::first(&mut input)?, 0, 0);
    loop {
        header_bytes += header.own_bytes;
        if header_bytes > METADATA_LIMIT_BYTES || layout.gaps.len() > BREAK_LIMIT {
            return Err(past_limit("the metadata", "256 MiB"));
        }
        layout.promised_samples = layout.promised_samples.saturating_add(header.samples());
        if is_inline {
            headers.recording(header_bytes + data_bytes, header.data_bytes)?;
            data_bytes += input.skip(header.inline_bytes())?;
        }
        let next = match Header::read(&mut input) {
            Ok(Some(next)) => next,
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => return Err(error),
            _ => return Ok(data_bytes),
        };
        let lost = header.lost_before(&next)?;
        layout.gaps.extend((lost > 0).then_some((layout.promised_samples, lost)));
        header = next;
    }
}

pub(super) fn describe_inline(origin: &Origin) -> io::Result<Layout> {
    let samples = origin.through(1, |input, _| Ok(Inline(None).of(input)));
    let mut layout = Header::first(&mut origin.open()?)?.layout(samples);
    layout.tracks[0].origin.can_seek = origin.can_seek;
    if origin.is_pipe {
        layout.notes.push("time stamps in a pipe are not searched for gaps".into());
    } else {
        layout.tracks[0].origin.len = Some(survey(origin, true, &mut layout)?);
    }
    Ok(layout)
}

/// The data and the headers, if `path` is either file of a recording with detached headers.
pub(in crate::capture) fn detached(path: &Path) -> Option<(PathBuf, PathBuf)> {
    let (data, headers) = match path.extension() {
        Some(end) if end == "hdr" => (path.with_extension(""), path.to_owned()),
        _ => (path.to_owned(), without_packing(path).with_added_extension("hdr")),
    };
    let head = || Origin::at(&headers).ok()?.head().ok();
    (headers.is_file() && is_header(&head()?)).then_some((data, headers))
}

pub(super) fn describe_detached(data: &Path, headers: &Path) -> Result<Layout> {
    let (data, headers) = (Origin::by_name(data)?, Origin::at(headers)?);
    let describe = || {
        let mut layout = Header::first(&mut headers.open()?)?.layout(data.clone());
        survey(&headers, false, &mut layout)?;
        let sample_bytes = layout.tracks[0].sample_bytes() as u64;
        data.recording(0, layout.promised_samples.saturating_mul(sample_bytes))?;
        Ok(layout)
    };
    describe().map_err(|error| headers.explain(error))
}

/// The samples between inline headers, with the last header that was read.
struct Inline(Option<Header>);

impl Stretches for Inline {
    fn next(&mut self, input: &mut Input) -> io::Result<u64> {
        let Some(header) = Header::read(input)? else { return Ok(0) };
        self.0.as_ref().map(|last| last.lost_before(&header)).transpose()?;
        Ok(self.0.insert(header).inline_bytes())
    }
}
