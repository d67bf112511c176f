//! Receives a short stretch with one setting changed.

use crate::capture::{Corrections, Corrector, MemorySource, Source};
use crate::config::ReceiverConfig;
use crate::dsp::Signal;
use crate::phy::{Frame, Stage, Stream, receive_all};

/// A way to receive some samples.
#[derive(Clone)]
pub(super) struct Trial<'a> {
    pub signal: &'a Signal,
    pub stream: Stream,
    pub corrections: Corrections,
    pub config: &'a ReceiverConfig,
}

/// What a trial found.
pub(super) struct Found {
    /// The frames whose headers hold, those that the stretch cuts off included.
    pub headers: u64,
    frames: Vec<Frame>,
}

impl Trial<'_> {
    /// `None` if it finds nothing, or cannot be done.
    pub fn run(&self) -> Option<Found> {
        let receiver = self.config.receiver(self.stream, true).ok()?;
        let corrected = match Corrector::new(&self.corrections, self.stream).ok()? {
            Some(corrector) => Some(self.corrected(corrector)?),
            None => None,
        };
        let (frames, funnel) = receive_all(&*receiver, corrected.as_ref().unwrap_or(self.signal));
        let headers = funnel.reached(Stage::HeaderValid);
        // A short checksum holds by chance for a few of many candidates.
        (2 * headers > funnel.reached(Stage::Synchronised)).then_some(Found { headers, frames })
    }

    /// The same with other corrections.
    pub fn correcting(&self, change: impl FnOnce(&mut Corrections)) -> Self {
        let mut trial = self.clone();
        change(&mut trial.corrections);
        trial
    }

    fn corrected(&self, mut corrector: Corrector) -> Option<Signal> {
        let mut source = MemorySource::new(self.signal.clone(), self.stream.sample_rate_hz);
        let (mut signal, mut filled) = (self.signal.clone(), 0);
        while filled < signal.len() {
            let room = filled..signal.len();
            let read =
                corrector.read(&mut |block, room| source.read(block, room), &mut signal, room);
            filled = read.ok()??.end as usize;
        }
        Some(signal)
    }
}

/// The larger, the likelier that a trial's reading of the samples is the true one.
pub(super) type Rating = [f64; 3];

impl Found {
    /// Wi-Fi at half its rate reads as Wi-Fi of a slow clock, so the widest frames count first.
    pub fn rating(&self) -> Rating {
        let bandwidth_hz = self.mean(|frame| frame.bandwidth_hz).min(20e6);
        [bandwidth_hz, self.headers as f64, self.mean(|frame| frame.snr_db)]
    }

    /// The mean of a figure over the frames, or 0.
    pub fn mean(&self, figure: fn(&Frame) -> f64) -> f64 {
        self.frames.iter().map(figure).sum::<f64>() / self.frames.len().max(1) as f64
    }
}
