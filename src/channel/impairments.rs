//! What the two ends add to a channel.

use super::PhaseNoise;
use crate::{Complex, Error, Result};

const LONGEST_DELAY_S: f64 = 100e-6;
pub(super) const MOST_OFFSET_PPM: f64 = 1000.0;

/// What is wrong with the transmitters and the receiver. All receiving channels share the delay
/// and the clocks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Impairments {
    /// The power of white noise in a sample: see [`Channel::noise_power`](super::Channel::noise_power).
    pub noise_power: f64,
    /// A delay on top of the channel's own, 0 to 100 µs.
    pub delay_s: f64,
    /// How far the received signal lies above its nominal frequency.
    pub cfo_hz: f64,
    /// How much faster the transmitter's sample clock runs than the receiver's.
    pub sampling_offset_ppm: f64,
    /// The swing about the bias at which each transmitter saturates, by Rapp's curve of order 2.
    pub saturation: Option<f64>,
    /// Makes the signals real and biased, as the drive and the photocurrent of a light link are.
    pub intensity: Option<Intensity>,
    /// The waveform's rate over its nominal one, if it is slowed down or sped up.
    pub clock_scale: Option<f64>,
    /// How the carriers wander.
    pub phase_noise: PhaseNoise,
    /// Fixes the noise.
    pub seed: u64,
}

/// A link whose samples are the intensity of light. Each source is taken to have stood at its
/// first sample for ever, and to return there after its last.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Intensity {
    /// The RMS of the drive without its bias, over that of the baseband which the pilot plan
    /// describes. The real noise has a variance of `noise_power` times its square.
    pub drive_gain: f64,
    /// Steady light from elsewhere, added to every received sample.
    pub ambient: f64,
    /// The corner of a first-order high-pass in the receiver, which has settled; 0 for none.
    pub ac_coupling_hz: f64,
}

impl Default for Intensity {
    fn default() -> Self {
        Self { drive_gain: 1.0, ambient: 0.0, ac_coupling_hz: 0.0 }
    }
}

impl Impairments {
    pub(super) fn check(&self, sample_rate_hz: f64) -> Result<()> {
        if !(0.0..1e30).contains(&self.noise_power) {
            let problem = format!("it gives a noise power of {}", self.noise_power);
            return Err(Error::setting("channel.snr", problem, "use a ratio such as \"30 dB\""));
        }
        let (nyquist_hz, most) = (sample_rate_hz / 2.0, MOST_OFFSET_PPM);
        within("channel.delay", self.delay_s, 0.0, LONGEST_DELAY_S, "s")?;
        within("channel.cfo", self.cfo_hz, -nyquist_hz, nyquist_hz, "Hz")?;
        within("channel.sampling_offset", self.sampling_offset_ppm, -most, most, "ppm")?;
        within("channel.saturation", self.saturation.unwrap_or(1.0), 1e-6, 1e6, "of full scale")?;
        let Some(light) = self.intensity else { return Ok(()) };
        if self.cfo_hz != 0.0 {
            let cure = "remove it, or use channel.sampling_offset";
            return Err(Error::setting("channel.cfo", "an intensity has no carrier", cure));
        }
        within("channel.ambient", light.ambient, 0.0, 1e6, "of full scale")?;
        within("channel.ac_coupling", light.ac_coupling_hz, 0.0, sample_rate_hz / 20.0, "Hz")
    }
}

pub(super) fn within(key: &str, value: f64, low: f64, high: f64, unit: &str) -> Result<()> {
    if (low..=high).contains(&value) {
        return Ok(());
    }
    let problem = format!("{value} {unit} cannot be simulated");
    Err(Error::setting(key, problem, format!("use {low} to {high} {unit}")))
}

/// Rapp's curve of order 2: `x / (1 + |x / limit|⁴)^¼`.
pub(super) fn saturate(samples: &mut [Complex], limit: f64) {
    let scale = limit.powi(-2) as f32;
    for sample in samples {
        *sample /= (1.0 + (sample.norm_sqr() * scale).powi(2)).sqrt().sqrt();
    }
}
