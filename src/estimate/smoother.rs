//! Smoothing and interpolation in the delay domain, with a window taken from each link's data.

use super::basis::Bases;
use super::fit::{Fitted, Fitter, Noise};
use super::window::{Profile, Window};
use crate::Complex;
use crate::kernel::Level;
use crate::kernel::samples::energy;

/// Each round sees at least 10 dB further down than the last.
const MOST_ROUNDS: usize = 8;
/// A window spans at least this many of the frame's mean window. A weak link shows only its
/// peak, but its tail is as long as that of the others.
const LEAST_WIDTH_OF_MEAN: f32 = 1.2;
/// A window gets this much more at its end, for the tail under the noise.
const TAIL_SHARE: f32 = 0.1;
/// A residual shows a floor from this many standard errors over the noise.
const SIGNIFICANT: f32 = 3.0;
/// A residual of no more values of noise shows nothing.
const FEWEST_SPARE_TEETH: f32 = 4.0;
/// The floor, over a link's power, that is assumed where none can be seen.
const UNSEEN_FLOOR: f32 = 3e-5;
/// A link this far over the noise mostly has paths just before those that the first round sees.
const STRONG: f32 = 3e3;
const STRONG_LEAD_BINS: i32 = 2;
/// A link under the noise has about this many values of noise outside the mean window. Measured
/// in the IEEE 802.11bb rooms.
const UNHEARD_TAIL: f32 = 0.6;

/// What the search finds in one link.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Survey {
    /// The window of its paths, if it stands out of the noise.
    pub window: Option<Window>,
    /// The energy that no path in the window explains, without the leak, which is known.
    pub residual: f32,
    /// The values of noise in that energy.
    pub spare_teeth: f32,
    /// The part of the residual that is a tail after the window.
    tail: f32,
    fitted: Fitted,
}

/// Finds each link's window, then fits the link to it.
pub(super) struct Smoother {
    level: Level,
    /// The prefix, in turns of phase from one tone to the next.
    prefix_turns: f32,
    fitter: Fitter,
    profile: Profile,
}

impl Smoother {
    pub fn new(level: Level, prefix_turns: f32) -> Self {
        Self { level, prefix_turns, fitter: Fitter::default(), profile: Profile::default() }
    }

    /// Starts at the strongest path, and widens the window until what it leaves is noise. Given
    /// the `usual` window of the frame's links, each window is padded as the final one must be.
    pub fn survey(
        &mut self,
        bases: &Bases,
        teeth: &[Complex],
        noise: Noise,
        usual: Option<Window>,
    ) -> Survey {
        let (level, reach) = (self.level, Window::reach(bases, self.prefix_turns));
        let mean_noise = noise.mean(bases);
        let pad = |window| usual.map_or(window, |usual| padded(window, usual, reach));
        let mut survey = Survey { spare_teeth: bases.measured as f32, ..Survey::default() };

        self.profile.take(level, bases, |input| input.copy_from_slice(teeth));
        if let Some(peak) = self.profile.strongest(level, reach, mean_noise) {
            let mut wider = self.profile.widen(level, peak, reach, mean_noise);
            if usual.is_some_and(|usual| usual.first < wider.first)
                && self.profile.peak > STRONG * mean_noise
            {
                wider.first -= STRONG_LEAD_BINS;
            }
            for _ in 0..MOST_ROUNDS {
                let window = *survey.window.insert(pad(wider));
                survey.fitted = self.fitter.fit(level, bases, window, teeth, noise);
                let fitter = &self.fitter;
                self.profile.take(level, bases, |input| {
                    fitter.residual(level, bases, window, teeth, input)
                });
                wider = self.profile.widen(level, window, reach, mean_noise);
                if wider == window {
                    break;
                }
            }
            survey.spare_teeth = survey.fitted.spare_teeth;
        }
        let energy = self.profile.energy(level, bases);
        let leak = (mean_noise - noise.white) * survey.spare_teeth;
        survey.residual = (energy - leak).max(energy * (noise.white / mean_noise));
        survey.tail = survey.window.map_or(UNHEARD_TAIL * mean_noise, |window| {
            self.profile.tail(level, window, mean_noise.max(energy / bases.measured as f32))
        });
        survey
    }

    /// Writes the link's wanted tones and returns their variance. `known` is its survey, if it has
    /// one without `usual`, the mean window of the frame's links.
    pub fn smooth(
        &mut self,
        bases: &Bases,
        teeth: &[Complex],
        mut noise: Noise,
        (known, usual): (Option<Survey>, Window),
        h: &mut [Complex],
    ) -> f32 {
        let mut survey = known.unwrap_or_else(|| self.survey(bases, teeth, noise, Some(usual)));
        let mut fitted_window = survey.window.filter(|_| known.is_none());
        if survey.spare_teeth <= FEWEST_SPARE_TEETH {
            // Nothing is left to show a floor, and one that was fitted would blow up beyond the teeth.
            let floor = UNSEEN_FLOOR * energy(self.level, teeth) / bases.measured as f32;
            if floor > noise.white {
                noise.white = floor;
                survey = self.survey(bases, teeth, noise, None);
                fitted_window = survey.window;
            }
        }
        let reach = Window::reach(bases, self.prefix_turns);
        let window =
            fitted_window.unwrap_or_else(|| padded(survey.window.unwrap_or(usual), usual, reach));
        let floor = floor(survey.residual, survey.spare_teeth, noise.white);
        if fitted_window.is_none() || floor > 0.0 {
            noise.white += floor;
            survey.fitted = self.fitter.fit(self.level, bases, window, teeth, noise);
        }
        self.fitter.write(self.level, bases, window, h);
        survey.fitted.variance + survey.tail / bases.measured as f32
    }

    /// The window of a channel of which nothing is known: an eighth of the reach.
    pub fn nominal_window(&self, bases: &Bases) -> Window {
        Window { first: 0, last: (Window::reach(bases, self.prefix_turns).last / 8).clamp(2, 32) }
    }

    /// Writes the variance of each wanted tone for the nominal window, noise 1 and 20 dB.
    pub fn predict(&mut self, bases: &Bases, variances: &mut [f32]) {
        self.fitter.predict(
            self.level,
            bases,
            self.nominal_window(bases).width(),
            100.0,
            variances,
        );
    }
}

/// `window` with room for the tail that the noise hides, within `reach`.
fn padded(window: Window, usual: Window, reach: Window) -> Window {
    let width = (window.width() as f32).max(LEAST_WIDTH_OF_MEAN * usual.width() as f32);
    let first = window.first.clamp(reach.first, reach.last);
    Window { first, last: reach.last.min(first + (width * (1.0 + TAIL_SHARE) + 0.5) as i32) }
}

/// By how much a residual of `count` values of noise lies over `noise`, if significantly.
pub(super) fn floor(residual: f32, count: f32, noise: f32) -> f32 {
    let is_significant =
        count > FEWEST_SPARE_TEETH && residual > noise * (count + SIGNIFICANT * count.sqrt());
    if is_significant { residual / count - noise } else { 0.0 }
}
