//! Signal fields that differ from one 20 MHz sub-channel to the next.

use super::band::Band;
use super::preamble::{Preamble, SIGNAL_START, SYMBOL};
use super::rejections::TOO_WIDE;
use super::tuner::Excerpt;
use crate::dsp::Signal;
use crate::phy::{Rejection, Window};
use crate::pilot::wifi::Bandwidth;

/// The buffers of [`Subchannels`], which a worker keeps.
pub(super) struct Listener {
    preamble: Preamble,
    one: Signal,
}

impl Listener {
    pub fn new() -> Self {
        Self { preamble: Preamble::new(), one: Signal::default() }
    }
}

/// The early fields of one frame, in any of its sub-channels.
pub(super) struct Subchannels<'a> {
    pub band: &'a mut Band,
    pub listener: &'a mut Listener,
    pub window: Window<'a>,
    /// The frame's first sample in `window`.
    pub start: i64,
    /// The frame's centre in the band.
    pub centre_hz: f64,
    pub cfo_hz: f64,
    /// The frame's 80 MHz segments lie on channels of their own, which then count as antennas.
    pub is_split: bool,
}

impl Subchannels<'_> {
    /// The first `symbols` symbols from L-SIG on, in the sub-channels `which` (from 0 at the
    /// lowest) of a frame of `bandwidth`. They must carry the same, and are combined as antennas
    /// are, so a punctured one does no harm.
    pub fn listen(
        &mut self,
        bandwidth: Bandwidth,
        which: impl Iterator<Item = usize>,
        symbols: usize,
    ) -> Result<&mut Preamble, Rejection> {
        let bandwidth = if self.is_split { bandwidth.min(Bandwidth::Mhz80) } else { bandwidth };
        self.band.tuner(bandwidth, self.centre_hz).ok_or(TOO_WIDE)?;
        let lowest_hz = self.centre_hz + self.cfo_hz - bandwidth.hz() / 2.0 + 10e6;
        let Listener { preamble, one } = &mut *self.listener;
        let (length, antennas) =
            (SIGNAL_START + symbols * SYMBOL, self.window.samples.channel_count());
        for (done, index) in which.filter(|&index| index < bandwidth.subchannels()).enumerate() {
            let centre_hz = lowest_hz + 20e6 * index as f64;
            let excerpt = Excerpt { origin: self.start, samples: 0..length as i64, centre_hz };
            self.band.subchannel.take(self.window, &excerpt, one);
            preamble.samples.resize((done + 1) * antennas, length);
            let places = preamble.samples.channels_mut().skip(done * antennas);
            places.zip(one.channels()).for_each(|(place, samples)| place.copy_from_slice(samples));
        }
        preamble.train(0);
        Ok(preamble)
    }
}
