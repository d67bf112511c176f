//! What is held equal between designs, and the noise that makes it so.

use serde::Serialize;

use crate::Complex;
use crate::config::{Config, Training};
use crate::pilot::PilotPlan;
use crate::units::db_from_power;

/// What every design is given as much of as the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Budget {
    /// Nothing: each design has the noise of its own config
    None,
    /// A transmitter's power while it sends; each design takes its own time
    Power,
    /// The energy of a transmitter's pilots, prefixes included
    Energy,
    /// A transmitter's power while it sends, and the time: shorter pilots count as repeated
    Airtime,
}

impl Budget {
    /// The word for it on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Power => "power",
            Self::Energy => "energy",
            Self::Airtime => "airtime",
        }
    }

    /// What it holds equal, for a caption.
    pub fn meaning(self) -> Option<&'static str> {
        match self {
            Self::None => None,
            Self::Power => Some(
                "Equal power: each transmitter has the same power while it sends, in the same noise density.",
            ),
            Self::Energy => Some(
                "Equal energy: each transmitter's pilots have the same energy, in the same noise density.",
            ),
            Self::Airtime => Some(
                "Equal air time: each transmitter has the same power while it sends, in the same noise \
                 density, and shorter pilots count as repeated to fill the same time.",
            ),
        }
    }

    /// What the noise of `config` must be multiplied by to give it the budget of `reference`.
    pub fn noise_factor(self, config: &Config, reference: &Config) -> f64 {
        self.spent(config) / self.spent(reference)
    }

    /// The budget of a mean transmitter, over the noise's density.
    fn spent(self, config: &Config) -> f64 {
        let training = config.training();
        let (mean_power, duty, band_hz) = match training {
            Training::Tones(plan) => (plan.mean_power(), duty(plan), plan.sample_rate_hz()),
            Training::Chips(taps) => {
                let (plan, is_real) = (taps.plan(), config.transmitter().drive().is_some());
                let duty = (plan.slots as f64).recip();
                // Real samples hold the noise of half their rate.
                let band_hz = plan.sample_rate_hz() / if is_real { 2.0 } else { 1.0 };
                (f64::from(plan.amplitude).powi(2) * duty, duty, band_hz)
            }
        };
        let density = config.simulation.impairments.noise_power / band_hz;
        match self {
            Self::None => 1.0,
            Self::Power => mean_power / duty / density,
            Self::Energy => mean_power * training.duration_s() / density,
            Self::Airtime => mean_power / duty * training.duration_s() / density,
        }
    }
}

/// The share of the symbols in which a mean transmitter sends.
fn duty(plan: &PilotPlan) -> f64 {
    let rows = plan.sequences.len() * plan.symbols;
    let sends = |row: &usize| {
        (0..plan.tones.len())
            .any(|at| plan.value(row / plan.symbols, row % plan.symbols, at) != Complex::ZERO)
    };
    (0..rows).filter(sends).count() as f64 / rows as f64
}

/// Multiplies the noise of every receiver of `config`.
pub fn scale_noise(config: &mut Config, factor: f64) {
    let simulation = &mut config.simulation;
    simulation.impairments.noise_power *= factor;
    simulation.noise_powers.iter_mut().for_each(|power| *power *= factor);
    simulation.snr_db -= db_from_power(factor);
}
