//! A config's training field, of either kind.

use crate::estimate::TapEstimator;
use crate::phy::Transmitter;
use crate::pilot::PilotPlan;

/// What keeps the transmitters of a config apart.
#[derive(Clone, Copy)]
pub(crate) enum Training<'a> {
    /// OFDM symbols, which give tones.
    Tones(&'a PilotPlan),
    /// Slots of chips, with the estimator of their taps.
    Chips(&'a TapEstimator),
}

impl<'a> Training<'a> {
    /// That of `transmitter`. If it is chips, `taps` is their estimator.
    pub(super) fn of(
        transmitter: &'a dyn Transmitter,
        taps: Option<&'a TapEstimator>,
    ) -> Option<Self> {
        transmitter.pilot_plan().map(|plan| Self::Tones(plan)).or(taps.map(Self::Chips))
    }

    /// The OFE index or space-time stream of each transmitter that is told apart.
    pub fn transmitters(self) -> Vec<u32> {
        match self {
            Self::Tones(plan) => plan.sequences.iter().map(|one| one.transmitter).collect(),
            Self::Chips(taps) => taps.plan().sequences.iter().map(|one| one.transmitter).collect(),
        }
    }

    /// The tones or taps of a link's estimate.
    pub fn entries(self) -> usize {
        match self {
            Self::Tones(plan) => plan.tones.len(),
            Self::Chips(taps) => taps.taps(),
        }
    }

    /// The length of the field.
    pub fn duration_s(self) -> f64 {
        match self {
            Self::Tones(plan) => plan.samples() as f64 / plan.sample_rate_hz(),
            Self::Chips(taps) => taps.plan().chips() as f64 / taps.plan().chip_rate_hz,
        }
    }

    /// The prefix of a symbol or a slot.
    pub fn prefix_s(self) -> f64 {
        match self {
            Self::Tones(plan) => plan.shape.prefix as f64 / plan.sample_rate_hz(),
            Self::Chips(taps) => taps.plan().shape.prefix as f64 / taps.plan().chip_rate_hz,
        }
    }

    /// The band that is sounded.
    pub fn band_hz(self) -> f64 {
        match self {
            Self::Tones(plan) => {
                plan.frequency_hz(plan.tones.len() - 1) - plan.frequency_hz(0)
                    + plan.tone_spacing_hz
            }
            Self::Chips(taps) => taps.plan().chip_rate_hz,
        }
    }
}
