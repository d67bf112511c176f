//! The first and the last path, from the delay profile of the preamble.

use std::f64::consts::PI;
use std::ops::Range;

use super::clocks::{Clocks, mean_error};
use super::format::Format;
use crate::Complex;
use crate::dsp::Fft;

/// Points of the profile in a sample.
const RESOLUTION: usize = 8;
/// A path counts from 20 dB below the strongest. The window's side lobes lie 31 dB below.
const LEAST_SHARE: f32 = 0.01;
/// A path counts from this many times the noise in one channel's profile.
const LEAST_SNR: f32 = 16.0;

pub(super) struct PathFinder {
    /// A Hann window over the preamble's tones, of energy 1.
    window: Vec<f64>,
    fft: Fft,
    taps: Vec<Complex>,
    /// The power at each delay over the noise, summed over the channels. Delay 0 is in the middle.
    profile: Vec<f32>,
}

impl PathFinder {
    pub fn new(format: Format) -> Self {
        let (tones, size) = (Clocks::tones(format).len(), RESOLUTION * format.period());
        let scale = (8.0 / 3.0 / tones as f64).sqrt();
        let hann = |tone| (PI * (tone as f64 + 0.5) / tones as f64).sin().powi(2) * scale;
        Self {
            window: (0..tones).map(hann).collect(),
            fft: Fft::inverse(size),
            taps: vec![Complex::ZERO; size],
            profile: vec![0.0; size],
        }
    }

    /// The delays of the first path and the last, in samples, in what `clocks` measured.
    pub fn delays(&mut self, clocks: &Clocks) -> Range<f64> {
        let channels = self.sum_profiles(clocks);
        let profile = &self.profile;
        let strongest = profile.iter().copied().fold(0.0, f32::max);
        let least = (LEAST_SHARE * strongest).max(LEAST_SNR + 2.0 * channels as f32).min(strongest);
        let is_peak =
            |&i: &usize| profile[i] >= least.max(profile[i + 1]) && profile[i] > profile[i - 1];
        let peaks = (1..profile.len() - 1).filter(is_peak);
        let delay = |peak: Option<usize>| peak.map_or(0.0, |index| self.delay_at(index));
        delay(peaks.clone().next())..delay(peaks.clone().next_back())
    }

    /// Fills the profile, and returns the number of channels that are not silent.
    fn sum_profiles(&mut self, clocks: &Clocks) -> usize {
        let mut channels = 0;
        self.profile.fill(0.0);
        for tracks in clocks.channels().filter(|tracks| mean_error(tracks) > 0.0) {
            let scale = mean_error(tracks).sqrt().recip();
            self.taps.fill(Complex::ZERO);
            for ((tap, track), weight) in self.taps.iter_mut().zip(tracks).zip(&self.window) {
                let value = track.mean * (weight * scale);
                *tap = Complex::new(value.re as f32, value.im as f32);
            }
            self.fft.in_place(&mut self.taps);
            self.profile.iter_mut().zip(&self.taps).for_each(|(sum, tap)| *sum += tap.norm_sqr());
            channels += 1;
        }
        self.profile.rotate_left(self.taps.len() / 2);
        channels
    }

    /// The top of the parabola through a peak and its neighbours.
    fn delay_at(&self, peak: usize) -> f64 {
        let [before, top, after] = [peak - 1, peak, peak + 1].map(|i| f64::from(self.profile[i]));
        let fraction = (after - before) / (2.0 * (2.0 * top - before - after));
        (peak as f64 + fraction - (self.profile.len() / 2) as f64) / RESOLUTION as f64
    }
}
