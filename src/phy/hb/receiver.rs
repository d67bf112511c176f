//! The receiving side.

use std::sync::Arc;

use super::HbSettings;
use super::converter::Converter;
use super::correlator::HbCorrelator;
use super::format::Format;
use super::payload::{Allocation, BitTable};
use super::worker::HbWorker;
use crate::phy::{Correlator, FrameWorker, ReceiveOptions, Receiver, Stream};
use crate::pilot::{OwnPilots, hb};
use crate::{Error, Result};

/// The highest sample rate, in bandwidths. The resampler's filter grows with it.
const MOST_OVERSAMPLING: f64 = 1000.0;

/// Finds HB-PHY frames of one bandwidth, estimates their channels and decodes them, whatever
/// pilots and code they have.
///
/// It estimates the front ends of its settings. Where a frame's pilots cannot separate those, it
/// estimates every index that they can.
#[derive(Clone)]
pub struct HbReceiver(Arc<Setup>);

/// What the stages of a receiver share.
#[derive(Clone)]
pub(super) struct Setup {
    pub format: Format,
    pub ofes: Vec<u32>,
    pub table: Option<BitTable>,
    pub own_pilots: Option<Arc<OwnPilots>>,
    pub detector: Option<usize>,
    pub options: ReceiveOptions,
    pub converter: Arc<Converter>,
}

impl HbReceiver {
    /// A receiver for complex samples at any rate from the bandwidth up, or for real ones from
    /// twice the bandwidth.
    pub fn new(settings: &HbSettings, stream: Stream, options: ReceiveOptions) -> Result<Self> {
        let format = settings.format(stream.real)?;
        hb::indices_needed(&settings.ofes)?;
        let oversampling = stream.sample_rate_hz / format.bandwidth_hz();
        let least = format.oversampling() as f64;
        if !(least - 1e-9..=MOST_OVERSAMPLING).contains(&oversampling) {
            let kind = if stream.real { "real" } else { "complex" };
            return Err(Error::setting(
                "waveform.bandwidth",
                format!("the sample rate is {oversampling:.4} times the waveform's bandwidth"),
                format!(
                    "take {kind} samples at {least} to {MOST_OVERSAMPLING} times the bandwidth, or \
                     slow the waveform down with waveform.clock_scale"
                ),
            ));
        }
        if let Some(detector) = settings.detector.filter(|&detector| detector >= stream.channels) {
            let problem = format!("there is no detector {detector} among {}", stream.channels);
            return Err(Error::setting("waveform.for_detector", problem, "count them from 0"));
        }
        let table = match &settings.allocation {
            Allocation::Table(table) => Some(table.clone()),
            Allocation::Uniform(_) => None,
        };
        let converter = Arc::new(Converter::new(format, oversampling));
        Ok(Self(Arc::new(Setup {
            format,
            ofes: settings.ofes.clone(),
            table,
            detector: settings.detector,
            own_pilots: None,
            options,
            converter,
        })))
    }
}

impl Receiver for HbReceiver {
    fn correlator(&self) -> Box<dyn Correlator> {
        Box::new(HbCorrelator::new(Arc::clone(&self.0)))
    }

    fn expect_pilots(&mut self, own: &Arc<OwnPilots>) {
        Arc::make_mut(&mut self.0).own_pilots = Some(Arc::clone(own));
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        Box::new(HbWorker::new(Arc::clone(&self.0)))
    }
}
