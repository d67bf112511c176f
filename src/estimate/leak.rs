//! What leaks from one symbol into the next when the band reaches half the sample rate.
//!
//! There a fractional delay rings for longer than any prefix. The ringing lies at the band edge,
//! as much on one side of it as on the other, so the empty bins beyond the edge measure it.

use crate::Complex;
use crate::pilot::PilotPlan;

/// The empty bins that are read, by their distance from the edge. The edge itself is left out,
/// since ambient light falls there.
const GUARD_BINS: std::ops::RangeInclusive<usize> = 1..=10;
/// The leak stays under this share of the received power, so more is something else.
const LARGEST_SHARE: f32 = 1e-3;

/// The leak's power at a distance from the edge. The exponent fits simulations of the IEEE
/// 802.11bb rooms.
fn shape(distance: usize) -> f32 {
    (distance.max(1) as f32).powf(-1.5)
}

fn distance(plan: &PilotPlan, bin: usize) -> usize {
    bin.abs_diff(plan.shape.body / 2)
}

fn used_bins(plan: &PilotPlan) -> impl Iterator<Item = usize> + '_ {
    (0..plan.tones.len()).filter_map(|position| plan.bin(position))
}

/// The empty bins near the edge with their shares of the leak; none if no tone is at the edge.
pub(super) fn guard(plan: &PilotPlan) -> Vec<(usize, f32)> {
    if used_bins(plan).all(|bin| distance(plan, bin) > 1) {
        return Vec::new();
    }
    (0..plan.shape.body)
        .filter(|&bin| GUARD_BINS.contains(&distance(plan, bin)))
        .filter(|&bin| used_bins(plan).all(|used| used != bin))
        .map(|bin| (bin, shape(distance(plan, bin))))
        .collect()
}

/// The share of the leak in each of `bins`; none if the plan has no leak to measure.
pub(super) fn shares(plan: &PilotPlan, bins: impl Iterator<Item = usize>) -> Vec<f32> {
    if guard(plan).is_empty() {
        return Vec::new();
    }
    bins.map(|bin| shape(distance(plan, bin))).collect()
}

/// The leak's power in a bin of share 1, less one standard error so that noise is seldom taken
/// for it. `noise` is that of one bin and `power` that of all bins together.
pub(super) fn measure(guard: &[(usize, f32)], bins: &[Complex], noise: f32, power: f32) -> f32 {
    if guard.is_empty() {
        return 0.0;
    }
    let weight: f32 = guard.iter().map(|(_, share)| share * share).sum();
    let excess: f32 =
        guard.iter().map(|&(bin, share)| (bins[bin].norm_sqr() - noise) * share).sum();
    (excess / weight - noise / weight.sqrt()).min(LARGEST_SHARE * power).max(0.0)
}
