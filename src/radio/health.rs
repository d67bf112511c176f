//! What a stretch of samples tells about a receiver.

use serde::Serialize;

use super::tap::is_clipped;
use crate::Complex;
use crate::dsp::{LevelMeter, Moments, level_db};

/// One channel. Levels are in decibels from full scale.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct ChannelHealth {
    pub dc_db: f64,
    /// The power of the quiet stretches, without the DC.
    pub noise_floor_db: f64,
    pub peak_db: f64,
    pub clipped_samples: u64,
    /// The mirror image against its signal, which IQ imbalance causes; none for real samples.
    pub image_db: Option<f64>,
}

impl ChannelHealth {
    /// Measures `samples`. DC, noise and image come from the quiet stretches between any frames.
    pub fn of(samples: &[Complex], is_real: bool) -> Self {
        let mut meter = LevelMeter::new(is_real);
        meter.add(samples);
        let levels = meter.levels();
        Self {
            dc_db: level_db(levels.dc_power()),
            noise_floor_db: level_db(levels.quiet.power()),
            peak_db: level_db(levels.peak_power),
            clipped_samples: samples.iter().filter(|sample| is_clipped(sample)).count() as u64,
            image_db: levels.quiet.image_db().filter(|_| !is_real),
        }
    }
}

/// The image of noise or of a tone, in which I and Q should be equal and unrelated.
pub fn image_db(samples: &[Complex]) -> Option<f64> {
    Moments::of(samples).image_db()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Noise;

    #[test]
    fn finds_dc_noise_and_image_between_loud_frames() {
        let mut samples = vec![Complex::ZERO; 1 << 18];
        Noise::new(1, 0).add(0, 1e-4, &mut samples);
        for (index, sample) in samples.iter_mut().enumerate() {
            let frame = if index % 4096 < 3000 { [0.5, -0.5][index % 2] } else { 0.0 };
            *sample += sample.conj() * Complex::new(0.0, 0.1) + Complex::new(frame, 0.01);
        }
        samples[5].re = -1.0;
        let health = ChannelHealth::of(&samples, false);
        assert!((health.dc_db + 40.0).abs() < 0.1, "{health:?}");
        assert!((health.noise_floor_db + 40.0).abs() < 0.1, "{health:?}");
        assert!((health.image_db.unwrap() + 20.0).abs() < 0.5, "{health:?}");
        assert_eq!(health.clipped_samples, 1);
    }
}
