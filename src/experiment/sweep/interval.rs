//! Means over trials, with intervals of 95% confidence.

use crate::units::db_from_power;

/// The normal distribution's quantile at 97.5%.
const Z: f64 = 1.959_964;

/// The mean; `None` of nothing.
pub fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// Half the width of Student's interval for the mean; `None` of fewer than two values.
fn half_width(values: &[f64]) -> Option<f64> {
    let (mean, count) = (mean(values).filter(|_| values.len() > 1)?, values.len() as f64);
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    Some(student(values.len() - 1) * (variance / count).sqrt())
}

/// The interval of a mean of power ratios, in decibels. It is taken on the logarithm, to first
/// order, and so never reaches zero.
pub fn in_db(ratios: &[f64]) -> Option<[f64; 2]> {
    let mean = mean(ratios)?;
    let half_db = db_from_power((half_width(ratios)? / mean).exp());
    Some([-half_db, half_db].map(|side| db_from_power(mean) + side))
}

/// The interval of the mean of each trial's error rate, over so many `frames` in all. It holds
/// Wilson's for independent frames and Student's, which is wider where a trial's channel decides.
pub fn of_rate(rates: &[f64], frames: f64) -> Option<[f64; 2]> {
    let (rate, spread) = (mean(rates)?, half_width(rates).unwrap_or(0.0));
    let reach = Z * (frames * rate * (1.0 - rate) + Z * Z / 4.0).sqrt();
    let [low, high] =
        [-reach, reach].map(|side| (frames * rate + Z * Z / 2.0 + side) / (frames + Z * Z));
    Some([low.min(rate - spread).max(0.0), high.max(rate + spread).min(1.0)])
}

/// Student's quantile at 97.5%. From five degrees of freedom on it is the Cornish-Fisher
/// series, which is right to 0.2%.
fn student(freedom: usize) -> f64 {
    let terms = [
        Z,
        (Z.powi(3) + Z) / 4.0,
        (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / 96.0,
        (3.0 * Z.powi(7) + 19.0 * Z.powi(5) + 17.0 * Z.powi(3) - 15.0 * Z) / 384.0,
    ];
    let series = || terms.iter().rfold(0.0, |sum, term| sum / freedom as f64 + term);
    [12.706, 4.303, 3.182, 2.776].get(freedom - 1).copied().unwrap_or_else(series)
}
