//! Takes one band out of the stream, at the rate that a stage works at.

use std::ops::Range;

use crate::Complex;
use crate::dsp::{Lowpass, Positions, Resampler, Signal};
use crate::kernel::{self, samples::rotate_into};
use crate::phy::Window;
use crate::pilot::wifi::Bandwidth;

/// Rates that differ by less than this share count as equal; tracking takes up the rest.
pub(super) const RATE_TOLERANCE: f64 = 1e-5;

/// Mixes, filters and resamples. An output sample depends only on its position in the stream.
#[derive(Clone)]
pub(super) struct Tuner {
    input_rate_hz: f64,
    /// The rate of the output, in millions of samples a second.
    pub rate_mhz: usize,
    /// Input samples to an output sample.
    pub step: f64,
    /// `None` if the rates are equal.
    resampler: Option<Resampler>,
    mixed: Vec<Complex>,
}

/// What a [`Tuner`] is to take.
#[derive(Clone, Debug)]
pub(super) struct Excerpt {
    /// The input sample at which output sample 0 lies, and at which the mixer has phase 0.
    pub origin: i64,
    /// The output samples.
    pub samples: Range<i64>,
    /// The frequency that becomes DC.
    pub centre_hz: f64,
}

impl Tuner {
    /// For the early fields of one sub-channel, at 20 MS/s.
    pub fn subchannel(input_rate_hz: f64) -> Self {
        Self::new(input_rate_hz, 20, 8.8e6, 50.0)
    }

    /// For a whole frame. Unless the stream has just the frame's rate, it gives twice that: the
    /// filter can then be short and flat out to the last tone, and still fold no noise onto it.
    pub fn frame(input_rate_hz: f64, bandwidth: Bandwidth) -> Self {
        let oversampling = if is_equal(input_rate_hz, bandwidth.hz()) { 1 } else { 2 };
        let highest_tone_hz = bandwidth.hz() / 2.0 - 0.4e6;
        Self::new(input_rate_hz, oversampling * bandwidth.mhz(), highest_tone_hz, 70.0)
    }

    /// For one segment of 80+80 MHz, at the rate of both together.
    pub fn segment(input_rate_hz: f64) -> Self {
        Self::new(input_rate_hz, Bandwidth::Mhz160.mhz(), 39.2e6, 70.0)
    }

    fn new(input_rate_hz: f64, rate_mhz: usize, pass_hz: f64, attenuation_db: f64) -> Self {
        let rate_hz = rate_mhz as f64 * 1e6;
        let resampler = (!is_equal(input_rate_hz, rate_hz)).then(|| {
            let stop_hz = rate_hz.min(input_rate_hz) - pass_hz;
            let (pass, stop) = (pass_hz / input_rate_hz, stop_hz / input_rate_hz);
            Resampler::new(Lowpass { pass, stop: stop.min(1.0 - pass), attenuation_db })
        });
        let step = if resampler.is_some() { input_rate_hz / rate_hz } else { 1.0 };
        Self { input_rate_hz, rate_mhz, step, resampler, mixed: Vec::new() }
    }

    /// Whether its output is its input.
    pub fn is_direct(&self) -> bool {
        self.resampler.is_none()
    }

    /// The input samples on which the output `samples` depend, counted from the origin.
    pub fn input_span(&self, samples: Range<i64>) -> Range<i64> {
        let reach = self.resampler.as_ref().map_or(0, |resampler| resampler.reach() as i64 + 1);
        let position = |sample: i64| sample as f64 * self.step;
        position(samples.start).floor() as i64 - reach..position(samples.end).ceil() as i64 + reach
    }

    /// Replaces `output` with an excerpt of `window`, which counts as zero beyond its ends.
    pub fn take(&mut self, window: Window<'_>, excerpt: &Excerpt, output: &mut Signal) {
        let length = (excerpt.samples.end - excerpt.samples.start) as usize;
        output.resize(window.samples.channel_count(), length);
        let wanted = self.input_span(excerpt.samples.clone());
        let window_start = window.first_sample as i64 - excerpt.origin;
        let inside = |at: i64| (at - window_start).clamp(0, window.samples.len() as i64) as usize;
        let input = window.samples.slice(inside(wanted.start)..inside(wanted.end));
        let first = window_start.clamp(wanted.start, wanted.end);

        let turns = -excerpt.centre_hz / self.input_rate_hz;
        let mix = |input: &[Complex], output: &mut [Complex]| {
            rotate_into(kernel::level(), input, output, turns * first as f64, turns);
        };
        for (mut input, output) in input.channels().zip(output.channels_mut()) {
            let Some(resampler) = &self.resampler else {
                let (before, rest) = output.split_at_mut((first - wanted.start) as usize);
                let (held, after) = rest.split_at_mut(input.len());
                before.fill(Complex::ZERO);
                mix(input, held);
                after.fill(Complex::ZERO);
                continue;
            };
            if turns != 0.0 {
                self.mixed.resize(input.len(), Complex::ZERO);
                mix(input, &mut self.mixed);
                input = &self.mixed;
            }
            let positions = Positions { origin: 0.0, step: self.step };
            resampler.resample(input, first, positions, excerpt.samples.start, output);
        }
    }
}

fn is_equal(rate_hz: f64, other_hz: f64) -> bool {
    (rate_hz / other_hz - 1.0).abs() <= RATE_TOLERANCE
}
