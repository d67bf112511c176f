//! The mean, the power and the balance of I and Q in a run of samples.

use num_complex::Complex64;

use crate::Complex;
use crate::units::db_from_power;

/// Fewer samples would show an image by chance.
const LEAST_SAMPLES_FOR_IMAGE: f64 = 1e4;

/// A power in decibels, in which nothing at all reads -200.
pub(crate) fn level_db(power: f64) -> f64 {
    if power > 0.0 { db_from_power(power) } else { -200.0 }
}

/// The sums of `x`, `|x|²` and `x²`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub count: f64,
    sum: Complex64,
    energy: f64,
    squares: Complex64,
}

impl Moments {
    pub fn of(samples: &[Complex]) -> Self {
        let mut sums = Self { count: samples.len() as f64, ..Self::default() };
        for sample in samples {
            let x = Complex64::new(sample.re.into(), sample.im.into());
            sums.sum += x;
            sums.energy += x.norm_sqr();
            sums.squares += x * x;
        }
        sums
    }

    /// The sums over the samples of both.
    pub fn with(self, other: &Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            energy: self.energy + other.energy,
            squares: self.squares + other.squares,
        }
    }

    pub fn mean(&self) -> Complex64 {
        self.sum / self.count.max(1.0)
    }

    /// The power about the mean.
    pub fn power(&self) -> f64 {
        (self.energy / self.count.max(1.0) - self.mean().norm_sqr()).max(0.0)
    }

    /// The mirror image against its signal, for noise or a tone, in which I and Q should be equal
    /// and unrelated. With `y = x + a·conj x`, `|E y²| / E |y|²` is `2|a| / (1 + |a|²)`.
    pub fn image_db(&self) -> Option<f64> {
        let ratio = self.circularity()?.norm().clamp(1e-6, 1.0);
        Some(level_db(((1.0 - (1.0 - ratio * ratio).sqrt()) / ratio).powi(2)))
    }

    /// The gain of Q over I in decibels, and the degrees by which Q leans towards I.
    pub fn imbalance(&self) -> Option<(f64, f64)> {
        let ratio = self.circularity().filter(|ratio| ratio.norm() < 0.999)?;
        let (i_power, q_power) = (1.0 + ratio.re, 1.0 - ratio.re);
        let lean = (ratio.im / (i_power * q_power).sqrt()).asin();
        Some((db_from_power(q_power / i_power), lean.to_degrees()))
    }

    /// `E x² / E |x|²` about the mean.
    fn circularity(&self) -> Option<Complex64> {
        (self.count >= LEAST_SAMPLES_FOR_IMAGE && self.power() > 0.0)
            .then(|| (self.squares / self.count - self.mean() * self.mean()) / self.power())
    }
}
