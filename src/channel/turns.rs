//! A channel behind switches.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Channel, Path, Timeline};
use crate::Complex;
use crate::dsp::Noise;
use crate::layout::Turns;

/// The stream of random numbers for the turns, which no receiver's noise has.
const STREAM: u64 = 0x7475_726E;

/// What a radio adds anew to each burst after the first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jitter {
    /// The delay is uniform up to this.
    pub longest_s: f64,
    /// If this is given, the delay is a multiple of it.
    pub grid_s: Option<f64>,
    /// With a carrier, the phase is uniform too.
    pub has_carrier: bool,
    pub seed: u64,
}

impl Jitter {
    /// The delay and the factor of a frame.
    fn draw(self, frame: u64) -> (f64, Complex64) {
        let mut points = [Complex::ZERO; 2];
        Noise::new(self.seed, STREAM).add(2 * frame, 1.0, &mut points);
        let [delay_rad, phase_rad] = points.map(|point| f64::from(point.arg()));
        let delay_s = (delay_rad / TAU).rem_euclid(1.0) * self.longest_s;
        let delay_s = self.grid_s.map_or(delay_s, |grid_s| (delay_s / grid_s).floor() * grid_s);
        (delay_s, Complex64::cis(if self.has_carrier { phase_rad } else { 0.0 }))
    }
}

impl Timeline {
    /// What the radio's channels see of this channel from all front ends: one turn in each frame.
    pub(crate) fn in_turns(self, turns: Turns, jitter: Option<Jitter>) -> Self {
        let latest_s = self.latest_s() + jitter.map_or(0.0, |jitter| jitter.longest_s);
        Self::changing(latest_s, move |moment| {
            let moved = self.changes().then(|| self.at(moment));
            let whole = moved.as_ref().unwrap_or(self.first());
            let ports: Vec<_> =
                turns.ports((moment.frame % turns.count() as u64) as usize).collect();
            let drawn = jitter.filter(|_| moment.frame > 0).map(|jitter| jitter.draw(moment.frame));
            let (late_s, factor) = drawn.unwrap_or((0.0, Complex64::ONE));
            let moved =
                |path: &Path| Path { delay_s: path.delay_s + late_s, gain: path.gain * factor };
            let link = |rx, tx: usize| whole.paths(rx, ports[tx].place).iter().map(moved).collect();
            Channel::from_fn(whole.receivers(), ports.len(), link)
        })
    }
}
