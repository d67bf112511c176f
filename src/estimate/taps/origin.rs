//! One time origin for all links: the first delay at which any of them has a path.

use std::ops::Range;

use super::TapEstimator;
use super::solver::Shape;
use crate::dsp::SignalView;

/// The matched filter's floor stays below this share of its peak.
const MATCHED_FLOOR: f32 = 0.25;
/// Noise alone stays within so many standard deviations, on one link or summed over all.
const SIGNIFICANT: f32 = 6.0;
/// The most taps that the survey adds to each side of the estimate's.
const MOST_GUARD: usize = 8;
const MOST_SURVEYS: usize = 6;

impl TapEstimator {
    /// The samples that [`find_origin`](Self::find_origin) reads before its earliest start, and
    /// after the field of its latest.
    pub(crate) fn search_margin(&self) -> usize {
        self.taps + 2 * MOST_GUARD
    }

    /// Finds where among `starts` the field begins in `samples`, so that no path comes before
    /// tap 0. If the paths outlast the taps, it keeps those that stand highest over the noise.
    ///
    /// # Panics
    /// If the samples lack the [`search_margin`](Self::search_margin).
    pub(crate) fn find_origin(
        &mut self,
        samples: SignalView<'_>,
        phase: usize,
        starts: Range<usize>,
    ) -> usize {
        self.match_filter(samples, phase, starts.start, starts.len() - 1 + self.taps);
        let rough = starts.start + best_window(&self.evidence, self.taps);
        let guard = self.guard();
        // A weak path may come before the first that the matched filter sees.
        let mut origin = rough.saturating_sub(guard / 2).max(starts.start);
        for _ in 0..MOST_SURVEYS {
            let first = origin - guard;
            self.survey(samples, phase, first, self.taps + 2 * guard);
            if self.evidence.iter().all(|&evidence| evidence == 0.0) {
                return rough;
            }
            let place = best_window(&self.evidence, self.taps);
            origin = (first + place).clamp(starts.start, starts.end - 1);
            if (1..2 * guard).contains(&place) {
                break;
            }
        }
        origin
    }

    /// The taps that a survey adds to each side, while it keeps a fifth of its samples spare.
    fn guard(&self) -> usize {
        let fits = |guard: &usize| {
            self.slots.iter().all(|slot| {
                let Shape { taps, first, stride } = self.shape(slot, self.taps + 2 * guard, 0);
                let samples = (self.plan.shape.body - first).div_ceil(stride);
                5 * slot.senders.len() * taps <= 4 * samples
            })
        };
        (1..=(self.taps / 4).clamp(2, MOST_GUARD)).rfind(fits).unwrap_or(0)
    }

    /// The phase of the samples from `start` on.
    fn phase_from(&self, phase: usize, start: usize) -> usize {
        (phase + self.stride - start % self.stride) % self.stride
    }

    /// The evidence of the matched filter: the power over its floor, summed over the links.
    fn match_filter(&mut self, samples: SignalView<'_>, phase: usize, first: usize, lags: usize) {
        self.evidence.clear();
        self.evidence.resize(lags, 0.0);
        for slot in &self.slots {
            let start = first + slot.body_start;
            let shape =
                Shape { taps: lags, first: self.phase_from(phase, start), stride: self.stride };
            for samples in samples.channels() {
                let samples = &samples[start..][..self.plan.shape.body + lags];
                let correlations = self.fit.slide(&slot.team, shape, samples);
                for link in correlations.chunks(lags).take(slot.senders.len()) {
                    self.evidence.iter_mut().zip(link).for_each(|(sum, x)| *sum += x.norm_sqr());
                }
            }
        }
        let peak = self.evidence.iter().copied().fold(0.0, f32::max);
        let least = self.evidence.iter().copied().fold(peak, f32::min);
        let floor = least + MATCHED_FLOOR * (peak - least);
        self.evidence.iter_mut().for_each(|power| *power = (*power - floor).max(0.0));
    }

    /// The evidence of least squares with `taps` taps, which has no floor: the power of each tap
    /// over its variance, summed over the links, where that is more than noise gives.
    fn survey(&mut self, samples: SignalView<'_>, phase: usize, first: usize, taps: usize) {
        for sums in [&mut self.evidence, &mut self.strongest] {
            sums.clear();
            sums.resize(taps, 0.0);
        }
        for slot in &self.slots {
            let shape = self.shape(slot, taps, self.phase_from(phase, first));
            let solver = slot.team.solver(shape);
            for samples in samples.channels() {
                let body = &samples[first + slot.body_start..][..self.plan.shape.body];
                self.fit.solve(&slot.team, &solver, shape, [body]);
                let fitted = self.fit.at(0);
                let noise = fitted.noise_power.max(1e-30);
                for (h, gains) in fitted.taps.chunks(taps).zip(solver.noise_gains.chunks(taps)) {
                    let sums = self.evidence.iter_mut().zip(&mut self.strongest);
                    for ((sum, strongest), (h, gain)) in sums.zip(h.iter().zip(gains)) {
                        let ratio = h.norm_sqr() / (noise * gain);
                        (*sum, *strongest) = (*sum + ratio, strongest.max(ratio));
                    }
                }
            }
        }
        let links = (self.plan.sequences.len() * samples.channel_count()) as f32;
        let limit = links + SIGNIFICANT * ((2.0 * links).sqrt() + 3.0);
        for (sum, &strongest) in self.evidence.iter_mut().zip(&self.strongest) {
            let is_path = *sum > limit || strongest > SIGNIFICANT.powi(2);
            *sum = if is_path { (*sum - links).max(strongest) } else { 0.0 };
        }
    }
}

/// The start of the latest window of `taps` that leaves out the least evidence.
fn best_window(evidence: &[f32], taps: usize) -> usize {
    let outside = |start: usize| evidence[..start].iter().chain(&evidence[start + taps..]).sum();
    let starts = (0..=evidence.len() - taps).rev();
    starts
        .map(|start| (start, outside(start)))
        .min_by(|a, b| f32::total_cmp(&a.1, &b.1))
        .map_or(0, |best| best.0)
}
