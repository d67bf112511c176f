//! The time origin of a frame's estimate.

use std::f64::consts::TAU;

use crate::Complex;
use crate::estimate::Estimate;
use crate::kernel::{self, samples::dot_conj};

/// Every LTF measures at least every fourth tone.
const LAG: usize = 4;
/// The early fields time a frame to within this; a mean delay further out is the channel's own.
const MAX_CORRECTION_S: f64 = 125e-9;

/// The mean delay of a channel if it is small, else 0. The estimate is free of the cyclic shifts
/// and as wide as the frame, so it shows the start more sharply than the early fields do.
/// `slack_s` is how much less well than usual those timed it.
pub fn small_delay_s<'a>(estimates: impl Iterator<Item = &'a Estimate>, slack_s: f64) -> f64 {
    let slope = |h: &[Complex]| dot_conj(kernel::level(), &h[LAG..], &h[..h.len() - LAG]);
    let (mut sum, mut lag_hz) = (Complex::ZERO, 0.0);
    for Estimate { layout, h, .. } in estimates {
        sum += h.chunks_exact(layout.axis.len()).map(slope).sum::<Complex>();
        lag_hz = layout.axis[LAG] - layout.axis[0];
    }
    let delay_s = -f64::from(sum.arg()) / (TAU * lag_hz);
    if delay_s.abs() < MAX_CORRECTION_S + slack_s { delay_s } else { 0.0 }
}

/// Moves the origin of `estimate` later by `delay_s`, and turns its phase by `turns`.
pub fn shift(estimate: &mut Estimate, delay_s: f64, turns: f64, factors: &mut Vec<Complex>) {
    if delay_s == 0.0 && turns == 0.0 {
        return;
    }
    let factor = |hz: &f64| Complex::cis((TAU * (hz * delay_s + turns)) as f32);
    factors.clear();
    factors.extend(estimate.layout.axis.iter().map(factor));
    for link in estimate.h.chunks_exact_mut(factors.len()) {
        link.iter_mut().zip(factors.iter()).for_each(|(h, factor)| *h *= factor);
    }
}
