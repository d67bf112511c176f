//! The receiving side.

use std::sync::Arc;

use super::EdmgSettings;
use super::correlator::EdmgCorrelator;
use super::sampler::Sampler;
use super::worker::EdmgWorker;
use crate::phy::{Correlator, FrameWorker, ReceiveOptions, Receiver, Stream};
use crate::pilot::OwnPilots;
use crate::pilot::edmg::Bonding;
use crate::{Error, Result};

/// The highest sample rate, in those of the waveform. The resampler's filter grows with it.
const MOST_OVERSAMPLING: f64 = 100.0;

/// Finds EDMG frames of one bonding, whatever their streams, guard and MCS.
#[derive(Clone)]
pub struct EdmgReceiver {
    bonding: Bonding,
    sampler: Sampler,
    options: ReceiveOptions,
    own_pilots: Option<Arc<OwnPilots>>,
}

impl EdmgReceiver {
    /// A receiver for complex samples at any rate from the waveform's up.
    pub fn new(settings: &EdmgSettings, stream: Stream, options: ReceiveOptions) -> Result<Self> {
        let bonding = Bonding::new(settings.bonded_channels)?;
        if stream.real {
            let problem = "the samples are real, and the EDMG receiver reads complex baseband";
            return Err(Error::setting("--format", problem, "give it I and Q"));
        }
        let oversampling = stream.sample_rate_hz / bonding.sample_rate_hz();
        if !(1.0 - 1e-9..=MOST_OVERSAMPLING).contains(&oversampling) {
            return Err(Error::setting(
                "waveform.bonded_channels",
                format!("the samples come at {oversampling:.4} times the rate of this waveform"),
                format!(
                    "sample at 1 to {MOST_OVERSAMPLING} times its rate, or slow it with clock_scale"
                ),
            ));
        }
        Ok(Self { bonding, sampler: Sampler::new(oversampling), options, own_pilots: None })
    }
}

impl Receiver for EdmgReceiver {
    fn correlator(&self) -> Box<dyn Correlator> {
        Box::new(EdmgCorrelator::new(self.bonding, self.sampler.clone()))
    }

    fn expect_pilots(&mut self, own: &Arc<OwnPilots>) {
        self.own_pilots = Some(Arc::clone(own));
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        Box::new(EdmgWorker::new(
            self.bonding,
            self.sampler.clone(),
            self.options,
            self.own_pilots.clone(),
        ))
    }
}
