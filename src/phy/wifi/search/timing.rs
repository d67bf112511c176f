//! Confirms the L-LTF, and times the frame by its first path.
//!
//! The cyclic shifts of a sender's chains look like paths up to 200 ns early, and an echo may be
//! stronger than the direct path. So the test is whether the delay profile is compact, and the
//! time is that of its first peak, not of its highest.

use crate::Complex;
use crate::dsp::{Fft, Signal};
use crate::kernel::{self, samples::dot_conj};
use crate::phy::wifi::preamble::{BODY, Bins, long_training_bins};

/// Points of the delay profile to a sample.
const FINE: usize = 4;
const POINTS: usize = BODY * FINE;
/// The guard interval, in which the paths must lie.
const GUARD: usize = 16;
/// Of noise, the best guard interval holds about 0.38, and this much once in 10⁴ times.
const MIN_COMPACTNESS: f32 = 0.56;
/// At a low SNR one path with this share of the profile is as sure a sign.
const MIN_PEAK_SHARE: f32 = 0.2;
/// A peak counts as a path from this share of the highest: more than two sidelobes add up to.
const MIN_PATH: f32 = 0.2;
/// A fade leaves any half of the band more than twice this share of the power.
const MIN_HALF_SHARE: f32 = 0.03;

/// A confirmed L-LTF.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// Its start on the first path, in samples after the guess.
    pub delay: f64,
    /// The share of its power that lies within one guard interval.
    pub compactness: f32,
    /// Whether it has power on both sides and in the middle, as part of a neighbour's has not.
    pub fills_band: bool,
    /// The power on its tones, summed over the channels.
    pub power: f32,
}

/// Looks for an L-LTF near a guess.
pub struct Timer {
    forward: Fft,
    inverse: Fft,
    sequence: [f32; BODY],
    profile: [f32; POINTS],
    /// The power in each quarter of the bins, from DC up and round to DC.
    quarters: [f32; 4],
}

impl Timer {
    pub fn new() -> Self {
        Self {
            forward: Fft::forward(BODY),
            inverse: Fft::inverse(POINTS),
            sequence: long_training_bins(),
            profile: [0.0; POINTS],
            quarters: [0.0; 4],
        }
    }

    /// Looks within a period of `guess` in `samples`, which are nearly free of carrier offset.
    pub fn find(&mut self, samples: &Signal, guess: usize) -> Option<Timing> {
        self.measure_profile(samples, guess + GUARD);
        let taps: [f32; BODY] = std::array::from_fn(|tap| self.profile[tap * FINE]);
        let total: f32 = taps.iter().sum();
        let (mut held, mut most) = (taps[BODY - GUARD..].iter().sum::<f32>(), 0.0_f32);
        for tap in 0..BODY {
            held += taps[tap] - taps[(tap + BODY - GUARD) % BODY];
            most = most.max(held);
        }
        // Powers rank as their bits do, and integers are compared several at a time.
        let ranks = self.profile.iter().map(|power| power.to_bits() as i32);
        let highest = ranks.clone().fold(0, i32::max);
        let peak = ranks.clone().position(|rank| rank == highest).unwrap_or(0);
        let compactness = most / total;
        let is_long_training =
            compactness > MIN_COMPACTNESS || self.profile[peak] > MIN_PEAK_SHARE * total;
        is_long_training.then(|| {
            // The windows began one guard interval before a period does.
            let delay =
                (self.first_path(peak) / FINE as f64 - GUARD as f64).rem_euclid(BODY as f64);
            Timing {
                delay: resolve_period(samples, guess, delay),
                compactness,
                fills_band: self.fills_band(),
                power: self.quarters.iter().sum::<f32>() / (2 * BODY).pow(2) as f32,
            }
        })
    }

    fn fills_band(&self) -> bool {
        let [a, b, c, d] = self.quarters;
        (a + b).min(c + d).min(a + d) > MIN_HALF_SHARE * (a + b + c + d)
    }

    fn measure_profile(&mut self, samples: &Signal, first: usize) {
        (self.profile, self.quarters) = ([0.0; POINTS], [0.0; 4]);
        for samples in samples.channels() {
            let periods = &samples[first..first + 2 * BODY];
            let mut bins: Bins = std::array::from_fn(|n| periods[n] + periods[n + BODY]);
            self.forward.in_place(&mut bins);
            let mut response = [Complex::ZERO; POINTS];
            bins.iter_mut().zip(&self.sequence).for_each(|(value, sign)| *value *= sign);
            response[..BODY / 2].copy_from_slice(&bins[..BODY / 2]);
            response[POINTS - BODY / 2..].copy_from_slice(&bins[BODY / 2..]);
            for (power, quarter) in self.quarters.iter_mut().zip(bins.chunks_exact(BODY / 4)) {
                *power += quarter.iter().map(Complex::norm_sqr).sum::<f32>();
            }
            self.inverse.in_place(&mut response);
            for (power, tap) in self.profile.iter_mut().zip(&response) {
                *power += tap.norm_sqr();
            }
        }
    }

    /// The earliest peak shortly before the highest, between the points of the profile.
    fn first_path(&self, highest: usize) -> f64 {
        let at = |point: usize| self.profile[point % POINTS];
        let last = highest + POINTS;
        let is_path = |&point: &usize| {
            at(point) >= MIN_PATH * at(last) && at(point) >= at(point - 1).max(at(point + 1))
        };
        let point = (last - 12 * FINE..last).find(is_path).unwrap_or(last);
        let (before, after) = (at(point - 1), at(point + 1));
        let curvature = (2.0 * at(point) - before - after).max(f32::MIN_POSITIVE);
        point as f64 + f64::from((after - before) / (2.0 * curvature))
    }
}

/// Chooses between `delay` and one period less, by where the samples repeat as an L-LTF does.
fn resolve_period(samples: &Signal, guess: usize, delay: f64) -> f64 {
    let repetition = |delay: f64| {
        let first = (guess as f64 + delay) as usize;
        let likeness =
            |x: &[Complex]| dot_conj(kernel::level(), &x[first + BODY..][..96], &x[first..][..96]);
        samples.channels().map(likeness).sum::<Complex>().norm()
    };
    let earlier = delay - BODY as f64;
    // The gate is seldom far out, so the nearer of the two is favoured.
    let weigh = |delay: f64| repetition(delay) * (1.0 - delay.abs() as f32 / 128.0);
    if weigh(earlier) > weigh(delay) { earlier } else { delay }
}
