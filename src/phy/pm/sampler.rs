//! From the stream's samples to one value a chip.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::Complex;
use crate::dsp::{Lowpass, Positions, Resampler, Signal};
use crate::kernel::{self, samples::energy};

/// Reads a signal between its samples.
#[derive(Clone)]
pub(super) struct Sampler {
    resampler: Resampler,
}

impl Sampler {
    pub fn new() -> Self {
        // A held chip and its matched filter leave next to nothing at the edge of the band.
        Self { resampler: Resampler::new(Lowpass { pass: 0.45, stop: 0.55, attenuation_db: 65.0 }) }
    }

    /// The samples that it reads to each side of a position.
    pub fn reach(&self) -> usize {
        self.resampler.reach()
    }

    /// Replaces `output` by `count` values of each channel at the positions `at`.
    pub fn sample(&self, input: &Signal, at: Positions, count: usize, output: &mut Signal) {
        output.resize(input.channel_count(), count);
        let end = at.origin + count as f64 * at.step;
        let is_inside = at.origin >= 0.0 && at.step >= 1.0 && end <= input.len() as f64;
        for (input, output) in input.channels().zip(output.channels_mut()) {
            if is_inside && at.origin.fract() == 0.0 && at.step.fract() == 0.0 {
                let whole = input[at.origin as usize..].iter().step_by(at.step as usize);
                output.iter_mut().zip(whole).for_each(|(value, sample)| *value = *sample);
            } else {
                self.resampler.resample(input, 0, at, 0, output);
            }
        }
    }

    /// The shift of `at`, within half a chip, at which `count` chips have the most energy, after
    /// Oerder and Meyr. Paths a whole number of chips apart then fall on single taps.
    pub fn best_shift(
        &self,
        input: &Signal,
        at: Positions,
        count: usize,
        chips: &mut Signal,
    ) -> f64 {
        let [first, second, third, fourth] = [0.0, 0.25, 0.5, 0.75].map(|phase| {
            self.sample(
                input,
                Positions { origin: at.origin + phase * at.step, ..at },
                count,
                chips,
            );
            chips.channels().map(|chips| f64::from(energy(kernel::level(), chips))).sum::<f64>()
        });
        let shift = (second - fourth).atan2(first - third) / TAU * at.step;
        if shift.is_finite() { shift } else { 0.0 }
    }
}

/// The matched filter of a chip: replaces each sample by the mean of the `width` from it on.
pub(super) fn integrate(samples: &mut [Complex], width: usize) {
    if width < 2 || samples.len() < width {
        return;
    }
    let wide = |sample: Complex| Complex64::new(sample.re.into(), sample.im.into());
    let mut sum: Complex64 = samples[..width].iter().copied().map(wide).sum();
    let scale = 1.0 / width as f64;
    for at in 0..samples.len() - width {
        let mean = sum * scale;
        sum += wide(samples[at + width]) - wide(samples[at]);
        samples[at] = Complex::new(mean.re as f32, mean.im as f32);
    }
}
