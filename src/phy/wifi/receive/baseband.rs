//! A frame's samples at its own rate, around its own centre and free of carrier offset.

use std::f64::consts::TAU;

use crate::Complex;
use crate::dsp::{Signal, SignalView};
use crate::kernel;
use crate::kernel::samples::{dot_conj, energy, rotate};
use crate::phy::wifi::band::{Band, MAX_DRIFT_NS};
use crate::phy::wifi::layout::{Layout, samples_in};
use crate::phy::wifi::legacy::STF_END_NS;
use crate::phy::wifi::preamble::Preamble;
use crate::phy::wifi::rejections::TOO_WIDE;
use crate::phy::wifi::search::Place;
use crate::phy::wifi::tuner::{Excerpt, Tuner};
use crate::phy::{Candidate, Rejection, Window};
use crate::pilot::wifi::Bandwidth;

/// The sampling offset that two radios may have between them.
const CLOCK_TOLERANCE: f64 = 40e-6;
/// The period of the L-LTF, and where two periods are read: well inside its guard.
const PERIOD_NS: usize = 3200;
const PERIODS_START_NS: usize = STF_END_NS + 1200;

/// The samples of one frame, and how they were taken from the input.
#[derive(Default)]
pub struct Baseband {
    /// The frame's first sample in the input, as far as the early fields show it.
    pub origin: i64,
    pub input_rate_hz: f64,
    /// Whether the early fields were timed on the input's own samples.
    pub is_direct: bool,
    pub centre_hz: f64,
    pub cfo_hz: f64,
    pub cfo_error_hz: f64,
    pub rate_mhz: usize,
    /// The noise in a sample of each receiver, as the L-LTF shows it.
    pub noise_power: Vec<f32>,
    pub signal: Signal,
    /// When the first sample of `signal` lies.
    first_ns: usize,
    /// `origin` in the worker's samples.
    local_origin: i64,
    /// Brings a segment of 80+80 MHz to the rate of 160 MHz.
    segment_tuner: Option<Tuner>,
    segments: Signal,
}

impl Baseband {
    pub fn new(band: &Band, is_split: bool) -> Self {
        Self {
            input_rate_hz: band.rate_hz,
            is_direct: band.subchannel.is_direct(),
            segment_tuner: is_split.then(|| Tuner::segment(band.rate_hz)),
            ..Self::default()
        }
    }

    fn is_split(&self, layout: &Layout) -> bool {
        self.segment_tuner.is_some() && layout.bandwidth() == Bandwidth::Mhz160
    }

    /// The antennas behind `channels` channels.
    pub fn antennas(&self, layout: &Layout, channels: usize) -> usize {
        channels >> u8::from(self.is_split(layout))
    }

    /// Finds the frame's place in time and frequency.
    pub fn place(
        &mut self,
        band: &mut Band,
        candidate: &Candidate,
        layout: &Layout,
        preamble: &Preamble,
    ) -> Result<(), Rejection> {
        self.centre_hz = Place::of(candidate).centre_hz(candidate.band_offset_hz);
        self.rate_mhz = if self.is_split(layout) {
            Bandwidth::Mhz160.mhz()
        } else {
            band.tuner(layout.bandwidth(), self.centre_hz).ok_or(TOO_WIDE)?.rate_mhz
        };
        let lead = (layout.cyclic_lead_ns() as f64 * 1e-9 * self.input_rate_hz).round() as i64;
        self.origin = candidate.start + lead;
        self.local_origin = self.origin - candidate.span.start;
        self.cfo_hz = candidate.cfo_hz + preamble.cfo_hz();
        self.cfo_error_hz = preamble.cfo_error_hz();

        let widening = self.rate_mhz as f32 / 20.0;
        let antennas = self.antennas(layout, preamble.samples.channel_count());
        self.noise_power.clear();
        self.noise_power
            .extend(preamble.noise_power().take(antennas).map(|power| power * widening));
        Ok(())
    }

    /// Refers the carrier offset to the frame's centre. It was measured in the sub-channel at
    /// `found_hz`, which a sampling offset moves by kilohertz; the whole L-LTF shows by how much.
    pub fn centre_offset(
        &mut self,
        band: &mut Band,
        window: Window<'_>,
        layout: &Layout,
        found_hz: f64,
    ) {
        let doubt = (CLOCK_TOLERANCE * (found_hz - self.centre_hz)).powi(2);
        if layout.bandwidth() == Bandwidth::Mhz20 || self.is_split(layout) {
            return;
        }
        let Some(tuner) = band.tuner(layout.bandwidth(), self.centre_hz) else { return };
        let [first, period] = [PERIODS_START_NS, PERIOD_NS].map(|ns| samples_in(ns, self.rate_mhz));
        let (samples, centre_hz) =
            (first as i64..(first + 2 * period) as i64, self.centre_hz + self.cfo_hz);
        tuner.take(
            window,
            &Excerpt { origin: self.local_origin, samples, centre_hz },
            &mut self.signal,
        );

        let (level, channels) = (kernel::level(), self.signal.channels());
        let turn: Complex =
            channels.clone().map(|x| dot_conj(level, &x[period..], &x[..period])).sum();
        let coherence =
            f64::from(2.0 * turn.norm() / channels.clone().map(|x| energy(level, x)).sum::<f32>());
        let hz_per_radian = 1e9 / (TAU * PERIOD_NS as f64);
        let variance = (coherence.powi(-2) - 1.0).max(0.0) / (2 * period * channels.len()) as f64
            * hz_per_radian.powi(2);
        let weight = doubt / (doubt + variance);
        if weight > 0.0 {
            self.cfo_hz += weight * f64::from(turn.arg()) * hz_per_radian;
            self.cfo_error_hz = self.cfo_error_hz.max((weight * variance).sqrt());
        }
    }

    /// Takes the training, which ends at `end_ns`, and the data if they are wanted.
    pub fn take(
        &mut self,
        band: &mut Band,
        window: Window<'_>,
        layout: &Layout,
        end_ns: usize,
        data_end_ns: Option<usize>,
    ) {
        self.first_ns = layout.same_beam.map_or(layout.training_start_ns, |_| STF_END_NS);
        let end_ns = data_end_ns.map_or(end_ns, |end_ns| end_ns + MAX_DRIFT_NS);
        let [first, end] = [self.first_ns, end_ns].map(|ns| samples_in(ns, self.rate_mhz) as i64);
        let centre_hz = self.centre_hz + self.cfo_hz;
        let excerpt = Excerpt { origin: self.local_origin, samples: first..end, centre_hz };
        let is_split = self.is_split(layout);
        if let Some(tuner) = self.segment_tuner.as_mut().filter(|_| is_split) {
            tuner.take(window, &excerpt, &mut self.segments);
            self.join_segments(first);
        } else if let Some(tuner) = band.tuner(layout.bandwidth(), self.centre_hz) {
            tuner.take(window, &excerpt, &mut self.signal);
        }
    }

    /// Puts the two segments side by side, as those of 160 MHz lie.
    fn join_segments(&mut self, first_sample: i64) {
        let antennas = self.segments.channel_count() / 2;
        self.signal.resize(antennas, 0);
        self.signal.resize(antennas, self.segments.len());
        for (channel, samples) in self.segments.channels_mut().enumerate() {
            let turns = if channel < antennas { -0.25 } else { 0.25 };
            rotate(kernel::level(), samples, turns * first_sample as f64, turns);
            let sums = self.signal.channel_mut(channel % antennas);
            sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += *sample);
        }
    }

    /// Where in `signal` the moment `ns` after the frame's start lies.
    pub fn position(&self, ns: usize) -> usize {
        samples_in(ns - self.first_ns, self.rate_mhz)
    }

    /// `length` samples from that moment on.
    pub fn stretch(&self, ns: usize, length: usize) -> SignalView<'_> {
        self.signal.slice(self.position(ns)..self.position(ns) + length)
    }

    /// How early a transform starts: `wanted` samples of the guard. It also covers the cyclic
    /// shifts, in case the earliest path was not one of theirs.
    pub fn advance(&self, layout: &Layout, wanted: usize) -> usize {
        wanted.max(samples_in(layout.cyclic_lead_ns() + 50, self.rate_mhz))
    }

    pub fn seconds(&self, samples: usize) -> f64 {
        samples as f64 / 1e6 / self.rate_mhz as f64
    }
}
