//! One loopback of one point.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::budget::scale_noise;
use super::cases::Case;
use super::{Budget, Sweep};
use crate::channel::Score;
use crate::config::Config;
use crate::experiment::loopback::loopback_within;
use crate::experiment::{Loopback, Options};
use crate::pipeline::Settings;
use crate::units::power_from_db;
use crate::{Error, Result};

/// The SNR at which a trial is run again to see what is not noise.
const NOISELESS_SNR_DB: f64 = 100.0;

/// What a trial gave. Its numbers are `f32`, which come back from JSON to the last bit.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Trial {
    pub snr_db: f32,
    pub frames_sent: u64,
    pub frames_found: u64,
    /// `None` without payloads.
    pub frame_errors: Option<u64>,
    pub payload_bits: u64,
    pub bit_errors: u64,
    /// `None` if no frame was found.
    pub errors: Option<Errors>,
    /// The same without noise, if that was asked for.
    pub floor: Option<Errors>,
    /// Why the config refused this trial's seed.
    pub refusal: Option<String>,
}

/// The ratios of a [`Score`], not in decibels.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Errors {
    pub all: f32,
    pub measured: f32,
    pub bound: f32,
    pub reported: f32,
}

impl Errors {
    fn of(score: &Score) -> Option<Self> {
        let ratios = [
            score.nmse_db(),
            score.measured_nmse_db(),
            score.ls_bound_db(),
            score.reported_nmse_db(),
        ];
        let ratios @ [all, measured, bound, reported] = ratios.map(|db| power_from_db(db) as f32);
        ratios.iter().all(|ratio| ratio.is_finite()).then_some(Self {
            all,
            measured,
            bound,
            reported,
        })
    }
}

impl Sweep {
    /// Runs `case` with the seed of `trial` and the `budget` of `reference`. It is `None` if a stop
    /// cut it short.
    pub(super) fn trial(
        &self,
        (case, reference): (&Case, &Case),
        budget: Budget,
        trial: u64,
        settings: &Settings,
    ) -> Result<Option<Trial>> {
        let config = |case: &Case| self.config(case.design, &case.choice, self.seed_of(trial));
        let outcome = config(case).and_then(|mut own| {
            if budget != Budget::None && !std::ptr::eq(case, reference) {
                let factor = budget.noise_factor(&own, &config(reference)?);
                scale_noise(&mut own, factor);
            }
            self.measure(own, settings)
        });
        let trial = match outcome {
            Err(error @ (Error::Config { .. } | Error::Setting { .. })) => {
                Trial { refusal: Some(reason(&error)), ..Trial::default() }
            }
            outcome => outcome?,
        };
        Ok((!settings.is_stopped()).then_some(trial))
    }

    fn measure(&self, mut config: Config, settings: &Settings) -> Result<Trial> {
        let pipeline =
            Settings { threads: 1, stop: Arc::clone(&settings.stop), ..Settings::default() };
        let mut options = Options { pipeline, ..Options::default() };
        let run = |config: &Config, options: &Options| {
            loopback_within(config, options, self.band_hz.clone(), &mut |_| ())
        };
        let Loopback { frames_sent, frames_found, payloads_right, bit_errors, score, .. } =
            run(&config, &options)?;
        let (snr_db, mut floor) = (config.simulation.snr_db, None);
        if self.splits {
            scale_noise(&mut config, power_from_db(snr_db - NOISELESS_SNR_DB).min(1.0));
            options.skip_payload = true;
            floor = Errors::of(&run(&config, &options)?.score);
        }
        Ok(Trial {
            snr_db: snr_db as f32,
            frames_sent,
            frames_found,
            frame_errors: payloads_right.map(|right| frames_sent - right),
            payload_bits: bit_errors.bits,
            bit_errors: bit_errors.errors,
            errors: Errors::of(&score),
            floor,
            refusal: None,
        })
    }
}

/// A refusal in one line, without its place.
pub fn reason(error: &Error) -> String {
    match error {
        Error::Config { message, .. } => message.clone(),
        other => other.to_string(),
    }
}
