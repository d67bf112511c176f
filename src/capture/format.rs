//! Sample types, named as SigMF's `core:datatype` names them, and their conversion.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use crate::dsp::Signal;
use crate::{Complex, Error, kernel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scalar {
    F64,
    F32,
    I32,
    I24,
    I16,
    I8,
    U32,
    U16,
    U8,
}

/// Each scalar with its name and its size in bytes.
const SCALARS: [(Scalar, &str, usize); 9] = [
    (Scalar::F64, "f64", 8),
    (Scalar::F32, "f32", 4),
    (Scalar::I32, "i32", 4),
    (Scalar::I24, "i24", 3),
    (Scalar::I16, "i16", 2),
    (Scalar::I8, "i8", 1),
    (Scalar::U32, "u32", 4),
    (Scalar::U16, "u16", 2),
    (Scalar::U8, "u8", 1),
];

/// How a sample is stored: any SigMF data type, such as `cf32_le`, `ri16_be` or `cu8`, or the 24-bit
/// `ci24` and `ri24` of WAV files. A name with no byte order is little-endian.
///
/// Integers of n bits are divided by 2ⁿ⁻¹, unsigned ones after subtracting 2ⁿ⁻¹, so that full scale
/// is 1. Floats are taken as they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SampleFormat {
    scalar: Scalar,
    real: bool,
    big_endian: bool,
}

impl SampleFormat {
    /// Complex floats, as they lie in memory.
    pub const CF32: Self = Self { scalar: Scalar::F32, real: false, big_endian: false };
    /// Real floats.
    pub const RF32: Self = Self { real: true, ..Self::CF32 };

    pub(super) fn new(scalar: Scalar, real: bool, big_endian: bool) -> Self {
        Self { scalar, real, big_endian: big_endian && SCALARS[scalar as usize].2 > 1 }
    }

    /// The real or the complex type with the same parts.
    pub(super) fn with_real(self, real: bool) -> Self {
        Self { real, ..self }
    }

    pub(super) fn scalar(self) -> Scalar {
        self.scalar
    }

    pub(super) fn is_big_endian(self) -> bool {
        self.big_endian
    }

    /// The size of a real sample, or of half a complex one.
    pub(super) fn part_bytes(self) -> usize {
        SCALARS[self.scalar as usize].2
    }

    /// The stored distance from zero that is read as 1.
    pub(super) fn full_scale(self) -> f64 {
        if self.is_float() { 1.0 } else { f64::from(1u32 << (8 * self.part_bytes() - 1)) }
    }

    pub(super) fn is_unsigned(self) -> bool {
        matches!(self.scalar, Scalar::U32 | Scalar::U16 | Scalar::U8)
    }

    /// The number that the bytes of one part hold, unscaled.
    pub(super) fn number(self, part: &[u8]) -> f64 {
        let bits = unsigned(part, self.big_endian);
        let spare = 64 - 8 * self.part_bytes();
        match self.scalar {
            Scalar::F64 => f64::from_bits(bits),
            Scalar::F32 => f32::from_bits(bits as u32).into(),
            _ if self.is_unsigned() => bits as f64,
            _ => ((bits << spare) as i64 >> spare) as f64,
        }
    }

    /// Whether a sample has no imaginary part.
    pub fn is_real(self) -> bool {
        self.real
    }

    /// The size of one sample of one channel.
    pub fn bytes(self) -> usize {
        self.part_bytes() * if self.real { 1 } else { 2 }
    }

    /// Whether a sample can be NaN or infinite.
    pub fn is_float(self) -> bool {
        matches!(self.scalar, Scalar::F32 | Scalar::F64)
    }

    /// Converts `bytes`, whose channels are interleaved, into the stretch `room` of `block`.
    pub(super) fn decode(self, bytes: &[u8], block: &mut Signal, room: Range<usize>) {
        macro_rules! decode {
            ($type:ty, $scale:expr) => {
                if self.big_endian {
                    spread(bytes, self.real, block, room, |raw| $scale(<$type>::from_be_bytes(raw)))
                } else {
                    spread(bytes, self.real, block, room, |raw| $scale(<$type>::from_le_bytes(raw)))
                }
            };
        }
        let from_i32 = |value: i32| value as f32 / 2_147_483_648.0;
        match self.scalar {
            Scalar::F64 => decode!(f64, |value: f64| value as f32),
            Scalar::F32 => decode!(f32, std::convert::identity),
            Scalar::I32 => decode!(i32, from_i32),
            Scalar::I24 => spread(bytes, self.real, block, room, |[a, b, c]| {
                from_i32(i32::from_le_bytes(if self.big_endian {
                    [0, c, b, a]
                } else {
                    [0, a, b, c]
                }))
            }),
            Scalar::I16 => decode!(i16, |value| f32::from(value) / 32_768.0),
            Scalar::I8 => decode!(i8, |value| f32::from(value) / 128.0),
            Scalar::U32 => decode!(i32, |value: i32| from_i32(value ^ i32::MIN)),
            Scalar::U16 => decode!(u16, |value| f32::from(value) / 32_768.0 - 1.0),
            Scalar::U8 => decode!(u8, |value| f32::from(value) / 128.0 - 1.0),
        }
    }
}

/// The unsigned integer in up to eight `bytes`.
pub(super) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let push = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}

/// Deals scalars of `N` bytes out to the channels. One channel has loops of its own, which the
/// compiler vectorises.
fn spread<const N: usize>(
    bytes: &[u8],
    real: bool,
    block: &mut Signal,
    room: Range<usize>,
    value: impl Fn([u8; N]) -> f32,
) {
    let (scalars, channels) = (bytes.as_chunks::<N>().0, block.channel_count());
    for (index, channel) in block.channels_mut().enumerate() {
        let samples = &mut channel[room.clone()];
        match (real, channels) {
            (false, 1) => {
                for (part, &raw) in bytemuck::cast_slice_mut(samples).iter_mut().zip(scalars) {
                    *part = value(raw);
                }
            }
            (true, 1) => {
                for (sample, &raw) in samples.iter_mut().zip(scalars) {
                    *sample = Complex::new(value(raw), 0.0);
                }
            }
            (false, _) => {
                for (sample, all) in samples.iter_mut().zip(scalars.chunks_exact(2 * channels)) {
                    *sample = Complex::new(value(all[2 * index]), value(all[2 * index + 1]));
                }
            }
            (true, _) => {
                for (sample, all) in samples.iter_mut().zip(scalars.chunks_exact(channels)) {
                    *sample = Complex::new(value(all[index]), 0.0);
                }
            }
        }
    }
}

/// Sets NaN and infinite samples to zero, and counts them.
pub(super) fn zero_non_finite(samples: &mut [Complex]) -> u64 {
    if fearless_simd::dispatch!(kernel::level(), _simd => has_finite_sums(samples)) {
        return 0;
    }
    let mut count = 0;
    for sample in samples.iter_mut().filter(|sample| !sample.is_finite()) {
        *sample = Complex::ZERO;
        count += 1;
    }
    count
}

/// Clears nearly every block with one addition a load: a sum is finite only if all its terms are.
/// It is inlined so that the compiler vectorises it for each instruction level.
#[inline(always)]
fn has_finite_sums(samples: &[Complex]) -> bool {
    const LANES: usize = 64;
    let (groups, rest) = bytemuck::cast_slice::<_, f32>(samples).as_chunks::<LANES>();
    let mut sums = [0.0f32; LANES];
    for group in groups {
        for (sum, part) in sums.iter_mut().zip(group) {
            *sum += part;
        }
    }
    sums.iter().chain(rest).all(|sum| sum.is_finite())
}

impl FromStr for SampleFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let lower = name.trim().to_ascii_lowercase();
        let (kind, order) = lower.split_once('_').unwrap_or((&lower, "le"));
        let scalar = SCALARS.iter().find(|known| kind.strip_prefix(['c', 'r']) == Some(known.1));
        match (scalar, order) {
            (Some(&(scalar, ..)), "le" | "be") => {
                Ok(Self::new(scalar, kind.starts_with('r'), order == "be"))
            }
            _ => Err(Error::setting(
                "--format",
                format!("{name:?} is not a sample type"),
                "use cf32, ci16, ci8, cu8, rf32, ri16 or another SigMF type, such as ci16_be",
            )),
        }
    }
}

impl fmt::Display for SampleFormat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (_, name, bytes) = SCALARS[self.scalar as usize];
        let order = match (bytes, self.big_endian) {
            (1, _) => "",
            (_, true) => "_be",
            (_, false) => "_le",
        };
        write!(formatter, "{}{name}{order}", if self.real { 'r' } else { 'c' })
    }
}

impl serde::Serialize for SampleFormat {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_bad_part_anywhere_is_found_at_every_level() {
        for level in kernel::levels() {
            let is_clear = |parts: &[f32]| fearless_simd::dispatch!(level, _simd => has_finite_sums(bytemuck::cast_slice(parts)));
            assert!(is_clear(&[1.0; 150]));
            for position in 0..150 {
                for bad in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
                    let mut parts = [1.0; 150];
                    parts[position] = bad;
                    assert!(!is_clear(&parts));
                }
            }
        }
    }
}
