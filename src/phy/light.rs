//! The drive signal of a light source: real, biased and clipped.

use std::f64::consts::TAU;

use crate::Complex;
use crate::dsp::Signal;
use crate::units::power_from_db;

/// The largest sample, which a 16-bit converter still holds.
const PEAK: f32 = 32_767.0 / 32_768.0;
/// A waveform that just touches a limit is not clipped, whatever the rounding.
const ROUNDING: f32 = 1e-6;

/// How a waveform drives a light source.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Drive {
    /// The sample of a silent front end, between 0 (dark) and 1 (full scale).
    pub bias: f32,
    /// The bias over the RMS of the modulation.
    pub back_off_db: f64,
    /// Whether a positive waveform dims the light.
    pub inverted: bool,
}

impl Default for Drive {
    /// A bias of three standard deviations, low enough that only the dark side clips.
    fn default() -> Self {
        Self { bias: 0.25, back_off_db: 20.0 * 3f64.log10(), inverted: false }
    }
}

impl Drive {
    /// The stage for a waveform whose real part has the RMS `waveform_rms`.
    pub fn stage(self, waveform_rms: f32) -> DriveStage {
        let gain = self.bias / waveform_rms / power_from_db(self.back_off_db).sqrt() as f32;
        DriveStage { bias: self.bias, gain: if self.inverted { -gain } else { gain } }
    }

    /// An upper bound on the power that clipping takes from a Gaussian waveform, as a share of it.
    pub(crate) fn clipping_share(self) -> f64 {
        let dark = power_from_db(self.back_off_db).sqrt();
        let bright = dark * f64::from((1.0 - self.bias) / self.bias);
        // The tail beyond b deviations has a second moment of at most 2 φ(b) / b³.
        let tail = |b: f64| 2.0 * (-b * b / 2.0).exp() / TAU.sqrt() / b.powi(3);
        tail(dark).min(0.5) + tail(bright).min(0.5)
    }
}

/// Turns a waveform x into `bias + gain · Re x`, held between 0 and full scale.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DriveStage {
    /// The sample of a silent front end.
    pub bias: f32,
    /// Negative where the polarity is inverted.
    pub gain: f32,
}

impl DriveStage {
    /// Drives every channel of `signal`, and returns the number of samples that were clipped.
    pub fn apply(self, signal: &mut Signal) -> u64 {
        let mut clipped = 0;
        for samples in signal.channels_mut() {
            for sample in samples {
                let wanted = self.bias + self.gain * sample.re;
                let sent = wanted.clamp(0.0, PEAK);
                clipped += u64::from((wanted - sent).abs() > ROUNDING);
                *sample = Complex::new(sent, 0.0);
            }
        }
        clipped
    }
}
