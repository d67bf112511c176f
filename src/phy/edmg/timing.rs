//! The first and the last path of a channel.

use std::ops::Range;

use crate::Complex;
use crate::dsp::Fft;
use crate::estimate::Estimate;
use crate::kernel::{self, powers::powers};
use crate::pilot::edmg::Bonding;

/// The first path has at least this share of the strongest one's power, which no side lobe has.
const FIRST_SHARE: f32 = 0.07;
/// The last has at least this.
const LAST_SHARE: f32 = 0.003;
/// And both have this many times the power of the noise.
const OVER_NOISE: f32 = 14.0;

/// Sums the delay profiles of all links.
pub struct PathFinder {
    bonding: Bonding,
    fft: Fft,
    taps: Vec<Complex>,
    powers: Vec<f32>,
    profile: Vec<f32>,
}

impl PathFinder {
    pub fn new(bonding: Bonding) -> Self {
        let body = bonding.body();
        let (taps, powers) = (vec![Complex::ZERO; body], vec![0.0; body]);
        Self { bonding, fft: Fft::inverse(body), taps, profile: powers.clone(), powers }
    }

    /// The delays of the paths in a least-squares `estimate`, in samples from its time origin.
    pub fn delays(&mut self, estimate: &Estimate) -> Range<i64> {
        let (body, tones) = (self.bonding.body(), estimate.layout.axis.len());
        self.profile.fill(0.0);
        for link in estimate.h.chunks_exact(tones) {
            let (lower, upper) = link.split_at(tones / 2);
            self.taps.fill(Complex::ZERO);
            self.taps[2..][..upper.len()].copy_from_slice(upper);
            self.taps[body - 1 - lower.len()..body - 1].copy_from_slice(lower);
            self.fft.in_place(&mut self.taps);
            powers(kernel::level(), &self.taps, 1.0, &mut self.powers);
            self.profile.iter_mut().zip(&self.powers).for_each(|(sum, power)| *sum += power);
        }
        let prefix = self.bonding.long_symbol().prefix as i64;
        let power = |delay: i64| self.profile[self.bonding.bin(delay as i32)];
        let peak = (-prefix..prefix).map(power).fold(0.0, f32::max);
        let floor = (OVER_NOISE * estimate.variance.iter().sum::<f32>() * tones as f32).min(peak);
        let counts = |delay: i64, share: f32| power(delay) >= floor.max(share * peak);
        let is_path = |delay: i64| counts(delay, FIRST_SHARE) && power(delay) >= power(delay + 1);
        let first = (-prefix..prefix).find(|&delay| is_path(delay)).unwrap_or(0);
        first..(first..first + prefix).rfind(|&delay| counts(delay, LAST_SHARE)).unwrap_or(first)
    }
}

/// How many samples before the end of a `prefix` to start the transform, so that as much of it is
/// spare before the first path as after the last.
pub fn advance(prefix: usize, spread: usize) -> usize {
    (prefix.saturating_sub(spread) / 2).max(prefix / 8)
}
