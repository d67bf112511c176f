//! The receiver of any Wi-Fi frame.

mod baseband;
mod data;
mod origin;
mod payload;
mod report;
mod same_beam;
mod spectra;
mod stations;
mod training;
mod worker;

use super::HeTransmitter;
use super::band::{self, Band};
use super::search::WifiCorrelator;
use crate::phy::{Correlator, FrameWorker, ReceiveOptions, Receiver, Stream};
use crate::pilot::wifi::LtfMask;
use crate::{Error, Result};
use worker::{Hints, WifiWorker};

/// The filters, and the samples of one frame, grow with the rate.
const MAX_RATE_HZ: f64 = 5e9;

/// Finds, estimates and decodes 802.11a/g frames, 802.11n frames of 20 MHz, and all 802.11ax
/// frames, around the centre of a stream. It needs no settings.
pub struct WifiReceiver {
    band: Band,
    options: ReceiveOptions,
    channels: usize,
    hints: Hints,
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
        let hints = Hints { trigger: [].into(), mask: LtfMask::Standard, is_split: false };
        Ok(Self { band: Band::new(rate_hz), options, channels: stream.channels, hints })
    }

    /// Tells it what the frames of `transmitter` do not say of themselves: the Trigger frame, where
    /// a capture lacks that, the kind of mask, and that 160 MHz come as two segments. The first
    /// half of the channels then holds the lower segment.
    pub fn expecting(mut self, transmitter: &HeTransmitter) -> Result<Self> {
        let settings = transmitter.settings();
        if settings.split_segments
            && (self.channels % 2 == 1 || !band::holds(self.band.rate_hz, 80e6))
        {
            let problem = "80+80 MHz need two channels for each antenna, at 80 MS/s or more";
            let cure = "record the lower segment of all antennas, and then the upper";
            return Err(Error::setting("waveform.bandwidth", problem, cure));
        }
        self.hints = Hints {
            trigger: transmitter.trigger().unwrap_or_default().into(),
            mask: settings.ltf_mask.unwrap_or(LtfMask::Standard),
            is_split: settings.split_segments,
        };
        Ok(self)
    }
}

impl Receiver for WifiReceiver {
    fn correlator(&self) -> Box<dyn Correlator> {
        Box::new(WifiCorrelator::new(self.band.clone()))
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        Box::new(WifiWorker::new(self.band.clone(), self.options, self.hints.clone()))
    }
}
