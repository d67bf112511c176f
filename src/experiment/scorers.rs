//! The scorers of the estimates that a config's training field gives.

use std::ops::Range;

use crate::Complex;
use crate::channel::{Channel, Score, Scorer, TapScorer};
use crate::config::{Config, Training};
use crate::estimate::Estimate;

/// The scorer of one estimate of each frame.
pub(super) enum AnyScorer {
    Tones(Box<Scorer>),
    Taps(TapScorer),
}

impl AnyScorer {
    /// The scorer for the matrices of all front ends, if they take turns.
    pub fn of_rounds(config: &Config) -> Option<Self> {
        let (turns, whole) =
            config.layout().turns.as_ref().zip(config.simulation.whole.as_ref())?;
        let noise_power = config.simulation.impairments.noise_power;
        Some(match config.training() {
            Training::Tones(own) => {
                let (mut plan, seats) = (own.clone(), turns.seats());
                plan.sequences = seats.iter().map(|seat| own.sequences[seat.1].clone()).collect();
                Self::Tones(Box::new(Scorer::new(whole, &plan, noise_power)))
            }
            Training::Chips(taps) => {
                Self::Taps(TapScorer::new(whole, taps.plan(), taps.stride(), noise_power))
            }
        })
    }

    /// One for each resource unit, or else just one.
    pub fn all(config: &Config, truth: &Channel) -> Vec<Self> {
        let noise_power = config.simulation.impairments.noise_power;
        let tones = |scorer| Self::Tones(Box::new(scorer));
        match (config.transmitter().composition(), config.training()) {
            (Some(parts), _) => {
                let units = parts.soundings.iter();
                units
                    .map(|one| tones(Scorer::mapped(truth, &one.plan, &one.mapping, noise_power)))
                    .collect()
            }
            (None, Training::Tones(plan)) => vec![tones(Scorer::new(truth, plan, noise_power))],
            (None, Training::Chips(taps)) => {
                vec![Self::Taps(TapScorer::new(truth, taps.plan(), taps.stride(), noise_power))]
            }
        }
    }

    /// Fits the truth to all of `estimate`, and scores that within `band_hz` if there is one.
    pub fn add(&mut self, estimate: &Estimate, band_hz: Option<&Range<f64>>) -> Option<Score> {
        let whole = match self {
            Self::Tones(scorer) => scorer.add(estimate),
            Self::Taps(scorer) => scorer.add(estimate),
        }?;
        Some(band_hz.map_or(whole, |band_hz| match self {
            Self::Tones(scorer) => scorer.within(estimate, band_hz),
            Self::Taps(scorer) => scorer.within(estimate, band_hz),
        }))
    }

    pub fn fitted_truth(&self, truth: &mut Vec<Complex>) {
        match self {
            Self::Tones(scorer) => scorer.fitted_truth(truth),
            Self::Taps(scorer) => scorer.fitted_truth(truth),
        }
    }
}
