//! Removes a receiver's DC offset, which the carrier correction would move onto used tones.

use std::f32::consts::PI;

use crate::Complex;
use crate::dsp::Signal;
use crate::kernel::{self, samples::dot_conj, samples::energy};

/// The periods of the L-STF over which the offset is measured.
const PERIODS: usize = 8;

/// Measures the offset on the L-STF, which has no tone within 1.25 MHz of DC.
#[derive(Clone)]
pub(crate) struct OffsetRemover {
    /// A Hann window of sum 1. Its sidelobes keep the L-STF's tones out of the mean.
    taper: Vec<Complex>,
    centred: Vec<Complex>,
}

impl OffsetRemover {
    /// For an L-STF that repeats after `period` samples.
    pub fn new(period: usize) -> Self {
        let length = (PERIODS * period) as f32;
        let weight = |n| 2.0 / length * (PI * (n as f32 + 0.5) / length).sin().powi(2);
        let taper: Vec<_> = (0..PERIODS * period).map(|n| Complex::from(weight(n))).collect();
        Self { centred: taper.clone(), taper }
    }

    /// Subtracts from each channel its offset in the L-STF that starts at `start`.
    pub fn remove(&mut self, signal: &mut Signal, start: usize) {
        for channel in signal.channels_mut() {
            if let Some(offset) = self.measure(channel, start) {
                channel.iter_mut().for_each(|sample| *sample -= offset);
            }
        }
    }

    /// That offset, if it stands out from the noise: subtracting a mean of noise would add a spur.
    pub fn measure(&mut self, channel: &[Complex], start: usize) -> Option<Complex> {
        let (level, length) = (kernel::level(), self.taper.len());
        let period = length / PERIODS;
        let field = channel.get(start + period..start + period + length)?;
        let offset = dot_conj(level, field, &self.taper);
        for (centred, sample) in self.centred.iter_mut().zip(field) {
            *centred = sample - offset;
        }
        let (early, late) = (&self.centred[..length - period], &self.centred[period..]);
        let power = (energy(level, early) + energy(level, late)) / 2.0;
        let noise = (power - dot_conj(level, late, early).norm()).max(0.0);
        // The mean has the variance 1.5 / length of a sample; this is eight times that.
        let threshold = (12.0 * noise / length as f32 + 1e-5 * power) / early.len() as f32;
        (offset.norm_sqr() > threshold).then_some(offset)
    }
}
