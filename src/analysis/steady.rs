//! Takes out what the receiver's timing and phase do between frames, which would pass for motion.

use std::f64::consts::TAU;

use super::DelayTransform;
use crate::Complex;
use crate::estimate::{Estimate, EstimateLayout};

/// The share of each estimate in the reference: the reference follows slow changes, so that the
/// fit holds when the whole channel drifts.
const FOLLOWING: f32 = 1.0 / 16.0;

/// Fits one delay and one phase to all links of each estimate, against those before it.
pub struct Steadier {
    transform: DelayTransform,
    reference: Vec<Complex>,
    /// For each tone, the sum over the links of the estimate times the reference's conjugate.
    cross: Vec<Complex>,
    turns: Vec<Complex>,
}

impl Steadier {
    /// For estimates of `layout`, which is one of tones.
    pub fn new(layout: &EstimateLayout) -> Self {
        let tones = layout.axis.len();
        let share = |tone: usize| {
            let is_used = layout.profile[tone..].iter().step_by(tones).any(|s| s.is_finite());
            if is_used { 1.0 } else { f32::INFINITY }
        };
        let profile = (0..tones).map(share).collect();
        let all_links = EstimateLayout { transmitters: vec![0], profile, ..layout.clone() };
        let [cross, turns] = [Complex::ZERO, Complex::ONE].map(|value| vec![value; tones]);
        Self { transform: DelayTransform::new(&all_links), reference: Vec::new(), cross, turns }
    }

    /// Forgets the estimates so far.
    pub fn restart(&mut self) {
        self.reference.clear();
    }

    /// The factor for each tone that lays `estimate` on the earlier ones.
    pub fn fit(&mut self, estimate: &Estimate) -> &[Complex] {
        let tones = self.turns.len();
        if self.reference.is_empty() {
            self.reference.clone_from(&estimate.h);
        }
        self.cross.fill(Complex::ZERO);
        for (link, reference) in estimate.h.chunks(tones).zip(self.reference.chunks(tones)) {
            for ((cross, h), reference) in self.cross.iter_mut().zip(link).zip(reference) {
                *cross += h * reference.conj();
            }
        }
        let delay_s = self.transform.apply(&self.cross, 0, 0.0).delays().map_or(0.0, |d| d.peak_s);
        for (turn, hz) in self.turns.iter_mut().zip(&estimate.layout.axis) {
            *turn = Complex::cis((TAU * (hz * delay_s).fract()) as f32);
        }
        let sum: Complex = self.cross.iter().zip(&self.turns).map(|(c, turn)| c * turn).sum();
        let back = if sum.is_finite() { Complex::cis(-sum.arg()) } else { Complex::ONE };
        self.turns.iter_mut().for_each(|turn| *turn *= back);
        for (link, reference) in estimate.h.chunks(tones).zip(self.reference.chunks_mut(tones)) {
            for ((reference, h), turn) in reference.iter_mut().zip(link).zip(&self.turns) {
                *reference += (h * turn - *reference) * FOLLOWING;
            }
        }
        &self.turns
    }
}
