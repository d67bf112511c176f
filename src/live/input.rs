//! The level and the spectrum of the received samples.

use std::collections::VecDeque;
use std::sync::Arc;

use serde_json::{Value, json};

use super::allowance::Allowance;
use crate::Complex;
use crate::analysis::hann;
use crate::dsp::{Fft, SignalView};
use crate::phy::Stream;
use crate::report::pack::{db, pack};

/// The length of a transform, the blocks that are remembered, and the channels that are shown.
const STRETCH: usize = 512;
const GLIMPSES: usize = 32;
const MOST_CHANNELS: usize = 16;

/// What is kept of one channel of one block.
#[derive(Debug)]
struct Glimpse {
    samples: usize,
    energy: f32,
    /// The largest real or imaginary part.
    peak: f32,
    /// Its loudest stretch, so that short frames show between long silences.
    stretch: Vec<Complex>,
}

impl Glimpse {
    fn of(samples: &[Complex]) -> Self {
        let (mut energy, mut loudest) = (0.0, (-1.0, &samples[..0]));
        for stretch in samples.chunks(STRETCH) {
            let own: f32 = stretch.iter().map(Complex::norm_sqr).sum();
            energy += own;
            if own > loudest.0 {
                loudest = (own, stretch);
            }
        }
        let peak = samples.iter().map(|x| x.re.abs().max(x.im.abs())).fold(0.0, f32::max);
        Self { samples: samples.len(), energy, peak, stretch: loudest.1.to_vec() }
    }
}

/// The latest blocks, and the samples that were lost.
#[derive(Clone, Debug, Default)]
pub struct Input {
    blocks: VecDeque<Arc<[Glimpse]>>,
    next_sample: Option<u64>,
    gaps: u64,
    lost_samples: u64,
}

impl Input {
    /// Counts a gap before every block, and looks into those for which there is time.
    pub fn add(&mut self, first: u64, block: SignalView<'_>, allowance: &mut Allowance) {
        let expected = self.next_sample.replace(first + block.len() as u64);
        let lost = first.saturating_sub(expected.unwrap_or(first));
        (self.gaps, self.lost_samples) =
            (self.gaps + u64::from(lost > 0), self.lost_samples + lost);
        allowance.spend(|| {
            self.blocks.truncate(GLIMPSES - 1);
            self.blocks.push_front(block.channels().take(MOST_CHANNELS).map(Glimpse::of).collect());
        });
    }

    /// The model. Levels are relative to full scale, where a tone of amplitude 1 reads 0 dB.
    pub fn model(&self, stream: Stream) -> Value {
        let channel = |channel: usize| {
            let glimpses = self.blocks.iter().map(move |block| &block[channel]);
            let samples: usize = glimpses.clone().map(|glimpse| glimpse.samples).sum();
            let energy: f32 = glimpses.clone().map(|glimpse| glimpse.energy).sum();
            let peak = glimpses.clone().map(|glimpse| glimpse.peak).fold(0.0, f32::max);
            json!({
                "rms_db": db(energy / samples as f32),
                "peak_db": db(peak * peak),
                "spectrum_db": pack(spectrum(glimpses.map(|g| &*g.stretch)).into_iter().map(db)),
            })
        };
        json!({
            "sample_rate": stream.sample_rate_hz,
            "is_real": stream.real,
            "channels": (0..self.blocks.front().map_or(0, |block| block.len())).map(channel).collect::<Value>(),
            "gaps": self.gaps,
            "lost_samples": self.lost_samples,
        })
    }
}

/// The mean periodogram, from minus half the sample rate.
fn spectrum<'a>(stretches: impl ExactSizeIterator<Item = &'a [Complex]>) -> Vec<f32> {
    let (mut fft, mut power, count) = (Fft::forward(STRETCH), vec![0.0; STRETCH], stretches.len());
    for stretch in stretches {
        let length = stretch.len() as f64;
        let windowed =
            |(at, x): (usize, &Complex)| x * hann((at as f64 + 0.5) / length) * 2.0 / length as f32;
        let mut bins: Vec<Complex> = stretch.iter().enumerate().map(windowed).collect();
        bins.resize(STRETCH, Complex::ZERO);
        fft.in_place(&mut bins);
        power.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += bin.norm_sqr() / count as f32);
    }
    power.rotate_right(STRETCH / 2);
    power
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Signal;

    #[test]
    fn a_tone_has_its_level_and_its_bin_and_a_gap_is_counted() {
        let tone =
            |at: usize| Complex::from_polar(0.1, -std::f32::consts::TAU * (at % 8) as f32 / 8.0);
        let signal = Signal::from_channels(vec![(0..1024).map(tone).collect()]);
        let power = spectrum(signal.channel(0).chunks(STRETCH));
        assert!((db(power[STRETCH / 2 - STRETCH / 8]) + 20.0).abs() < 0.01);

        let mut input = Input::default();
        for first in [50, 1074, 2198] {
            input.add(first, signal.view(), &mut Allowance::new());
        }
        let model = input.model(Stream { sample_rate_hz: 1e6, channels: 1, real: false });
        assert!((model["channels"][0]["rms_db"].as_f64().unwrap() + 20.0).abs() < 0.01);
        assert_eq!((&model["gaps"], &model["lost_samples"]), (&json!(1), &json!(100)));
    }
}
