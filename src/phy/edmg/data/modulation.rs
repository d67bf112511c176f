//! Between the bits and the data tones of one symbol of one stream.

use crate::Complex;
use crate::coding::{Constellation, SOFT_PER_NAT};

/// A level of 16-QAM at unit power, which DCM-QPSK also has.
const UNIT: f32 = 0.316_227_77;

/// Dual-carrier modulation (DCM) sends the same bits on data tones k and k + N_SD/2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modulation {
    /// A QPSK point, and its conjugate.
    DcmBpsk,
    /// `(x0 + 2·x1)/√5` and `(x1 - 2·x0)/√5` of two QPSK points.
    DcmQpsk,
    /// With this many bits a point.
    Qam(usize),
}

impl Modulation {
    pub fn bits_per_tone(self) -> usize {
        match self {
            Self::DcmBpsk => 1,
            Self::DcmQpsk => 2,
            Self::Qam(bits) => bits,
        }
    }

    /// The points that one tone can have.
    pub fn constellation(self) -> &'static Constellation {
        Constellation::wifi(match self {
            Self::DcmBpsk => 2,
            Self::DcmQpsk => 4,
            Self::Qam(bits) => bits,
        })
    }

    pub fn map(self, bits: &[u8], points: &mut [Complex]) {
        if let Self::Qam(_) = self {
            return self.constellation().map(bits, points);
        }
        let (lower, upper) = points.split_at_mut(points.len() / 2);
        if self == Self::DcmBpsk {
            self.constellation().map(bits, lower);
            return upper.iter_mut().zip(lower).for_each(|(upper, lower)| *upper = lower.conj());
        }
        for ((lower, upper), bits) in lower.iter_mut().zip(upper).zip(bits.as_chunks::<4>().0) {
            let [a, b, c, d] = bits.map(|bit| UNIT * (2.0 * f32::from(bit) - 1.0));
            let (x0, x1) = (Complex::new(a, c), Complex::new(b, d));
            (*lower, *upper) = (x0 + 2.0 * x1, x1 - 2.0 * x0);
        }
    }

    /// Writes the max-log soft bits of `points`, whose `weights` are the inverse of their noise.
    pub fn demap(self, points: &[Complex], weights: &[f32], soft: &mut [i8]) {
        if let Self::Qam(_) = self {
            return self.constellation().demap(points, weights, soft);
        }
        let half = points.len() / 2;
        let tones = |first: usize| points[first..].iter().zip(&weights[first..]);
        let pairs = tones(0).zip(tones(half));
        if self == Self::DcmBpsk {
            for (soft, ((y0, w0), (y1, w1))) in soft.as_chunks_mut().0.iter_mut().zip(pairs) {
                let sum = (y0 * w0 + y1.conj() * w1) * 8f32.sqrt();
                *soft = [sum.re, sum.im].map(quantised);
            }
            return;
        }
        for (soft, ((y0, &w0), (y1, &w1))) in soft.as_chunks_mut().0.iter_mut().zip(pairs) {
            let [a, b] = spread_pair([y0.re, y1.re], [w0, w1]);
            let [c, d] = spread_pair([y0.im, y1.im], [w0, w1]);
            *soft = [a, b, c, d].map(quantised);
        }
    }
}

/// The log-likelihood ratios of x0 and x1 on one axis of DCM-QPSK.
#[inline]
fn spread_pair(values: [f32; 2], weights: [f32; 2]) -> [f32; 2] {
    let distance = |x0: f32, x1: f32| {
        weights[0] * (values[0] - UNIT * (x0 + 2.0 * x1)).powi(2)
            + weights[1] * (values[1] - UNIT * (x1 - 2.0 * x0)).powi(2)
    };
    let [d00, d01] = [distance(-1.0, -1.0), distance(-1.0, 1.0)];
    let [d10, d11] = [distance(1.0, -1.0), distance(1.0, 1.0)];
    [d00.min(d01) - d10.min(d11), d00.min(d10) - d01.min(d11)]
}

#[inline]
fn quantised(nats: f32) -> i8 {
    let steps = (nats * SOFT_PER_NAT).clamp(-127.0, 127.0);
    (steps + 0.5f32.copysign(steps)) as i8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dcm_soft_bits_are_those_of_a_search_over_all_labels() {
        let (received, weights) = ([Complex::new(0.2, -0.9), Complex::new(-0.5, 0.1)], [3.0, 7.0]);
        for modulation in [Modulation::DcmBpsk, Modulation::DcmQpsk] {
            let width = 2 * modulation.bits_per_tone();
            let distance = |label: usize| {
                let bits: Vec<u8> = (0..width).map(|place| (label >> place & 1) as u8).collect();
                let mut points = [Complex::ZERO; 2];
                modulation.map(&bits, &mut points);
                (0..2).map(|k| weights[k] * (received[k] - points[k]).norm_sqr()).sum::<f32>()
            };
            let mut soft = vec![0; width];
            modulation.demap(&received, &weights, &mut soft);
            for (place, &soft) in soft.iter().enumerate() {
                let nearest = |bit| {
                    let labels = (0..1 << width).filter(|label| label >> place & 1 == bit);
                    labels.map(distance).fold(f32::MAX, f32::min)
                };
                assert!((f32::from(soft) - SOFT_PER_NAT * (nearest(0) - nearest(1))).abs() < 0.51);
            }
        }
    }
}
