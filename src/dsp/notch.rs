//! Takes a steady tone out of a block by fitting and subtracting it. Unlike a filter, that leaves
//! the channel's response beside the tone as it was.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::Complex;
use crate::kernel::{self, samples::dot_conj, samples::energy, samples::rotate};

/// The tone is summed over pieces of this length.
const PIECE_SAMPLES: usize = 256;
/// How far the tone may lie from where it is said to be, in turns a sample.
pub(crate) const NOTCH_REACH: f64 = 0.25 / PIECE_SAMPLES as f64;

/// Scratch space.
#[derive(Default)]
pub(crate) struct Notch {
    tone: Vec<Complex>,
    sums: Vec<Complex64>,
    /// For each piece, the inverse of the power of all else: the gaps between frames count most.
    weights: Vec<f64>,
}

impl Notch {
    /// Subtracts the strongest tone near `turns` a sample, and from real samples its mirror too.
    pub fn remove(&mut self, samples: &mut [Complex], turns: f64, is_real: bool) {
        if samples.len() < PIECE_SAMPLES {
            return;
        }
        self.sum_pieces(samples, turns);
        self.weigh(samples);
        let offset = self.offset();
        self.sum_pieces(samples, turns + offset / PIECE_SAMPLES as f64);
        let sum: Complex64 = self.sums.iter().zip(&self.weights).map(|(sum, w)| sum * w).sum();
        let mean = sum / (self.weights.iter().sum::<f64>() * PIECE_SAMPLES as f64);
        let amplitude = Complex::new(mean.re as f32, mean.im as f32);
        for (sample, unit) in samples.iter_mut().zip(&self.tone).filter(|_| mean.is_finite()) {
            let tone = amplitude * unit;
            *sample -= if is_real { Complex::from(2.0 * tone.re) } else { tone };
        }
    }

    fn sum_pieces(&mut self, samples: &[Complex], turns: f64) {
        self.tone.clear();
        self.tone.resize(samples.len(), Complex::ONE);
        rotate(kernel::level(), &mut self.tone, 0.0, turns);
        let pieces = samples.chunks_exact(PIECE_SAMPLES).zip(self.tone.chunks(PIECE_SAMPLES));
        let sums = pieces.map(|(piece, tone)| dot_conj(kernel::level(), piece, tone));
        self.sums.clear();
        self.sums.extend(sums.map(|sum| Complex64::new(sum.re.into(), sum.im.into())));
    }

    fn weigh(&mut self, samples: &[Complex]) {
        let weight = |(piece, sum): (&[Complex], &Complex64)| {
            let all = f64::from(energy(kernel::level(), piece));
            let rest = (all - sum.norm_sqr() / PIECE_SAMPLES as f64).max(1e-4 * all);
            if rest > 0.0 { rest.recip() } else { 0.0 }
        };
        self.weights.clear();
        self.weights.extend(samples.chunks(PIECE_SAMPLES).zip(&self.sums).map(weight));
    }

    /// The turns by which the sums advance from piece to piece. The peak is picked with equal
    /// weights, since regular gaps alone would give several that are alike.
    fn offset(&self) -> f64 {
        let strength = |offset: f64, weight: &dyn Fn(usize) -> f64| {
            let step = Complex64::cis(-TAU * offset);
            let terms = self.sums.iter().enumerate().rev();
            terms.fold(Complex64::ZERO, |all, (piece, sum)| all * step + sum * weight(piece)).norm()
        };
        let best = |around: f64, step: f64, reach: i32, weight: &dyn Fn(usize) -> f64| {
            let offsets = (-reach..=reach).map(|place| around + f64::from(place) * step);
            let rated = offsets.map(|offset| (offset, strength(offset, weight)));
            rated.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(around, |(offset, _)| offset)
        };
        let pieces = self.sums.len() as i32;
        let step = NOTCH_REACH * PIECE_SAMPLES as f64 / f64::from(pieces);
        (1..=6).fold(best(0.0, step, pieces, &|_| 1.0), |offset, round| {
            best(offset, step / 4f64.powi(round), 4, &|piece| self.weights[piece])
        })
    }
}
