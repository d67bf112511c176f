//! The singular values of a channel matrix, and the capacity that follows from them.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::present_entries;
use crate::estimate::Estimate;

/// A tone whose decomposition takes more is left out, as is one that is not finite.
const MOST_ITERATIONS: usize = 10_000;

/// The squared singular values of the matrix `[rx, tx]` at some of its tones.
pub struct SingularValues {
    /// The frequency of each tone.
    pub frequencies_hz: Vec<f64>,
    /// For each tone, the power gain of each mode, the strongest first.
    pub gains: Vec<Vec<f64>>,
    /// The mean power that a receiver gets when every transmitter sends power 1.
    received: f64,
    transmitters: usize,
}

impl SingularValues {
    /// At no more than `most` evenly spread tones of `estimate`. Where a transmitter is absent, its
    /// nearest tone stands in.
    pub fn of(estimate: &Estimate, most: usize) -> Self {
        let (axis, transmitters) = (&estimate.layout.axis, estimate.transmitters());
        let present: Vec<_> =
            (0..transmitters).map(|tx| present_entries(&estimate.layout, tx)).collect();
        let gains_at = |tone: usize| {
            let nearest = |all: &Vec<usize>| all.iter().copied().min_by_key(|e| e.abs_diff(tone));
            let entries: Vec<_> = present.iter().map(nearest).collect();
            let matrix = DMatrix::from_fn(estimate.receivers, transmitters, |rx, tx| {
                let h = entries[tx].map(|entry| estimate.link(rx, tx)[entry]).unwrap_or_default();
                Complex64::new(h.re.into(), h.im.into())
            });
            let matrix = Some(matrix).filter(|matrix| matrix.iter().all(|h| h.is_finite()))?;
            let svd = matrix.try_svd(false, false, f64::EPSILON, MOST_ITERATIONS)?;
            Some((axis[tone], svd.singular_values.iter().map(|value| value * value).collect()))
        };
        let tones = (0..axis.len()).step_by(axis.len().div_ceil(most).max(1));
        let (frequencies_hz, gains): (_, Vec<Vec<f64>>) = tones.filter_map(gains_at).unzip();
        let total: f64 = gains.iter().flatten().sum();
        let received = total / (gains.len() * estimate.receivers) as f64;
        Self { frequencies_hz, gains, received, transmitters }
    }

    /// The mean of `log₂ det(I + H Hᴴ / noise)` in bit/s/Hz: every transmitter sends equal power,
    /// and together they reach a receiver `snr` times above its noise.
    pub fn capacity(&self, snr: f64) -> f64 {
        let bits = self.modes(snr).map(|gain| (1.0 + gain).log2());
        bits.sum::<f64>() / self.gains.len() as f64
    }

    /// The same with that power poured over the modes and tones as is best.
    pub fn water_filled_capacity(&self, snr: f64) -> f64 {
        let mut floors: Vec<f64> = self.modes(snr).map(f64::recip).collect();
        floors.sort_by(f64::total_cmp);
        let (mut volume, mut level) = ((self.transmitters * self.gains.len()) as f64, 0.0);
        for (wet, &floor) in floors.iter().enumerate() {
            if wet > 0 && floor >= level {
                break;
            }
            volume += floor;
            level = volume / (wet + 1) as f64;
        }
        let bits = floors.iter().map(|floor| (level / floor).log2().max(0.0));
        bits.sum::<f64>() / self.gains.len() as f64
    }

    /// Each mode's signal-to-noise ratio at power 1.
    fn modes(&self, snr: f64) -> impl Iterator<Item = f64> {
        self.gains.iter().flatten().map(move |gain| gain * snr / self.received)
    }
}
