//! The figures of each channel of a capture.

use serde::Serialize;

use super::spectra::{lags, spur};
use super::survey::Survey;
use crate::capture::SampleFormat;
use crate::dsp::{Levels, Rail, level_db};

/// An integer of this share of full scale has clipped.
const FULL_SCALE: f32 = 0.99;
/// Noise of less than two steps of the converter shows the steps, and not the balance of I and Q.
const LEAST_NOISE_STEPS: f64 = 2.0;

/// One channel. Levels are in decibels from a power of 1, which is an integer's full scale; nothing
/// at all reads -200.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ChannelFigures {
    /// The mean power, without the DC.
    pub level_db: f64,
    /// The power of the strongest sample.
    pub peak_db: f64,
    /// The power between bursts, without the DC.
    pub noise_floor_db: f64,
    /// The power of the constant between bursts.
    pub dc_db: f64,
    /// How often the power rose 6 dB over the floor.
    pub bursts: u64,
    /// The share of the time within those.
    pub burst_share: f64,
    /// The mean power within them.
    pub burst_level_db: Option<f64>,
    /// The share of the time in which the value does not change.
    pub constant_share: f64,
    /// The values of I and of Q that lie on a limit.
    pub clipped_values: u64,
    /// The mirror image of the noise against the noise. It takes 10000 complex samples of noise.
    pub image_db: Option<f64>,
    /// The gain of Q over I that causes it.
    pub iq_gain_db: Option<f64>,
    /// And how far Q leans towards I.
    pub iq_phase_deg: Option<f64>,
    /// The frequency, over the sample rate, of a steady tone that rivals the noise.
    pub spur_frequency: Option<f64>,
    /// Its power.
    pub spur_db: Option<f64>,
    /// How much later than the earliest channel it comes, if it resembles the others.
    pub lag_samples: Option<usize>,
}

impl ChannelFigures {
    /// Measures every channel. Lags of up to `guard_samples` are expected.
    pub(super) fn of_all(survey: &Survey, format: SampleFormat, guard_samples: f64) -> Vec<Self> {
        let (levels, quiet) = (survey.levels(), &survey.quietest_window.signal);
        let mut all: Vec<Self> = levels.iter().map(|one| Self::from_levels(one, format)).collect();
        for ((figures, levels), window) in all.iter_mut().zip(&levels).zip(quiet.channels()) {
            let spur = spur(window, levels, format.is_real());
            figures.spur_frequency = spur.as_ref().map(|spur| spur.turns);
            figures.spur_db = spur.map(|spur| level_db(spur.power));
        }
        // The channels of a signal without noise are those of a transmitter, and differ by design.
        let is_recorded = all.len() > 1 && !levels.iter().all(|one| one.is_noiseless);
        if let Some(clearest) = Self::clearest(&all).filter(|_| is_recorded) {
            let lags = lags(&survey.loudest_window.signal, clearest, guard_samples);
            all.iter_mut().zip(lags).for_each(|(figures, lag)| figures.lag_samples = lag);
        }
        all
    }

    /// The channel whose bursts stand highest over its floor.
    pub(super) fn clearest(all: &[Self]) -> Option<usize> {
        let contrasts =
            all.iter().enumerate().filter_map(|(at, one)| Some((at, one.contrast_db()?)));
        contrasts.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(channel, _)| channel)
    }

    pub(super) fn contrast_db(&self) -> Option<f64> {
        Some(self.burst_level_db? - self.noise_floor_db)
    }

    pub(super) fn is_constant(&self) -> bool {
        self.constant_share == 1.0
    }

    fn from_levels(levels: &Levels, format: SampleFormat) -> Self {
        let Levels { all, quiet, loud, constant, .. } = levels;
        // A complex sample of n bytes has parts of 4n bits.
        let step = if format.is_float() { 0.0 } else { 2f64.powi(1 - 4 * format.bytes() as i32) };
        let is_fine = !format.is_real() && quiet.power() > 2.0 * (LEAST_NOISE_STEPS * step).powi(2);
        let (iq_gain_db, iq_phase_deg) = quiet.imbalance().filter(|_| is_fine).unzip();
        let mean = all.mean().re as f32;
        let has_clipped = |(rail, mean): &(&Rail, f32)| {
            (!format.is_float() && rail.top.0 >= FULL_SCALE)
                || (!levels.is_noiseless && rail.is_piled_up(*mean))
        };
        let clipped = levels.rails.iter().zip([mean, -mean]).filter(has_clipped);
        Self {
            level_db: level_db(if levels.is_constant() { 0.0 } else { all.power() }),
            peak_db: level_db(levels.peak_power),
            noise_floor_db: level_db(quiet.power()),
            dc_db: level_db(levels.dc_power()),
            bursts: levels.bursts,
            burst_share: loud.count / all.count.max(1.0),
            burst_level_db: (loud.count > 0.0).then(|| level_db(loud.power())),
            constant_share: constant.count / all.count.max(1.0),
            clipped_values: clipped.map(|(rail, _)| rail.top.1).sum(),
            image_db: quiet.image_db().filter(|_| is_fine),
            iq_gain_db,
            iq_phase_deg,
            spur_frequency: None,
            spur_db: None,
            lag_samples: None,
        }
    }
}
