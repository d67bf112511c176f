//! From the stream's rate, clock and carrier to the waveform's.

use crate::Complex;
use crate::dsp::{Lowpass, Positions, Resampler, Signal, SignalView};
use crate::kernel::{self, samples::rotate};

/// How a frame lies in some samples.
#[derive(Clone, Copy, Debug)]
pub struct Alignment {
    /// Where each of the transmitter's samples arrives.
    pub arrivals: Positions,
    /// The carrier offset, in turns for each of the stream's samples.
    pub cfo_turns: f64,
    /// The position at which its correction has phase 0.
    pub zero_phase: f64,
}

impl Alignment {
    /// Where the transmitter's `sample` arrives.
    pub fn position(&self, sample: f64) -> f64 {
        self.arrivals.origin + sample * self.arrivals.step
    }
}

/// Cuts fields out of a stream.
#[derive(Clone)]
pub struct Sampler {
    /// The stream's samples in one of the waveform's, by their nominal rates.
    pub step: f64,
    resampler: Resampler,
}

impl Sampler {
    pub fn new(oversampling: f64) -> Self {
        let step = if oversampling < 1.0 + 1e-9 { 1.0 } else { oversampling };
        // The highest tone lies at 0.393 of the rate.
        let lowpass = Lowpass { pass: 0.4 / step, stop: 0.6 / step, attenuation_db: 65.0 };
        Self { step, resampler: Resampler::new(lowpass) }
    }

    /// The stream's samples that it reads to each side of a position.
    pub fn reach(&self) -> i64 {
        self.resampler.reach() as i64 + 1
    }

    /// The alignment of a frame that starts at `origin` and has no offsets.
    pub fn nominal(&self, origin: f64) -> Alignment {
        Alignment {
            arrivals: Positions { origin, step: self.step },
            cfo_turns: 0.0,
            zero_phase: 0.0,
        }
    }

    /// Fills `field` with `count` of the transmitter's samples from the `first`-th on. `input`
    /// starts at position `input_start`, and is zero beyond its ends.
    pub fn cut(
        &self,
        (input, input_start): (SignalView<'_>, i64),
        alignment: &Alignment,
        (first, count): (i64, usize),
        field: &mut Signal,
    ) {
        let (at, start) = (alignment.arrivals, alignment.position(first as f64));
        field.resize(input.channel_count(), count);
        for (input, output) in input.channels().zip(field.channels_mut()) {
            if at.step == 1.0 && start.fract() == 0.0 {
                copy_padded(input, start as i64 - input_start, output);
            } else {
                self.resampler.resample(input, input_start, at, first, output);
            }
            if alignment.cfo_turns != 0.0 {
                let turns = -alignment.cfo_turns;
                let phase = (turns * (start - alignment.zero_phase)).fract();
                rotate(kernel::level(), output, phase, turns * at.step);
            }
        }
    }
}

fn copy_padded(input: &[Complex], first: i64, output: &mut [Complex]) {
    let before = (-first).clamp(0, output.len() as i64) as usize;
    let input = input.get(first.max(0) as usize..).unwrap_or_default();
    let count = input.len().min(output.len() - before);
    output[..before].fill(Complex::ZERO);
    output[before..][..count].copy_from_slice(&input[..count]);
    output[before + count..].fill(Complex::ZERO);
}
