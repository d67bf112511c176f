//! What a stretch of samples tells about a receiver.

use num_complex::Complex64;
use serde::Serialize;

use super::tap::is_clipped;
use crate::Complex;
use crate::units::db_from_power;

/// Short enough to fit between two frames.
const STRETCH_SAMPLES: usize = 128;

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
        let stretches = || samples.chunks_exact(STRETCH_SAMPLES);
        let mut powers: Vec<f64> = stretches().map(|stretch| Moments::of(stretch).power).collect();
        powers.sort_by(f64::total_cmp);
        let most = 2.0 * powers.get(powers.len() / 100).unwrap_or(&0.0);
        let quiet = stretches().filter(|&stretch| Moments::of(stretch).power <= most);
        let quiet = Moments::of(quiet.flatten());
        let peak = samples.iter().map(Complex::norm_sqr).fold(0.0, f32::max);
        Self {
            dc_db: level_db(quiet.mean.norm_sqr()),
            noise_floor_db: level_db(quiet.power),
            peak_db: level_db(peak.into()),
            clipped_samples: samples.iter().filter(|sample| is_clipped(sample)).count() as u64,
            image_db: quiet.image_db().filter(|_| !is_real),
        }
    }
}

/// The image of noise or of a tone, in which I and Q should be equal and unrelated.
pub fn image_db(samples: &[Complex]) -> Option<f64> {
    Moments::of(samples).image_db()
}

fn level_db(power: f64) -> f64 {
    db_from_power(power.max(1e-20))
}

/// The mean, and about it the means of `|x|²` and of `x²`.
struct Moments {
    count: f64,
    mean: Complex64,
    power: f64,
    square: Complex64,
}

impl Moments {
    fn of<'a>(samples: impl IntoIterator<Item = &'a Complex>) -> Self {
        let (mut count, mut sum, mut power, mut square) =
            (0.0, Complex64::ZERO, 0.0, Complex64::ZERO);
        for sample in samples {
            let x = Complex64::new(sample.re.into(), sample.im.into());
            (count, sum, power, square) =
                (count + 1.0, sum + x, power + x.norm_sqr(), square + x * x);
        }
        let count = f64::max(count, 1.0);
        let mean = sum / count;
        Self {
            count,
            mean,
            power: power / count - mean.norm_sqr(),
            square: square / count - mean * mean,
        }
    }

    /// With `y = x + a·conj x`, `|E y²| / E |y|²` is `2|a| / (1 + |a|²)`. Too few samples would
    /// show an image by chance.
    fn image_db(&self) -> Option<f64> {
        let ratio = (self.square.norm() / self.power).clamp(1e-6, 1.0);
        let image = (1.0 - (1.0 - ratio * ratio).sqrt()) / ratio;
        (self.count >= 1e4 && self.power > 0.0).then(|| level_db(image * image))
    }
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
