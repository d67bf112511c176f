//! The receiving side.

use std::sync::Arc;

use super::HbSettings;
use super::converter::Converter;
use super::correlator::HbCorrelator;
use super::format::Format;
use super::worker::HbWorker;
use crate::phy::{Correlator, FrameWorker, ReceiveOptions, Receiver, Stream};
use crate::pilot::hb;
use crate::{Error, Result};

/// The highest sample rate, in bandwidths. The resampler's filter grows with it.
const MOST_OVERSAMPLING: f64 = 1000.0;

/// Finds HB-PHY frames of one bandwidth and estimates their channels, whatever pilots they have.
///
/// It estimates the front ends of its settings. Where a frame's pilots cannot separate those, it
/// estimates every index that they can.
#[derive(Clone)]
pub struct HbReceiver {
    format: Format,
    ofes: Vec<u32>,
    options: ReceiveOptions,
    converter: Arc<Converter>,
}

impl HbReceiver {
    /// A receiver for complex samples at any rate from the bandwidth up.
    pub fn new(settings: &HbSettings, stream: Stream, options: ReceiveOptions) -> Result<Self> {
        let subcarriers = hb::subcarriers(settings.bandwidth_hz)?;
        let format = Format { subcarriers, scrambler_advance: settings.scrambler_advance };
        hb::indices_needed(&settings.ofes)?;
        if stream.real {
            let problem = "the samples are real, and the HB-PHY receiver reads complex baseband";
            return Err(Error::setting("--format", problem, "give it I and Q"));
        }
        let oversampling = stream.sample_rate_hz / format.bandwidth_hz();
        if !(1.0 - 1e-9..=MOST_OVERSAMPLING).contains(&oversampling) {
            let (rate, width) = (stream.sample_rate_hz / 1e6, format.bandwidth_hz() / 1e6);
            return Err(Error::setting(
                "waveform.bandwidth",
                format!("a waveform of {width} MHz cannot be received at {rate} MS/s"),
                format!("sample at 1 to {MOST_OVERSAMPLING} times the bandwidth"),
            ));
        }
        let converter = Arc::new(Converter::new(format, oversampling));
        Ok(Self { format, ofes: settings.ofes.clone(), options, converter })
    }
}

impl Receiver for HbReceiver {
    fn correlator(&self) -> Box<dyn Correlator> {
        Box::new(HbCorrelator::new(self.format, Arc::clone(&self.converter)))
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        let converter = Arc::clone(&self.converter);
        Box::new(HbWorker::new(self.format, converter, self.ofes.clone(), self.options))
    }
}
