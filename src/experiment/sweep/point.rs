//! The trials of one point, summed up.

use serde::Serialize;

use super::Budget;
use super::cases::Case;
use super::interval::{in_db, mean, of_rate};
use super::trial::{Errors, Trial, reason};
use crate::units::db_from_power;

/// One design with one value of each axis and one budget.
#[derive(Clone, Debug)]
pub struct Point {
    pub design: usize,
    /// The place of each axis's value.
    pub choice: Vec<usize>,
    pub budget: Budget,
    /// Whether the others of its scene get its budget.
    pub is_reference: bool,
    pub figures: Figures,
}

/// The columns of a point. `docs/sweep.md` says what each means.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Figures {
    pub trials: usize,
    pub transmitters: Option<usize>,
    pub pilots_s: Option<f64>,
    pub snr_db: Option<f64>,
    pub nmse_db: Option<f64>,
    pub nmse_low_db: Option<f64>,
    pub nmse_high_db: Option<f64>,
    pub ls_bound_db: Option<f64>,
    pub measured_nmse_db: Option<f64>,
    pub reported_nmse_db: Option<f64>,
    pub noise_db: Option<f64>,
    pub leakage_db: Option<f64>,
    pub interpolation_db: Option<f64>,
    pub frames_sent: u64,
    pub frames_found: u64,
    pub frame_errors: Option<u64>,
    pub frame_error_rate: Option<f64>,
    pub frame_error_rate_low: Option<f64>,
    pub frame_error_rate_high: Option<f64>,
    pub bit_error_rate: Option<f64>,
    pub refusal: Option<String>,
}

impl Figures {
    /// Sums up the `trials` of `case`, each of which weighs the same.
    pub fn new(case: &Case, trials: &[&Trial]) -> Self {
        let facts = match &case.facts {
            Ok(facts) => facts,
            Err(error) => return Self { refusal: Some(reason(error)), ..Self::default() },
        };
        let refusal = trials.iter().find_map(|trial| trial.refusal.clone());
        let run: Vec<&Trial> =
            trials.iter().copied().filter(|trial| trial.refusal.is_none()).collect();
        let each = |value: &dyn Fn(&Trial) -> Option<f64>| -> Vec<f64> {
            run.iter().filter_map(|one| value(one)).collect()
        };
        let sum = |count: fn(&Trial) -> u64| run.iter().map(|one| count(one)).sum::<u64>();
        let ratios = |part: fn(Errors) -> f32| each(&|trial| Some(part(trial.errors?).into()));
        let part = |part: fn(Errors, Errors) -> f32| {
            decibels(&each(&|one| Some(part(one.errors?, one.floor?).into())))
        };

        let (errors, frames_sent, bits) =
            (ratios(|e| e.all), sum(|t| t.frames_sent), sum(|t| t.payload_bits));
        let rates = each(&|trial| Some(trial.frame_errors? as f64 / trial.frames_sent as f64));
        let (error_range, rate_range) = (in_db(&errors), of_rate(&rates, frames_sent as f64));
        Self {
            trials: run.len(),
            transmitters: Some(facts.transmitters),
            pilots_s: Some(facts.pilots_s),
            snr_db: mean(&each(&|trial| Some(trial.snr_db.into()))).map(rounded),
            nmse_db: decibels(&errors),
            nmse_low_db: error_range.map(|[low, _]| rounded(low)),
            nmse_high_db: error_range.map(|[_, high]| rounded(high)),
            ls_bound_db: decibels(&ratios(|errors| errors.bound)),
            measured_nmse_db: decibels(&ratios(|errors| errors.measured)),
            reported_nmse_db: decibels(&ratios(|errors| errors.reported)),
            noise_db: part(|noisy, floor| noisy.all - floor.all),
            leakage_db: part(|_, floor| floor.measured.min(floor.all)),
            interpolation_db: part(|_, floor| (floor.all - floor.measured).max(0.0)),
            frames_sent,
            frames_found: sum(|trial| trial.frames_found),
            frame_errors: run.iter().filter_map(|trial| trial.frame_errors).reduce(|a, b| a + b),
            frame_error_rate: mean(&rates).map(four_digits),
            frame_error_rate_low: rate_range.map(|[low, _]| four_digits(low)),
            frame_error_rate_high: rate_range.map(|[_, high]| four_digits(high)),
            bit_error_rate: (bits > 0)
                .then(|| four_digits(sum(|trial| trial.bit_errors) as f64 / bits as f64)),
            refusal,
        }
    }
}

/// The mean of power ratios, if it is positive.
fn decibels(ratios: &[f64]) -> Option<f64> {
    mean(ratios).filter(|&mean| mean > 0.0).map(db_from_power).map(rounded)
}

fn rounded(db: f64) -> f64 {
    (db * 1e3).round() / 1e3
}

fn four_digits(rate: f64) -> f64 {
    format!("{rate:.3e}").parse().unwrap_or(rate)
}
