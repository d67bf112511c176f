//! The sampling phase of a frame that is sent in turns.
//!
//! Taps a chip apart cannot be moved by a part of a chip afterwards. So every turn is sampled at
//! the phase that suits the anchor, and turns then differ by whole chips.

use std::f64::consts::TAU;
use std::ops::Range;

use super::sampler::Sampler;
use crate::dsp::{Positions, Signal};
use crate::estimate::{Estimate, Method, TapEstimator};

/// The taps before the origin that are counted, since a shift moves energy there.
const LEAD_TAPS: usize = 2;

/// The shift of `at`, within half a chip, at which the first transmitter's taps have the most
/// energy. The pilots begin at one of the `starts` among `count` chips.
pub(super) fn best_shift(
    (sampler, samples): (&Sampler, &Signal),
    (at, count): (Positions, usize),
    starts: Range<usize>,
    estimator: &mut TapEstimator,
    (chips, taps): (&mut Signal, &mut Estimate),
) -> f64 {
    sampler.sample(samples, at, count, chips);
    let start = estimator.find_origin(chips.view(), 0, starts) - LEAD_TAPS;
    let skipped = start.next_multiple_of(estimator.stride()) - start;
    let [first, second, third, fourth] = [0.0, 0.25, -0.5, -0.25].map(|phase| {
        sampler.sample(
            samples,
            Positions { origin: at.origin + phase * at.step, ..at },
            count,
            chips,
        );
        estimator.estimate(chips.slice(start..count), skipped, Method::LeastSquares, taps);
        (0..taps.receivers).map(|rx| taps.link_power(rx, 0)).sum::<f64>()
    });
    let shift = (second - fourth).atan2(first - third) / TAU * at.step;
    if shift.is_finite() { shift } else { 0.0 }
}
