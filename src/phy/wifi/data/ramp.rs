//! Follows a quantity that changes at a nearly steady rate.

/// A Kalman filter of a value and its rate of change.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ramp {
    pub value: f64,
    /// The change in a second.
    pub rate: f64,
    pub value_variance: f64,
    pub rate_variance: f64,
    pub covariance: f64,
    /// The variance that the value gains in a second by walking at random.
    pub wander: f64,
}

impl Ramp {
    /// Predicts the state `seconds` later.
    pub fn advance(&mut self, seconds: f64) {
        self.value += self.rate * seconds;
        self.value_variance +=
            seconds * (2.0 * self.covariance + seconds * self.rate_variance + self.wander);
        self.covariance += seconds * self.rate_variance;
    }

    /// Takes in that the value was measured `error` above its prediction, with `variance`. A
    /// measurement that is no number, as from silence, is ignored.
    pub fn correct(&mut self, error: f64, variance: f64) {
        let total = self.value_variance + variance;
        if !(error / total).is_finite() {
            return;
        }
        let (value_gain, rate_gain) = (self.value_variance / total, self.covariance / total);
        self.value += value_gain * error;
        self.rate += rate_gain * error;
        self.rate_variance -= rate_gain * self.covariance;
        self.covariance *= 1.0 - value_gain;
        self.value_variance *= 1.0 - value_gain;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_wander_it_is_the_least_squares_line() {
        let mut ramp = Ramp { value_variance: 1e6, rate_variance: 1e6, ..Ramp::default() };
        for measured in [1.0, 3.0, 2.0, 6.0] {
            ramp.advance(1.0);
            ramp.correct(measured - ramp.value, 1.0);
        }
        assert!((ramp.rate - 1.4).abs() < 1e-4 && (ramp.value - 5.1).abs() < 1e-4, "{ramp:?}");
        assert!((ramp.rate_variance - 0.2).abs() < 1e-4);
    }
}
