//! What sets simulated uplink stations apart.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::Complex;
use crate::dsp::Signal;
use crate::kernel::{self, samples::rotate};
use crate::phy::Sounding;
use crate::units::power_from_db;

/// How a station of a trigger-based frame misses what it was asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StationOffsets {
    /// Its carrier offset, whose phase is 0 in the middle of the training field.
    pub cfo_hz: f64,
    /// How late it sends, which is rounded to whole samples.
    pub delay_s: f64,
    /// Its power, 0 or less.
    pub power_db: f64,
}

/// One station's chains.
#[derive(Clone, Debug)]
pub struct Sender {
    pub resource: usize,
    pub chains: Range<usize>,
    pub delay_samples: usize,
    turns_per_sample: f64,
    gain: f32,
}

impl Sender {
    pub fn new(
        resource: usize,
        chains: Range<usize>,
        offsets: &StationOffsets,
        rate_hz: f64,
    ) -> Self {
        Self {
            resource,
            chains,
            delay_samples: (offsets.delay_s * rate_hz).round() as usize,
            turns_per_sample: offsets.cfo_hz / rate_hz,
            gain: power_from_db(offsets.power_db).sqrt() as f32,
        }
    }

    pub fn is_exact(&self) -> bool {
        self.delay_samples == 0 && self.turns_per_sample == 0.0 && self.gain == 1.0
    }

    /// Changes its chains of a frame that ends in enough silence. `middle` is that of the training.
    pub fn apply(&self, frame: &mut Signal, middle: usize) {
        for chain in self.chains.clone() {
            let (samples, turns) = (frame.channel_mut(chain), self.turns_per_sample);
            samples.rotate_right(self.delay_samples);
            samples.iter_mut().for_each(|sample| *sample *= self.gain);
            rotate(kernel::level(), samples, -turns * middle as f64, turns);
        }
    }

    /// Adds its power and delay to what a receiver should find on its resource.
    pub fn include_in(&self, sounding: &mut Sounding) {
        let plan = &sounding.plan;
        let delay_s = self.delay_samples as f64 / plan.sample_rate_hz();
        let factor =
            |at| Complex::from_polar(self.gain, (-TAU * plan.frequency_hz(at) * delay_s) as f32);
        let links =
            self.chains.start * plan.sequences.len()..self.chains.end * plan.sequences.len();
        for link in
            sounding.mapping.chunks_exact_mut(plan.tones.len()).take(links.end).skip(links.start)
        {
            link.iter_mut().enumerate().for_each(|(at, weight)| *weight *= factor(at));
        }
    }
}
