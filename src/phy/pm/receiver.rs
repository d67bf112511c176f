//! The receiving side.

use std::sync::{Arc, Mutex, PoisonError};

use super::PmSettings;
use super::correlator::PmCorrelator;
use super::preamble::Cells;
use super::sampler::Sampler;
use super::worker::PmWorker;
use crate::estimate::{TapEstimator, TapRequest};
use crate::phy::{Correlator, FrameWorker, ReceiveOptions, Receiver, Stream, TRANSMIT_RMS};
use crate::pilot::ChipPlan;
use crate::pilot::pm::{self, Ocr};
use crate::{Error, Result};

/// The highest sample rate, in chips of the header.
const MOST_CHIP_SAMPLES: f64 = 1000.0;

/// A clock rate and a number of slots, with their estimator if there can be one.
pub(super) type Training = ((Ocr, usize), Option<TapEstimator>);

/// Finds PM-PHY frames of any clock rate and estimates their channels.
///
/// It estimates the front ends of its settings. Where a frame lacks the slots for those, it
/// estimates every index of the slots that there are.
#[derive(Clone)]
pub struct PmReceiver {
    pub(super) settings: PmSettings,
    pub(super) options: ReceiveOptions,
    pub(super) cells: Cells,
    pub(super) sampler: Sampler,
    /// All workers share the factored matrices.
    trainings: Arc<Mutex<Vec<Training>>>,
}

impl PmReceiver {
    /// A receiver for real or complex samples: at any rate from the clock rate up, or at a lower
    /// clock rate, taking every n-th chip.
    pub fn new(settings: &PmSettings, stream: Stream, options: ReceiveOptions) -> Result<Self> {
        let (ocr, slots) = (Ocr::from_hz(settings.ocr_hz)?, pm::slots_needed(&settings.ofes)?);
        let ratio = stream.sample_rate_hz / Ocr::LOWEST.hz();
        let chip_samples = if (ratio - ratio.round()).abs() < 1e-9 { ratio.round() } else { ratio };
        let is_clock_rate = pm::CLOCK_RATES_HZ.contains(&(chip_samples * Ocr::LOWEST.hz()));
        if !(is_clock_rate || (ocr.hz() / Ocr::LOWEST.hz()..=MOST_CHIP_SAMPLES).contains(&ratio)) {
            let (rate, clock) = (stream.sample_rate_hz / 1e6, ocr.hz() / 1e6);
            return Err(Error::setting(
                "waveform.ocr",
                format!("a clock rate of {clock} MHz cannot be received at {rate} MS/s"),
                format!(
                    "sample at {clock} to 12500 MS/s, or at exactly one of the lower clock rates"
                ),
            ));
        }
        let receiver = Self {
            settings: settings.clone(),
            options,
            cells: Cells { chip_samples },
            sampler: Sampler::new(),
            trainings: Arc::default(),
        };
        let first = ((ocr, slots), Some(receiver.factor(ocr, slots)?));
        Ok(Self { trainings: Arc::new(Mutex::new(vec![first])), ..receiver })
    }

    /// The stream's samples in a chip.
    pub(super) fn samples_per_chip(&self, ocr: Ocr) -> f64 {
        self.cells.chip_samples * Ocr::LOWEST.hz() / ocr.hz()
    }

    /// The estimator for frames of a clock rate and a number of slots, if the stream allows one.
    pub(super) fn training(&self, key: (Ocr, usize)) -> Training {
        let mut known = self.trainings.lock().unwrap_or_else(PoisonError::into_inner);
        let place = known.iter().position(|training| training.0 == key).unwrap_or_else(|| {
            known.push((key, self.factor(key.0, key.1).ok()));
            known.len() - 1
        });
        known[place].clone()
    }

    fn factor(&self, ocr: Ocr, slots: usize) -> Result<TapEstimator> {
        let all: Vec<u32> = (0..(slots * pm::VARIANTS) as u32).collect();
        let own = &self.settings.ofes;
        let ofes = if own.iter().all(|ofe| all.contains(ofe)) { own } else { &all };
        let plan = pm::plan(ocr, ofes, slots, self.settings.pilot_prefix.chips(ocr));
        let plan = Arc::new(ChipPlan { amplitude: TRANSMIT_RMS, ..plan });
        let TapRequest { taps, rate_hz, .. } = self.options.taps;
        let fastest_hz = ocr.hz() * self.samples_per_chip(ocr).min(1.0);
        let is_expected = ocr.hz() == self.settings.ocr_hz && ofes == own;
        if is_expected {
            self.options.taps.stride(&plan)?;
        }
        let rate_hz = rate_hz.map_or(fastest_hz, |rate_hz| rate_hz.min(fastest_hz));
        TapEstimator::new(plan, TapRequest::new(taps.filter(|_| is_expected), Some(rate_hz)))
    }
}

impl Receiver for PmReceiver {
    fn correlator(&self) -> Box<dyn Correlator> {
        Box::new(PmCorrelator::new(self.cells, self.settings.pilot_prefix, self.sampler.reach()))
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        Box::new(PmWorker::new(self.clone()))
    }
}
