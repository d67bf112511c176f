//! The Doppler spectrum of estimates that need not be evenly spaced.

use std::f64::consts::TAU;

use super::{hann, median_step};
use crate::Complex;

/// Fewer estimates than this give no spectrum worth drawing.
const FEWEST_ESTIMATES: usize = 8;

/// A Fourier transform over the true times of some estimates.
pub struct DopplerTransform {
    /// The Hann window, with a sum of 1.
    weights: Vec<f32>,
    /// `[frequency, time]`: the window times the turning phasor.
    kernel: Vec<Complex>,
}

impl DopplerTransform {
    /// At most `most` frequencies that suit `times_s`: half a resolution apart, and up to half the
    /// usual rate of the estimates. There are none for too few estimates.
    pub fn frequencies_hz(times_s: &[f64], most: usize) -> Vec<f64> {
        let usual_s = median_step(times_s).filter(|_| times_s.len() >= FEWEST_ESTIMATES);
        let Some(usual_s) = usual_s else { return Vec::new() };
        let span_s = times_s[times_s.len() - 1] - times_s[0];
        let reach = ((span_s / usual_s).round() as i64).min((most as i64 - 1) / 2);
        (-reach..=reach).map(|bin| bin as f64 / (2.0 * span_s)).collect()
    }

    /// For estimates at `times_s`, which rise and are at least two.
    pub fn new(times_s: &[f64], frequencies_hz: &[f64]) -> Self {
        let (first_s, span_s) = (times_s[0], times_s[times_s.len() - 1] - times_s[0]);
        let margin_s = span_s / times_s.len() as f64;
        let window = |time_s: &f64| hann((time_s - first_s + margin_s) / (span_s + 2.0 * margin_s));
        let sum: f32 = times_s.iter().map(window).sum();
        let weights: Vec<f32> = times_s.iter().map(|time_s| window(time_s) / sum).collect();
        let mut kernel = Vec::with_capacity(frequencies_hz.len() * times_s.len());
        for hz in frequencies_hz {
            let angle = |time_s: f64| (-TAU * (hz * (time_s - first_s)).fract()) as f32;
            let terms = times_s.iter().zip(&weights);
            kernel.extend(terms.map(|(&time_s, &weight)| Complex::cis(angle(time_s)) * weight));
        }
        Self { weights, kernel }
    }

    /// Adds the spectrum of `series` to `power`. A path of gain `a` that turns at a frequency adds
    /// `|a|²` there. What stands still is taken out first: with uneven times it would hide the rest.
    pub fn add(&self, series: &mut [Complex], power: &mut [f32]) {
        let still: Complex = series.iter().zip(&self.weights).map(|(h, weight)| h * weight).sum();
        series.iter_mut().for_each(|h| *h -= still);
        for (power, row) in power.iter_mut().zip(self.kernel.chunks(self.weights.len())) {
            *power += row.iter().zip(&*series).map(|(k, h)| k * h).sum::<Complex>().norm_sqr();
        }
    }
}
