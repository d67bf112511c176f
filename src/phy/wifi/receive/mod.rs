//! The receiver of any Wi-Fi frame.

mod baseband;
mod data;
mod origin;
mod payload;
mod report;
mod same_beam;
mod sig_b;
mod spectra;
mod stations;
mod training;
mod worker;

use std::sync::Arc;

use super::HeTransmitter;
use super::band::{self, Band, SUBCHANNEL_HZ};
use super::mac::Announcements;
use super::search::{self, Scope, SlowClocks};
use crate::phy::{
    AdaptedReceiver, Correlator, FrameWorker, ReceiveOptions, Receiver, Sequencer, Stream,
};
use crate::pilot::OwnPilots;
use crate::pilot::wifi::LtfMask;
use crate::{Error, Result};
use worker::{Hints, WifiWorker};

/// The filters, and the samples of one frame, grow with the rate.
const MAX_RATE_HZ: f64 = 5e9;

/// Finds, estimates and decodes 802.11a, g, n, ac, ax and be frames anywhere in a stream. It needs
/// no settings.
pub struct WifiReceiver {
    band: Band,
    options: ReceiveOptions,
    channels: usize,
    hints: Hints,
    /// What does the work, if the stream is narrower than 20 MHz.
    slow_clocks: Option<SlowClocks>,
}

impl WifiReceiver {
    /// A receiver for complex samples at 5 MS/s or more. Under 20 MS/s it looks for half- and
    /// quarter-clocked frames.
    pub fn new(stream: Stream, options: ReceiveOptions) -> Result<Self> {
        let rate_hz = stream.sample_rate_hz;
        if stream.real {
            let problem = "the samples are real, and Wi-Fi needs I and Q";
            return Err(Error::setting(
                "--format",
                problem,
                "if two channels are I and Q, add --iq",
            ));
        } else if stream.channels == 0 {
            return Err(Error::setting("--channels", "there is no channel", "use at least 1"));
        } else if !band::holds(rate_hz, 5e6) || rate_hz > MAX_RATE_HZ {
            let problem = format!("Wi-Fi cannot be received at {} MS/s", rate_hz / 1e6);
            let cure = "record at the frames' bandwidth or above, from 5 MS/s to 5 GS/s";
            return Err(Error::setting("--rate", problem, cure));
        }
        let is_narrow = !band::holds(rate_hz, SUBCHANNEL_HZ);
        let scales = if is_narrow { &SlowClocks::SCALES[..] } else { &[1.0] };
        let clocks = || {
            scales
                .iter()
                .filter_map(|&scale| Some((Self::at_clock(stream, options, scale)?, scale)))
        };
        let Some((first, _)) = clocks().next() else {
            let problem = format!("no channel fits there in {} MHz", rate_hz / 1e6);
            let cure = "give the distance of a channel's centre from that of the capture";
            return Err(Error::setting("--channel-offset", problem, cure));
        };
        let slow_clocks = is_narrow.then(|| {
            SlowClocks(
                clocks()
                    .map(|(one, scale)| AdaptedReceiver::with_clock_scale(Box::new(one), scale))
                    .collect(),
            )
        });
        Ok(Self { slow_clocks, ..first })
    }

    /// The receiver of frames whose clock runs at `scale` times the full rate, if they fit.
    fn at_clock(stream: Stream, options: ReceiveOptions, scale: f64) -> Option<Self> {
        let rate_hz = stream.sample_rate_hz / scale;
        let channel_offset_hz = options.channel_offset_hz.map(|hz| hz / scale);
        let band = band::holds(rate_hz, SUBCHANNEL_HZ).then(|| Band::new(rate_hz))?;
        band.holds(channel_offset_hz.unwrap_or(0.0), SUBCHANNEL_HZ).then(|| Self {
            band,
            options: ReceiveOptions { channel_offset_hz, ..options },
            channels: stream.channels,
            hints: Hints {
                trigger: [].into(),
                mask: LtfMask::Standard,
                is_split: false,
                own_pilots: None,
            },
            slow_clocks: None,
        })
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
            ..self.hints
        };
        Ok(self)
    }
}

impl Receiver for WifiReceiver {
    fn correlator(&self) -> Box<dyn Correlator> {
        let scope =
            Scope { offset_hz: self.options.channel_offset_hz, is_split: self.hints.is_split };
        self.slow_clocks
            .as_ref()
            .map_or_else(|| search::correlator(&self.band, scope), Receiver::correlator)
    }

    fn expect_pilots(&mut self, own: &Arc<OwnPilots>) {
        self.hints.own_pilots = Some(Arc::clone(own));
    }

    fn worker(&self) -> Box<dyn FrameWorker> {
        match &self.slow_clocks {
            Some(clocks) => clocks.worker(),
            None => Box::new(WifiWorker::new(self.band.clone(), self.options, self.hints.clone())),
        }
    }

    fn sequencer(&self) -> Option<Box<dyn Sequencer>> {
        Some(Box::new(Announcements::new(self.band.rate_hz)))
    }
}
