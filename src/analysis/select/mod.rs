//! Which front ends should serve which detector. `docs/select.md` gives the method.

mod assign;
mod precode;
mod search;

pub(crate) use assign::assign;
pub(crate) use precode::zero_forcing;
pub(crate) use search::best_front_ends;

use crate::Complex;
use crate::estimate::Estimate;

/// A channel in units of the noise: `|h|²` is the SNR that a front end alone gives on a tone.
pub(crate) struct Gains {
    pub tones: usize,
    pub transmitters: usize,
    /// `[rx, tx, tone]`, and the expected squared error of each.
    h: Vec<Complex>,
    errors: Vec<f32>,
}

/// The weight of a front end in a stream: one for all tones, or one for each.
pub(crate) type Weights = Vec<Complex>;
/// The front ends that send one user's data, by their place in the estimate.
pub(crate) type Beam = Vec<(usize, Weights)>;

/// The beam in which `front_ends` send alike, at full power.
pub(crate) fn plain_beam(front_ends: &[usize]) -> Beam {
    front_ends.iter().map(|&tx| (tx, vec![Complex::ONE])).collect()
}

/// The weight on `tone`.
pub(crate) fn weight_on(weights: &[Complex], tone: usize) -> Complex {
    weights[tone.min(weights.len() - 1)]
}

impl Gains {
    /// At most `most` evenly spread tones of `estimate`, whose receivers have `noise` on a tone.
    pub fn new(estimate: &Estimate, noise: f64, most: usize) -> Self {
        let (entries, transmitters) = (estimate.layout.axis.len(), estimate.transmitters());
        let tones = entries.min(most);
        let (mut h, mut errors, scale) = (Vec::new(), Vec::new(), noise.recip().sqrt() as f32);
        for (link, variance) in estimate.variance.iter().enumerate() {
            for entry in (0..tones).map(|tone| (2 * tone + 1) * entries / (2 * tones)) {
                let gain = estimate.h[link * entries + entry] * scale;
                let share = estimate.layout.profile[link % transmitters * entries + entry];
                let error = variance * scale * scale * share;
                let is_known = gain.is_finite() && error.is_finite();
                h.push(if is_known { gain } else { Complex::ZERO });
                errors.push(if is_known { error } else { 0.0 });
            }
        }
        Self { tones, transmitters, h, errors }
    }

    fn link(&self, rx: usize, tx: usize) -> (&[Complex], &[f32]) {
        let start = (rx * self.transmitters + tx) * self.tones;
        (&self.h[start..][..self.tones], &self.errors[start..][..self.tones])
    }

    fn power(&self, rx: usize, tx: usize) -> f32 {
        self.link(rx, tx).0.iter().map(Complex::norm_sqr).sum()
    }

    /// The `count` front ends that bring most power to `rx`.
    pub fn strongest(&self, rx: usize, count: usize) -> Vec<usize> {
        let mut all: Vec<_> = (0..self.transmitters).map(|tx| (self.power(rx, tx), tx)).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        all.into_iter().take(count).map(|(_, tx)| tx).collect()
    }

    /// The signal, and the noise with the other beams, on each tone where `rx` takes `beams[own]`.
    ///
    /// The estimate's error is taken off the signal, whose power it would raise. The other beams
    /// get it added, since a null is no deeper than the estimate is right.
    pub fn levels(&self, rx: usize, beams: &[Beam], own: usize) -> Vec<[f64; 2]> {
        let arriving = |beam: &Beam, tone: usize| {
            let (mut sum, mut error) = (Complex::ZERO, 0.0);
            for (tx, weights) in beam {
                let ((h, errors), weight) = (self.link(rx, *tx), weight_on(weights, tone));
                (sum, error) = (sum + h[tone] * weight, error + errors[tone] * weight.norm_sqr());
            }
            (f64::from(sum.norm_sqr()), f64::from(error))
        };
        let level = |tone: usize| {
            let others = beams.iter().enumerate().filter(|&(user, _)| user != own);
            let others = others.map(|(_, beam)| arriving(beam, tone));
            let (power, error) = arriving(&beams[own], tone);
            [(power - error).max(0.0), 1.0 + others.map(|(a, b)| a + b).sum::<f64>()]
        };
        (0..self.tones).map(level).collect()
    }
}

/// The mean of log₂(1 + SNR) over some tones.
pub(crate) fn bits_per_tone(snrs: impl IntoIterator<Item = f64>) -> f64 {
    // One logarithm serves many tones.
    let (mut bits, mut product, mut tones) = (0.0, 1.0, 0.0);
    for snr in snrs {
        (product, tones) = (product * (1.0 + snr), tones + 1.0);
        if product > 1e200 {
            bits += std::mem::replace(&mut product, 1.0f64).log2();
        }
    }
    (bits + product.log2()) / tones
}

/// What some front ends that send alike bring to one detector.
#[derive(Clone)]
struct Sum {
    h: Vec<Complex>,
    errors: Vec<f32>,
}

impl Sum {
    fn of(gains: &Gains, rx: usize, front_ends: impl IntoIterator<Item = usize>) -> Self {
        let mut sum = Self { h: vec![Complex::ZERO; gains.tones], errors: vec![0.0; gains.tones] };
        front_ends.into_iter().for_each(|tx| sum.add(gains.link(rx, tx)));
        sum
    }

    fn add(&mut self, (h, errors): (&[Complex], &[f32])) {
        self.h.iter_mut().zip(h).for_each(|(sum, h)| *sum += h);
        self.errors.iter_mut().zip(errors).for_each(|(sum, error)| *sum += error);
    }

    /// The bits a tone, if one more link joined.
    fn bits_with(&self, (h, errors): (&[Complex], &[f32])) -> f64 {
        let powers = self.h.iter().zip(h).map(|(a, b)| (a + b).norm_sqr());
        let errors = self.errors.iter().zip(errors).map(|(a, b)| a + b);
        bits_per_tone(powers.zip(errors).map(|(power, error)| (power - error).max(0.0).into()))
    }
}
