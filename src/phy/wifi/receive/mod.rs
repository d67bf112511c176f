//! The receiver of any Wi-Fi frame.

mod origin;
mod payload;
mod worker;

use super::band::{self, Band};
use super::search::WifiCorrelator;
use crate::phy::{Correlator, FrameWorker, ReceiveOptions, Receiver, Stream};
use crate::{Error, Result};
use worker::WifiWorker;

/// The filters, and the samples of one frame, grow with the rate.
const MAX_RATE_HZ: f64 = 5e9;

/// Finds, estimates and decodes 802.11a/g frames, 802.11n frames of 20 MHz, and 802.11ax
/// single-user frames, around the centre of a stream. It needs no settings.
pub struct WifiReceiver {
    band: Band,
    options: ReceiveOptions,
}

impl WifiReceiver {
    /// A receiver for complex samples at 20 MS/s or more.
    pub fn new(stream: Stream, options: ReceiveOptions) -> Result<Self> {
        let rate_hz = stream.sample_rate_hz;
        if stream.real {
            let problem = "the samples are real, and Wi-Fi needs I and Q";
            return Err(Error::setting("--format", problem, "give a complex capture"));
        } else if stream.channels == 0 {
            return Err(Error::setting("--channels", "there is no channel", "use at least 1"));
        } else if !band::holds(rate_hz, 20e6) || rate_hz > MAX_RATE_HZ {
            let problem = format!("Wi-Fi cannot be received at {} MS/s", rate_hz / 1e6);
            let cure = "record at the frames' bandwidth or above, from 20 MS/s to 5 GS/s";
            return Err(Error::setting("--rate", problem, cure));
        }
        Ok(Self { band: Band::new(rate_hz), options })
    }
}

impl Receiver for WifiReceiver {
    fn correlator(&self) -> Box<dyn Correlator> {
        Box::new(WifiCorrelator::new(self.band.clone()))
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        Box::new(WifiWorker::new(self.band.clone(), self.options))
    }
}
