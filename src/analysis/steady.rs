//! Takes out what the receiver's timing and phase do between frames, which would pass for motion.

use std::f64::consts::TAU;

use super::DelayTransform;
use crate::Complex;
use crate::estimate::{Estimate, EstimateLayout};

/// The share of each estimate in the reference: the reference follows slow changes, so that the
/// fit holds when the whole channel drifts.
const FOLLOWING: f32 = 1.0 / 16.0;
/// The share of the first estimate in what the reference follows. Without it, the noise of each fit
/// would add up to a random walk.
const ANCHORING: f32 = 1.0 / 16.0;

/// What was taken out of an estimate. To put it back, multiply the tone at `f` by
/// `exp(j·phase_rad - j2π·f·delay_s)`.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Removed {
    pub delay_s: f64,
    pub phase_rad: f64,
    /// How like the earlier estimates it then is, from 0 to 1.
    pub coherence: f32,
}

/// Fits one delay and one phase to all links of each estimate, against those before it.
pub struct Steadier {
    transform: DelayTransform,
    reference: Vec<Complex>,
    /// The first estimate, with an energy of 1.
    anchor: Vec<Complex>,
    removed: Removed,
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
        let (transform, removed) = (DelayTransform::new(&all_links), Removed::default());
        Self { transform, reference: Vec::new(), anchor: Vec::new(), removed, cross, turns }
    }

    /// Forgets the estimates so far.
    pub fn restart(&mut self) {
        self.reference.clear();
    }

    /// What the last [`fit`](Self::fit) takes out.
    pub fn removed(&self) -> Removed {
        self.removed
    }

    /// The factor for each tone that lays `estimate` on the earlier ones.
    pub fn fit(&mut self, estimate: &Estimate) -> &[Complex] {
        let (tones, size) = (self.turns.len(), norm(&estimate.h));
        if !size.is_normal() {
            self.removed = Removed::default();
            self.turns.fill(Complex::ONE);
            return &self.turns;
        }
        if self.reference.is_empty() {
            self.reference.clone_from(&estimate.h);
            self.anchor = estimate.h.iter().map(|h| h / size).collect();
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
        let phase_rad = if sum.is_finite() { sum.arg() } else { 0.0 };
        let coherence = (sum.norm() / size / norm(&self.reference)).min(1.0);
        self.removed = Removed { delay_s, phase_rad: phase_rad.into(), coherence };
        let back = Complex::cis(-phase_rad);
        self.turns.iter_mut().for_each(|turn| *turn *= back);
        self.follow(estimate, size);
        &self.turns
    }

    fn follow(&mut self, estimate: &Estimate, size: f32) {
        let tones = self.turns.len();
        let links = estimate.h.chunks(tones).zip(self.anchor.chunks(tones));
        for ((link, anchor), reference) in links.zip(self.reference.chunks_mut(tones)) {
            let values = link.iter().zip(&self.turns).zip(anchor);
            for (reference, ((h, turn), anchor)) in reference.iter_mut().zip(values) {
                let target = h * turn * (1.0 - ANCHORING) + anchor * (size * ANCHORING);
                *reference += (target - *reference) * FOLLOWING;
            }
        }
    }
}

fn norm(values: &[Complex]) -> f32 {
    values.iter().map(|value| f64::from(value.norm_sqr())).sum::<f64>().sqrt() as f32
}
