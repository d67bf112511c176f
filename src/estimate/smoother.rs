//! Smoothing and interpolation in the delay domain, with a window taken from each link's data.

use super::basis::Bases;
use super::fit::{Fitter, Noise};
use super::window::{Profile, Window};
use crate::Complex;
use crate::kernel::Level;

/// Each round sees at least 10 dB further down than the last.
const MOST_ROUNDS: usize = 8;
/// A window spans at least this many of the frame's mean window. A weak link shows only its
/// peak, but its tail is as long as that of the others.
const LEAST_WIDTH_OF_MEAN: f32 = 1.2;
/// A window gets this much more at its end, for the tail under the noise.
const TAIL_SHARE: f32 = 0.1;
/// A link under the noise has about this many values of noise outside the mean window. Measured
/// in the IEEE 802.11bb rooms.
const UNHEARD_TAIL: f32 = 0.6;

/// What the search finds in one link.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Survey {
    /// The window of its paths, if it stands out of the noise.
    pub window: Option<Window>,
    /// The energy that no path in the window explains.
    pub residual: f32,
    /// The values of noise in that energy.
    pub spare_teeth: f32,
    /// The part of the residual that is a tail after the window.
    pub tail: f32,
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

    /// Starts at the strongest path, and widens the window until what it leaves is noise.
    pub fn survey(&mut self, bases: &Bases, teeth: &[Complex], noise: Noise) -> Survey {
        let (level, reach) = (self.level, Window::reach(bases, self.prefix_turns));
        let mean_noise = noise.mean(bases);
        self.profile.take(level, bases, |input| input.copy_from_slice(teeth));
        let Some(peak) = self.profile.strongest(level, reach, mean_noise) else {
            let residual = self.profile.energy(level, bases);
            return Survey {
                window: None,
                residual,
                spare_teeth: bases.measured as f32,
                tail: UNHEARD_TAIL * mean_noise,
            };
        };
        let mut window = self.profile.widen(level, peak, reach, mean_noise);
        let mut round = 1;
        loop {
            let fitted = self.fitter.fit(level, bases, window, teeth, noise);
            let fitter = &self.fitter;
            self.profile
                .take(level, bases, |input| fitter.residual(level, bases, window, teeth, input));
            let wider = self.profile.widen(level, window, reach, mean_noise);
            if wider == window || round == MOST_ROUNDS {
                let residual = self.profile.energy(level, bases);
                let tail = self.profile.tail(
                    level,
                    window,
                    mean_noise.max(residual / bases.measured as f32),
                );
                return Survey {
                    window: Some(window),
                    residual,
                    spare_teeth: fitted.spare_teeth,
                    tail,
                };
            }
            (window, round) = (wider, round + 1);
        }
    }

    /// Writes the link's wanted tones and returns their variance. `usual` is the mean window of
    /// the frame's links.
    pub fn smooth(
        &mut self,
        bases: &Bases,
        teeth: &[Complex],
        noise: Noise,
        (survey, usual): (Survey, Window),
        h: &mut [Complex],
    ) -> f32 {
        let own = survey.window.unwrap_or(usual);
        let width = (own.width() as f32).max(LEAST_WIDTH_OF_MEAN * usual.width() as f32);
        let last = own.first + (width * (1.0 + TAIL_SHARE)).round() as i32;
        let window = Window {
            last: last.min(Window::reach(bases, self.prefix_turns).last).max(own.last),
            ..own
        };

        let fitted = self.fitter.fit(self.level, bases, window, teeth, noise);
        self.fitter.write(self.level, bases, window, h);
        fitted.variance + survey.tail / bases.measured as f32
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
