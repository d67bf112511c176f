//! WAV files, and their 64-bit form RF64 (EBU Tech 3306).

use std::io;

use crate::capture::format::{Scalar, unsigned};
use crate::capture::layout::{Layout, Track};
use crate::capture::limits::{
    ENTRY_LIMIT, METADATA_LIMIT_BYTES, SAVE_AGAIN, channel_count, flaw, past_limit,
};
use crate::capture::origin::{Origin, next, up_to};
use crate::capture::{CaptureOptions, SampleFormat};

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u64 = 0xfffe;
/// The sample types that WAV has, with their format tags.
const TYPES: [(Scalar, u16); 6] = [
    (Scalar::U8, INTEGER),
    (Scalar::I16, INTEGER),
    (Scalar::I24, INTEGER),
    (Scalar::I32, INTEGER),
    (Scalar::F32, FLOAT),
    (Scalar::F64, FLOAT),
];
/// The size of a chunk whose writer did not know it, or gives it in `ds64`.
pub(in crate::capture) const UNKNOWN_SIZE: u64 = 0xffff_ffff;
/// Nothing that is used lies further into a chunk.
const FIELDS_BYTES: u64 = 40;

/// The format tag of `format`, if a WAV file can hold it.
pub(in crate::capture) fn tag_of(format: SampleFormat) -> Option<u16> {
    let known = TYPES.iter().find(|known| known.0 == format.scalar() && !format.is_big_endian());
    known.map(|known| known.1)
}

/// The starts of the chunks that precede the samples.
#[derive(Default)]
struct Chunks {
    riff_bytes: u64,
    format: Vec<u8>,
    sizes: Vec<u8>,
    auxiliary: Vec<u8>,
    data_start: u64,
    data_bytes: u64,
}

fn field(chunk: &[u8], at: usize, bytes: usize) -> Option<u64> {
    chunk.get(at..at + bytes).map(|field| unsigned(field, false))
}

impl Chunks {
    fn read(origin: &Origin) -> io::Result<Self> {
        let mut input = origin.open()?;
        let riff_bytes = unsigned(&next::<12>(&mut input)?[4..8], false);
        let (mut chunks, mut position) = (Self { riff_bytes, ..Self::default() }, 12);
        for _ in 0..ENTRY_LIMIT {
            let (name, bytes) = (next::<4>(&mut input)?, unsigned(&next::<4>(&mut input)?, false));
            if &name == b"data" {
                return Ok(Self { data_start: position + 8, data_bytes: bytes, ..chunks });
            }
            let padded = bytes.next_multiple_of(2);
            position += 8 + padded;
            if position > METADATA_LIMIT_BYTES {
                return Err(past_limit("the metadata", "256 MiB"));
            }
            let fields = up_to(&mut input, bytes.min(FIELDS_BYTES))?;
            input.skip(padded - fields.len() as u64)?;
            match &name {
                b"fmt " => chunks.format = fields,
                b"ds64" => chunks.sizes = fields,
                b"auxi" => chunks.auxiliary = fields,
                _ => {}
            }
        }
        Err(past_limit("the number of chunks", ENTRY_LIMIT))
    }

    /// The real sample type, the number of audio channels and the rate.
    fn samples(&self) -> io::Result<(SampleFormat, u64, u64)> {
        let missing = || flaw("it has no whole fmt chunk before its samples", SAVE_AGAIN);
        let read = |at, bytes| field(&self.format, at, bytes).ok_or_else(missing);
        let tag = if read(0, 2)? == EXTENSIBLE { read(24, 2)? } else { read(0, 2)? };
        let (channels, rate_hz, frame_bytes) = (read(2, 2)?, read(4, 4)?, read(12, 2)?);
        let mut types = TYPES.iter().filter(|known| u64::from(known.1) == tag);
        let format = types.find_map(|&(scalar, _)| {
            let format = SampleFormat::new(scalar, true, false);
            (format.bytes() as u64 * channels == frame_bytes).then_some(format)
        });
        let unknown = || {
            let problem = format!(
                "WAV encoding {tag} with {frame_bytes} bytes for {channels} channels is not read"
            );
            flaw(problem, "save it uncompressed, as integers or floats")
        };
        Ok((format.ok_or_else(unknown)?, channels, rate_hz))
    }

    /// The size of the samples, or `None` if they run to the end of the file.
    fn claimed_bytes(&self, file_bytes: Option<u64>) -> Option<u64> {
        let bytes = match self.data_bytes {
            UNKNOWN_SIZE => field(&self.sizes, 8, 8)?,
            // What arecord, sox and others write into a pipe.
            0x7fff_f000..=0x8000_0000 if file_bytes.is_none() => return None,
            // Some recorders write on past 4 GiB, and let the sizes wrap round.
            _ if file_bytes.is_some_and(|len| len > UNKNOWN_SIZE + self.riff_bytes) => return None,
            bytes => bytes,
        };
        (bytes > 0).then_some(bytes)
    }
}

pub(super) fn describe(origin: &Origin, options: &CaptureOptions) -> io::Result<Layout> {
    let chunks = Chunks::read(origin)?;
    let (format, stored, rate_hz) = chunks.samples()?;
    let is_iq = options.iq != Some(false) && stored.is_multiple_of(2);
    let channels = channel_count(if is_iq { stored / 2 } else { stored })?;
    let claimed = chunks.claimed_bytes(origin.len);
    let data = match claimed {
        Some(bytes) => origin.recording(chunks.data_start, bytes)?,
        None => origin.rest(chunks.data_start),
    };
    let mut layout = Layout::new("wav", vec![Track::new(data, format.with_real(!is_iq), channels)]);
    layout.promised_samples = claimed.unwrap_or(0) / layout.tracks[0].sample_bytes() as u64;
    // The header must hold a rate, even where the true one does not fit, so the user's wins.
    layout.rate_hz = options.rate_hz.or((rate_hz > 0).then_some(rate_hz as f64));
    if options.rate_hz.is_some_and(|given| given != rate_hz as f64) {
        layout.notes.push(format!("--rate replaces the {rate_hz} in the file's header"));
    }
    // Two dates of 16 bytes come first. A chunk that starts with no year is text.
    let is_binary = field(&chunks.auxiliary, 0, 2).is_some_and(|year| year < 3000)
        && field(&chunks.auxiliary, 2, 2).is_some_and(|month| month <= 12);
    let frequency_hz = field(&chunks.auxiliary, 32, 4).filter(|&hertz| is_binary && hertz > 0);
    layout.frequency_hz = frequency_hz.map(|hertz| hertz as f64);
    Ok(layout)
}
