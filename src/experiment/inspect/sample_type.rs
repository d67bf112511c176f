//! The likely sample type of a raw file.
//!
//! Read with the right type, samples lie close to their mean; read with another, they spread over
//! the type's range. So the likeliest type is that in which the bytes take the fewest bits to
//! write down, as Laplace noise whose level may change from block to block.

use std::f64::consts::LOG2_E;
use std::path::Path;

use super::open_at_any_rate;
use crate::capture::{CaptureOptions, SampleFormat, Source};
use crate::dsp::Signal;

const BLOCK_BYTES: usize = 512;
/// The file is read in so many places, and so far in each.
const PLACES: u64 = 16;
const PLACE_BYTES: usize = 32 * BLOCK_BYTES;
/// Bits of description for a bit of the file. Random bytes take more, and a type must lead by this.
const MOST_COST: f64 = 0.99;
const LEAST_LEAD: f64 = 0.01;

struct Type {
    name: &'static str,
    bytes: usize,
    /// The step between neighbouring floats over their size; 0 for integers.
    precision: f64,
    read: fn(&[u8]) -> f64,
}

macro_rules! types {
    ($($name:literal: $type:ident::$from:ident, $precision:expr;)*) => {
        [$(Type {
            name: $name,
            bytes: size_of::<$type>(),
            precision: $precision,
            read: |bytes| $type::$from(std::array::from_fn(|at| bytes[at])).into(),
        }),*]
    };
}

const TYPES: [Type; 9] = types![
    "f32": f32::from_le_bytes, f32::EPSILON as f64;
    "f32_be": f32::from_be_bytes, f32::EPSILON as f64;
    "f64": f64::from_le_bytes, f64::EPSILON;
    "i32": i32::from_le_bytes, 0.0;
    "i16": i16::from_le_bytes, 0.0;
    "i16_be": i16::from_be_bytes, 0.0;
    "u16": u16::from_le_bytes, 0.0;
    "i8": i8::from_le_bytes, 0.0;
    "u8": u8::from_le_bytes, 0.0;
];

/// The type of the raw file at `path`, if one stands out. Bytes do not tell real from complex, so
/// it is complex unless the `options` say otherwise.
pub(super) fn likely_format(path: &Path, options: &CaptureOptions) -> Option<SampleFormat> {
    let bytes = varying_bytes(path, options)?;
    let mut costs = TYPES.map(|one| (one.cost(&bytes), one.name));
    costs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let [(best, name), (second, _), ..] = costs;
    let kind = if options.format.is_some_and(SampleFormat::is_real) { 'r' } else { 'c' };
    (best < MOST_COST.min(second - LEAST_LEAD)).then(|| format!("{kind}{name}").parse().ok())?
}

/// Blocks from all over the file, without those of one repeated sample, which fit any type.
fn varying_bytes(path: &Path, options: &CaptureOptions) -> Option<Vec<u8>> {
    let format = "ru8".parse().ok();
    let as_bytes = CaptureOptions { format, rate_hz: options.rate_hz, ..CaptureOptions::default() };
    let mut file = open_at_any_rate(path, &as_bytes).ok()?.0;
    let length = file.end_index().filter(|_| file.can_seek()).unwrap_or(0);
    let (mut place, mut kept) = (Signal::zeros(1, PLACE_BYTES), Vec::new());
    for start in (0..PLACES).map(|place| length / PLACES / BLOCK_BYTES as u64 * place) {
        file.skip_to(start * BLOCK_BYTES as u64).ok()?;
        let mut filled = 0;
        while filled < PLACE_BYTES
            && let Some(read) = file.read(&mut place, filled..PLACE_BYTES).ok()?
        {
            filled += (read.end - read.start) as usize;
        }
        let values = place.channel(0)[..filled].iter();
        let bytes: Vec<u8> = values.map(|value| ((value.re + 1.0) * 128.0) as u8).collect();
        let varies = |block: &&[u8]| block[16..] != block[..BLOCK_BYTES - 16];
        kept.extend(bytes.chunks_exact(BLOCK_BYTES).filter(varies).flatten());
    }
    (!kept.is_empty()).then_some(kept)
}

impl Type {
    /// The bits that describe `bytes` in this type, over the bits in them.
    fn cost(&self, bytes: &[u8]) -> f64 {
        let values: Vec<f64> = bytes.chunks_exact(self.bytes).map(self.read).collect();
        // Samples that came from a narrower converter lie on its grid.
        let grid = values.iter().filter(|value| value.is_normal()).map(|&value| lowest_bit(value));
        // Other bytes, read as floats, can lie on a grid so fine that it rounds to zero.
        let grid = grid.fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE);
        let blocks = values.chunks(BLOCK_BYTES / self.bytes);
        blocks.map(|block| self.bits(block, grid)).sum::<f64>() / (8 * bytes.len()) as f64
    }

    fn bits(&self, block: &[f64], grid: f64) -> f64 {
        let (is_float, worst) = (self.precision > 0.0, 8.0 * self.bytes as f64 + 8.0);
        let is_sample = |value: f64| !is_float || (1e-25..1e15).contains(&value.abs());
        let samples = || block.iter().copied().enumerate().filter(|&(_, value)| is_sample(value));
        let count = samples().count() as f64;
        // I and Q have a DC each.
        let means = [0, 1].map(|part| {
            let own = || samples().filter(move |(at, _)| at % 2 == part).map(|(_, value)| value);
            own().sum::<f64>() / own().count().max(1) as f64
        });
        let distance = |(at, value): (usize, f64)| (value - means[at % 2]).abs();
        let spread = (samples().map(distance).sum::<f64>() / count.max(1.0)).max(grid / 2.0);
        let bits = |(at, value): (usize, f64)| {
            let step = grid.max(value.abs() * self.precision);
            let bits = (2.0 * spread / step).log2() + LOG2_E * distance((at, value)) / spread;
            bits.clamp(0.0, worst)
        };
        // A float is exactly zero only by design, as in the Q of a real waveform: one bit says so.
        let zeros = block.iter().filter(|&&value| is_float && value == 0.0).count() as f64;
        samples().map(bits).sum::<f64>() + zeros + worst * (block.len() as f64 - count - zeros)
    }
}

/// The value of the last bit that is set in `value`.
fn lowest_bit(value: f64) -> f64 {
    let unused = (value.to_bits() | 1 << 52).trailing_zeros() as i32;
    2f64.powi(value.abs().log2().floor() as i32 - 52 + unused)
}
