//! What is asked of an estimate of taps, and whether a plan can give it.

use crate::pilot::ChipPlan;
use crate::{Error, Result};

/// The fewest taps by default: a path between two chips spreads over about so many.
const FEWEST_DEFAULT_TAPS: usize = 4;
/// The fewest samples of a slot that a slow receiver may take.
const FEWEST_SAMPLES: usize = 64;

/// The settings of a [`TapEstimator`](super::TapEstimator).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct TapRequest {
    /// The taps of each link, a chip apart. Left out, one for every 32 samples of a slot, and at
    /// least 4.
    pub taps: Option<usize>,
    /// A receiver's clock rate below the plan's: it takes every 2nd, 4th, 8th or 16th chip.
    pub rate_hz: Option<f64>,
}

impl TapRequest {
    /// A request with both settings.
    pub fn new(taps: Option<usize>, rate_hz: Option<f64>) -> Self {
        Self { taps, rate_hz }
    }

    /// The chips from one sample to the next.
    pub(crate) fn stride(&self, plan: &ChipPlan) -> Result<usize> {
        let rate_hz = self.rate_hz.unwrap_or(plan.chip_rate_hz);
        let strides = (0..=(plan.shape.body / FEWEST_SAMPLES).max(1).ilog2()).map(|n| 1usize << n);
        let rate_of = |stride: usize| plan.chip_rate_hz / stride as f64;
        strides.clone().find(|&n| (rate_of(n) / rate_hz - 1.0).abs() < 1e-9).ok_or_else(|| {
            let rates: Vec<String> = strides.map(|n| (rate_of(n) / 1e6).to_string()).collect();
            let (sent, taken) = (plan.chip_rate_hz / 1e6, rate_hz / 1e6);
            let problem = format!("pilots of {sent} MHz cannot be read at {taken} MHz");
            Error::setting("estimate.ocr", problem, format!("use {} MHz", rates.join(" or ")))
        })
    }

    /// The taps that are asked for, or the default.
    pub(super) fn taps(&self, plan: &ChipPlan, stride: usize) -> usize {
        self.taps.unwrap_or((plan.shape.body / stride / 32).max(FEWEST_DEFAULT_TAPS))
    }
}
