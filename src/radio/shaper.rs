//! From a waveform's samples to a radio's: its rate, and its full scale.

use crate::Complex;
use crate::dsp::{Lowpass, Positions, Resampler, Signal, SignalView};
use crate::kernel::{self, samples::rotate};
use crate::phy::Stream;

/// Some drivers wrap a part that reaches 1 round to -1.
const LIMIT: f32 = 0.99;
const ATTENUATION_DB: f64 = 70.0;
/// The peak is looked for at this many times the waveform's rate.
const PEAK_OVERSAMPLING: usize = 4;

/// How a waveform drives a radio, whichever rate that has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drive {
    /// The waveform.
    pub stream: Stream,
    /// The middle of its band and the unused width at the edges, in cycles a sample.
    pub centre: f64,
    pub edge_width: f64,
    /// What its silence consists of: the bias of a light source, which no radio sends.
    pub idle: f32,
    /// The one factor on every channel.
    pub scale: f32,
}

impl Drive {
    /// Sets the scale that puts the peak of `signal`, between its samples too, at `peak`.
    pub fn with_peak(self, signal: SignalView<'_>, peak: f64) -> Self {
        let rate_hz = self.stream.sample_rate_hz * PEAK_OVERSAMPLING as f64;
        let mut shaper = Shaper::new(Self { scale: 1.0, ..self }, rate_hz);
        let (mut shaped, mut largest) = (Signal::default(), 0f32);
        for start in (0..signal.len()).step_by(1 << 12) {
            let end = signal.len().min(start + (1 << 12));
            shaper.convert(signal.slice(start..end), end == signal.len(), &mut shaped);
            largest = shaped.channels().flatten().map(Complex::norm_sqr).fold(largest, f32::max);
        }
        Self { scale: peak as f32 / largest.sqrt().max(1e-6), ..self }
    }
}

/// Resamples, scales and limits a burst piece by piece. Output sample 0 lies at input sample 0.
pub(super) struct Shaper {
    drive: Drive,
    /// The waveform's samples in one of the radio's.
    step: f64,
    /// There is none if the rates agree.
    resampler: Option<Resampler>,
    /// The input from `held_start` on, with its band centred.
    held: Signal,
    held_start: i64,
    given: i64,
    pub limited_samples: u64,
}

impl Shaper {
    pub fn new(drive: Drive, rate_hz: f64) -> Self {
        let step = drive.stream.sample_rate_hz / rate_hz;
        let (pass, stop) = (0.5 - drive.edge_width / 2.0, 0.5 + drive.edge_width / 2.0);
        let resampler = ((step - 1.0).abs() > 1e-9)
            .then(|| Resampler::new(Lowpass { pass, stop, attenuation_db: ATTENUATION_DB }));
        let held = Signal::default();
        Self { drive, step, resampler, held, held_start: 0, given: 0, limited_samples: 0 }
    }

    /// Replaces `output` by the samples that `input` completes. After the last piece a new burst
    /// begins.
    pub fn shape(&mut self, input: SignalView<'_>, is_last: bool, output: &mut Signal) {
        self.convert(input, is_last, output);
        for channel in output.channels_mut() {
            let parts: &mut [f32] = bytemuck::cast_slice_mut(channel);
            if parts.iter().fold(false, |any, part| any | (part.abs() > LIMIT)) {
                self.limited_samples += limit(channel);
            }
        }
    }

    fn convert(&mut self, input: SignalView<'_>, is_last: bool, output: &mut Signal) {
        let Drive { centre, idle, scale, .. } = self.drive;
        let (level, channels, old) = (kernel::level(), input.channel_count(), self.held.len());
        self.held.resize(channels, old);
        self.held.append(input);
        for sample in self.held.channels_mut().flat_map(|channel| &mut channel[old..]) {
            *sample = (*sample - idle) * scale;
        }
        let Some(resampler) = &self.resampler else {
            std::mem::swap(&mut self.held, output);
            return self.held.resize(channels, 0);
        };

        let (reach, end) = (resampler.reach() as i64 + 1, self.held_start + self.held.len() as i64);
        let usable = if is_last { end + reach } else { end - reach };
        let count = ((usable as f64 / self.step) as i64 - self.given).max(0);
        output.resize(channels, count as usize);
        let at = Positions { origin: 0.0, step: self.step };
        for (held, output) in self.held.channels_mut().zip(output.channels_mut()) {
            let first_new = (self.held_start + old as i64) as f64;
            rotate(level, &mut held[old..], (-centre * first_new).fract(), -centre);
            resampler.resample(held, self.held_start, at, self.given, output);
            let turns = centre * self.step;
            rotate(level, output, (turns * self.given as f64).fract(), turns);
        }
        self.given += count;
        let spent = (usable - reach - 2 - self.held_start).clamp(0, self.held.len() as i64);
        self.held.discard(spent as usize);
        self.held_start += spent;
        if is_last {
            self.held.resize(channels, 0);
            (self.held_start, self.given) = (0, 0);
        }
    }
}

/// Shortens the samples that have a part beyond the limit, keeping their phase, and counts them.
fn limit(samples: &mut [Complex]) -> u64 {
    let mut count = 0;
    for sample in samples {
        let largest = sample.re.abs().max(sample.im.abs());
        if largest > LIMIT {
            *sample *= LIMIT / largest;
            count += 1;
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    const DRIVE: Drive = Drive {
        stream: Stream { sample_rate_hz: 20e6, channels: 1, real: false },
        centre: 0.02,
        edge_width: 0.05,
        idle: 0.0,
        scale: 0.5,
    };

    fn tone(turns: f64, index: usize) -> Complex {
        Complex::cis((TAU * (turns * index as f64).fract()) as f32)
    }

    #[test]
    fn a_tone_at_the_band_edge_keeps_its_frequency_and_phase_in_pieces_of_any_size() {
        let input = Signal::from_channels(vec![(0..5000).map(|n| tone(0.49, n)).collect()]);
        let mut shaper = Shaper::new(DRIVE, 25e6);
        for piece in [5000, 777, 1] {
            let (mut all, mut output) = (Signal::zeros(1, 0), Signal::default());
            for start in (0..5000).step_by(piece) {
                let end = (start + piece).min(5000);
                shaper.shape(input.slice(start..end), end == 5000, &mut output);
                all.append(output.view());
            }
            assert!(all.len() >= 6250);
            for n in 200..6000 {
                assert!((all.channel(0)[n] - tone(0.49 * 0.8, n) * 0.5).norm() < 5e-4, "{n}");
            }
        }
    }

    #[test]
    fn the_peak_between_the_samples_sets_the_scale() {
        // A quarter of the rate, sampled 45° off its crests, under a slow envelope.
        let sample = |n: usize| {
            let envelope = (std::f32::consts::PI * n as f32 / 4000.0).sin();
            Complex::from(envelope * [1.0, 1.0, -1.0, -1.0][n % 4])
        };
        let input = Signal::from_channels(vec![(0..4000).map(sample).collect()]);
        let scale = DRIVE.with_peak(input.view(), 0.7).scale;
        assert!((scale - 0.7 / 2f32.sqrt()).abs() < 1e-3, "{scale}");
    }

    #[test]
    fn what_would_wrap_is_limited_and_counted() {
        let input = Signal::from_channels(vec![vec![Complex::new(4.0, -2.0), Complex::ONE]]);
        let (mut shaper, mut output) = (Shaper::new(DRIVE, 20e6), Signal::default());
        shaper.shape(input.view(), true, &mut output);
        assert_eq!(output.channel(0), [Complex::new(0.99, -0.495), Complex::new(0.5, 0.0)]);
        assert_eq!(shaper.limited_samples, 1);
    }
}
