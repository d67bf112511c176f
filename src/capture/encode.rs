//! Samples as bytes of any type, or as rows of text.

use std::io::{self, Write};

use super::SampleFormat;
use super::format::Scalar;
use crate::Complex;
use crate::dsp::SignalView;
use crate::phy::Stream;

/// Interleaves channels and converts their samples.
pub(super) struct Encoder {
    pub format: SampleFormat,
    /// The parts that lay beyond the range of an integer type, and were set to its end.
    pub clipped_parts: u64,
    /// The rate, if rows of text are written.
    text_rate_hz: Option<f64>,
    parts: Vec<f32>,
    bytes: Vec<u8>,
}

impl Encoder {
    pub fn new(format: SampleFormat, text_rate_hz: Option<f64>) -> Self {
        Self { format, clipped_parts: 0, text_rate_hz, parts: Vec::new(), bytes: Vec::new() }
    }

    /// Whether samples are written as they lie in memory.
    pub fn is_verbatim(&self, channels: usize) -> bool {
        self.format == SampleFormat::CF32 && channels == 1 && self.text_rate_hz.is_none()
    }

    /// The bytes of `signal`, which starts at sample `first` of the recording.
    pub fn encode(&mut self, signal: SignalView<'_>, first: u64) -> io::Result<&[u8]> {
        if self.format.is_real() {
            interleave(signal, &mut self.parts, |sample| [sample.re]);
        } else {
            interleave(signal, &mut self.parts, |sample| [sample.re, sample.im]);
        }
        self.bytes.clear();
        match self.text_rate_hz {
            Some(rate_hz) => {
                let rows = self.parts.chunks(self.parts.len() / signal.len());
                for (row, index) in rows.zip(first..) {
                    write!(self.bytes, "{:e}", index as f64 / rate_hz)?;
                    row.iter().try_for_each(|part| write!(self.bytes, ",{part:e}"))?;
                    self.bytes.push(b'\n');
                }
            }
            None if self.format.with_real(false) == SampleFormat::CF32 => {
                return Ok(bytemuck::cast_slice(&self.parts));
            }
            None => self.convert(),
        }
        Ok(&self.bytes)
    }

    fn convert(&mut self) {
        let (format, size, scale) =
            (self.format, self.format.part_bytes(), self.format.full_scale());
        let zero = if format.is_unsigned() { scale } else { 0.0 };
        for &part in &self.parts {
            let bits = match format.scalar() {
                Scalar::F32 => part.to_bits().into(),
                Scalar::F64 => f64::from(part).to_bits(),
                _ => {
                    self.clipped_parts += u64::from(part.abs() > 1.0);
                    let level = (f64::from(part) * scale).round().clamp(-scale, scale - 1.0);
                    (level + zero) as i64 as u64
                }
            };
            if format.is_big_endian() {
                self.bytes.extend_from_slice(&bits.to_be_bytes()[8 - size..]);
            } else {
                self.bytes.extend_from_slice(&bits.to_le_bytes()[..size]);
            }
        }
    }
}

/// The line that names the columns of a table of `stream`.
pub(super) fn column_names(stream: Stream) -> String {
    let name = |n| if stream.real { format!(",ch{n}") } else { format!(",i{n},q{n}") };
    format!("time{}\n", (0..stream.channels).map(name).collect::<String>())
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
