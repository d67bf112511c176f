//! The delay profile of a link, and the window of delays that holds its paths.

use super::basis::{Bases, EARLIEST_BINS, WIDEST_BINS};
use crate::Complex;
use crate::dsp::Fft;
use crate::kernel::Level;
use crate::kernel::powers::{powers, sum_and_peak};

/// A run of bins joins the window if its mean is this far over the noise. At 2 it would lower
/// the error exactly as much as its noise raises it; a tail goes on beyond what is seen.
const WORTH_KEEPING: f32 = 1.7;
/// And it must gain this many values of noise.
const LEAST_GAIN: f32 = 3.0;
/// Noise passes `ln(bins) + margin` in `exp(-margin)` of all links. A link is heard at the first
/// margin, and a lone echo, which can widen the window by much, counts at the second.
const HEARD_MARGIN: f32 = 5.0;
const ECHO_MARGIN: f32 = 8.0;
/// Bins this far under the profile's peak may be its side lobes. They wait until the peak has
/// been fitted and taken away.
const SIDE_LOBES: f32 = 0.1;
/// Beyond this many bins from the window, a kernel first tells whether any echo is there.
const NEAR_BINS: usize = 8;
/// A run this many thresholds behind its best cannot catch up.
const HOPELESS_BINS: f32 = 16.0;

/// The bins of a delay profile from `first` to `last`. Bin 0 is the time origin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Window {
    pub first: i32,
    pub last: i32,
}

impl Window {
    pub fn centred(width: usize) -> Self {
        Self { first: -(width as i32 / 2), last: width as i32 / 2 }
    }

    pub fn width(self) -> usize {
        (self.last - self.first) as usize
    }

    pub fn centre_half_bins(self) -> i32 {
        self.first + self.last
    }

    /// Where paths are sought: from a little before the time origin to two prefixes after it, as
    /// far as the comb can tell delays apart. `prefix_turns` is the prefix in turns of phase from
    /// one tone to the next.
    pub fn reach(bases: &Bases, prefix_turns: f32) -> Self {
        let (bins, step) = (bases.profile_bins, bases.comb().step);
        let prefix = (prefix_turns * bases.bins_per_turn()) as usize + 4;
        // Without tones between the teeth, it does no harm to take a late path for an early one.
        let early = prefix.min(if step == 1 { bins / 4 } else { bins / 8 }).min(EARLIEST_BINS);
        let late = (2 * prefix).min(bins - 1 - early).min(WIDEST_BINS - early);
        Self { first: -(early as i32), last: late as i32 }
    }
}

/// The power at each delay, scaled so that noise reads its variance in a tooth.
#[derive(Default)]
pub(super) struct Profile {
    transform: Option<Fft>,
    taps: Vec<Complex>,
    /// The bins twice over, so that any run of the circle is one slice.
    power: Vec<f32>,
    pub peak: f32,
    oversampling: f32,
    log_teeth: f32,
}

impl Profile {
    /// Takes the profile of the teeth that `fill` writes.
    pub fn take(&mut self, level: Level, bases: &Bases, fill: impl FnOnce(&mut [Complex])) {
        let bins = bases.profile_bins;
        self.taps.resize(bins, Complex::ZERO);
        let (teeth, padding) = self.taps.split_at_mut(bases.comb().padded_teeth());
        fill(teeth);
        padding.fill(Complex::ZERO);
        self.transform.take_if(|fft| fft.size() != bins);
        self.transform.get_or_insert_with(|| Fft::inverse(bins)).in_place(&mut self.taps);

        self.power.resize(2 * bins, 0.0);
        self.peak = powers(level, &self.taps, 1.0 / bases.measured as f32, &mut self.power[..bins]);
        self.power.copy_within(..bins, bins);
        self.oversampling = bases.oversampling();
        self.log_teeth = bases.log_measured;
    }

    fn run(&self, first: i32, len: usize) -> &[f32] {
        &self.power[first as usize & (self.taps.len() - 1)..][..len]
    }

    /// The energy of the teeth.
    pub fn energy(&self, level: Level, bases: &Bases) -> f32 {
        let bins = self.taps.len();
        sum_and_peak(level, self.run(0, bins)).0 * bases.measured as f32 / bins as f32
    }

    /// The strongest path within `reach`, if it stands out of the noise.
    pub fn strongest(&self, level: Level, reach: Window, noise: f32) -> Option<Window> {
        let run = self.run(reach.first, reach.width() + 1);
        let peak = sum_and_peak(level, run).1;
        let bin = reach.first + run.iter().position(|&power| power == peak)? as i32;
        (peak > (self.log_teeth + HEARD_MARGIN) * noise).then_some(Window { first: bin, last: bin })
    }

    /// `window` with the paths that this profile shows beside it.
    pub fn widen(&self, level: Level, window: Window, reach: Window, noise: f32) -> Window {
        let noise = self.floor(level, window, noise);
        let threshold = (WORTH_KEEPING * noise).max(SIDE_LOBES * self.peak);
        let limits = Limits {
            threshold,
            gain: LEAST_GAIN * noise * self.oversampling,
            echo: threshold.max((self.log_teeth + ECHO_MARGIN) * noise),
        };
        let before = self.run(reach.first, (window.first - reach.first) as usize);
        let after = self.run(window.last + 1, (reach.last - window.last) as usize);
        let far_before = sum_and_peak(level, &before[..before.len().saturating_sub(NEAR_BINS)]).1;
        let far_after = sum_and_peak(level, &after[after.len().min(NEAR_BINS)..]).1;
        Window {
            first: window.first - limits.extent(before.iter().rev(), far_before),
            last: window.last + limits.extent(after.iter(), far_after),
        }
    }

    /// `noise`, or the mean of the bins farthest from the window if that is significantly more.
    fn floor(&self, level: Level, window: Window, noise: f32) -> f32 {
        let third = (self.taps.len() - 1 - window.width()) / 3;
        if third == 0 {
            return noise;
        }
        let mean =
            sum_and_peak(level, self.run(window.last + 1 + third as i32, third)).0 / third as f32;
        if mean > noise * (1.0 + 2.0 * (self.oversampling / third as f32).sqrt()) {
            mean
        } else {
            noise
        }
    }

    /// The energy over the noise just after `window`: the tail that was too faint to find.
    pub fn tail(&self, level: Level, window: Window, noise: f32) -> f32 {
        let least = (4.0 * self.oversampling) as usize;
        let len =
            window.width().max(least).min(self.taps.len().saturating_sub(window.width() + least));
        let sum = sum_and_peak(level, self.run(window.last + 1, len)).0;
        ((sum - len as f32 * noise) / self.oversampling).max(0.0)
    }
}

/// What the bins beside a window must show to join it.
struct Limits {
    threshold: f32,
    gain: f32,
    echo: f32,
}

impl Limits {
    /// How many of `bins`, which lead away from the window, belong in it. `far_peak` is the largest
    /// of those beyond [`NEAR_BINS`].
    fn extent<'a>(
        &self,
        bins: impl DoubleEndedIterator<Item = &'a f32> + ExactSizeIterator + Clone,
        far_peak: f32,
    ) -> i32 {
        let searched = bins.clone().take(if far_peak > self.echo { usize::MAX } else { NEAR_BINS });
        let mut extent = searched
            .enumerate()
            .rfind(|&(_, &power)| power > self.echo)
            .map_or(0, |(last, _)| last + 1);
        let (mut gain, mut best_gain) = (0.0, self.gain);
        for (index, power) in bins.enumerate().skip(extent) {
            gain += power - self.threshold;
            if gain > best_gain {
                (best_gain, extent) = (gain, index + 1);
            } else if gain < best_gain - self.gain - HOPELESS_BINS * self.threshold {
                break;
            }
        }
        extent as i32
    }
}
