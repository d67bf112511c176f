//! Gray-labelled QAM from BPSK to 4096 points, at unit mean power.

use std::sync::OnceLock;

use super::{SOFT_PER_NAT, bits::gather};
use crate::Complex;
use crate::kernel::{
    self,
    demap::{Rectangle, demap},
    lanes::padded,
};

const MOST_BITS: usize = 12;

/// A constellation. The first half of a point's bits, rounded up, is the Gray code of its real
/// level, counted from the lowest, most significant bit first. The rest is that of the imaginary.
#[derive(Debug)]
pub struct Constellation {
    shape: Rectangle,
    /// The point of each label, whose first bit is the least significant.
    points: Vec<Complex>,
}

impl Constellation {
    /// The constellations of 802.11 (IEEE 802.11-2020, 17.3.5.8): 1 bit, or an even number to 12.
    pub fn wifi(bits: usize) -> &'static Self {
        assert!(bits == 1 || bits.is_multiple_of(2), "802.11 has no {bits}-bit constellation");
        Self::hb(bits)
    }

    /// The constellations of the HB-PHY, 1 to 12 bits. Those that 802.11 also has are labelled
    /// alike. The rectangles of the odd sizes from 3 on are our own choice.
    pub fn hb(bits: usize) -> &'static Self {
        static ALL: [OnceLock<Constellation>; MOST_BITS] = [const { OnceLock::new() }; MOST_BITS];
        assert!((1..=MOST_BITS).contains(&bits), "there is no {bits}-bit constellation");
        ALL[bits - 1].get_or_init(|| Self::new(bits))
    }

    fn new(bits: usize) -> Self {
        let [real, imaginary] = Rectangle::axis_bits(bits);
        let power = |bits: usize| ((1 << (2 * bits)) - 1) as f32 / 3.0;
        let unit = (power(real) + power(imaginary)).sqrt().recip();
        let point =
            |label| Complex::new(level(label, real), level(label >> real, imaginary)) * unit;
        Self { shape: Rectangle { bits, unit }, points: (0..1 << bits).map(point).collect() }
    }

    /// The bits that a point carries.
    pub fn bits(&self) -> usize {
        self.shape.bits
    }

    pub(crate) fn shape(&self) -> Rectangle {
        self.shape
    }

    /// Fills `points` from the front of `bits`.
    pub fn map(&self, bits: &[u8], points: &mut [Complex]) {
        let width = self.bits();
        assert!(bits.len() >= points.len() * width);
        // Sixteen bits are packed at a time, and serve as many points as they hold.
        let per_load = 16 / width;
        for (index, points) in points.chunks_mut(per_load).enumerate() {
            let [low, high] = bytemuck::cast(padded::<u8, 16>(&bits[index * per_load * width..]));
            let mut labels = usize::from(gather(low)) | usize::from(gather(high)) << 8;
            for point in points {
                *point = self.points[labels & (self.points.len() - 1)];
                labels >>= width;
            }
        }
    }

    /// Writes the max-log soft bits of `points` to the front of `soft`. A point's weight is the
    /// inverse of the variance of its complex noise.
    pub fn demap(&self, points: &[Complex], weights: &[f32], soft: &mut [i8]) {
        let (weights, soft) = (&weights[..points.len()], &mut soft[..points.len() * self.bits()]);
        demap(kernel::level(), self.shape, SOFT_PER_NAT, points, weights, soft);
    }

    /// The point of the constellation that is nearest to `point`.
    #[inline]
    pub fn nearest(&self, point: Complex) -> Complex {
        let Rectangle { bits, unit } = self.shape;
        let slice = |value: f32, bits: usize| {
            let top = (1 << bits) - 1;
            let rank = ((value * (0.5 / unit) + (top + 1) as f32 / 2.0) as i32).clamp(0, top);
            (2 * rank - top) as f32 * unit
        };
        let [real, imaginary] = Rectangle::axis_bits(bits);
        Complex::new(slice(point.re, real), slice(point.im, imaginary))
    }
}

/// The odd level, or 0 on an axis without bits, that the low `bits` bits of `label` choose.
fn level(label: usize, bits: usize) -> f32 {
    let rank = (0..bits).fold(0, |rank, place| rank << 1 | (rank ^ label >> place) & 1);
    (2 * rank + 1) as f32 - (1 << bits) as f32
}
