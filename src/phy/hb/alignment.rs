//! How a frame lies in a worker's samples, by its preamble.

use super::clocks::{Clocks, Offsets};
use super::dc::{PeriodMeans, remove_bias, subtract};
use super::format::Format;
use super::receiver::Setup;
use super::timing::PathFinder;
use crate::Complex;
use crate::dsp::{Positions, Signal};
use crate::kernel::{self, samples::rotate};
use crate::phy::{Candidate, Frame};

pub(super) struct Alignment {
    /// Where the first path brings each of the frame's samples at the bandwidth.
    pub arrivals: Positions,
    /// From the first path to the last, in those samples.
    pub spread: f64,
    pub cfo_hz: f64,
    sampling_offset: f64,
    /// The largest constant that was taken out of a channel.
    dc_offset: f32,
}

pub(super) struct Aligner {
    clocks: Clocks,
    paths: PathFinder,
    preamble: Signal,
    scratch: Vec<Complex>,
    means: Vec<PeriodMeans>,
    /// In a sample of each channel's complex baseband.
    pub noise_powers: Vec<f32>,
}

impl Aligner {
    pub fn new(format: Format) -> Self {
        Self {
            clocks: Clocks::new(format),
            paths: PathFinder::new(format),
            preamble: Signal::default(),
            scratch: Vec::new(),
            means: Vec::new(),
            noise_powers: Vec::new(),
        }
    }

    /// Measures the frame by its preamble, and takes any constant out of `samples`.
    pub fn align(
        &mut self,
        setup: &Setup,
        candidate: &Candidate,
        samples: &mut Signal,
    ) -> Alignment {
        let (format, step) = (setup.format, setup.converter.step);
        let (lead, length) = (candidate.start - candidate.span.start, format.estimation_start());
        let mut dc_offset = 0f32;
        for samples in samples.channels_mut().filter(|_| format.real) {
            let at = |index: usize| lead as usize + (index as f64 * step) as usize;
            dc_offset = dc_offset.max(remove_bias(samples, at(length / 2)..at(length)).abs());
        }
        self.preamble.resize(samples.channel_count(), 0);
        let input = (samples.view(), -lead);
        setup.converter.rough(input, 0, length, &mut self.scratch, &mut self.preamble);
        let rough_turns = candidate.cfo_hz / format.bandwidth_hz();
        self.means.clear();
        for preamble in self.preamble.channels_mut().filter(|_| !format.real) {
            let means = PeriodMeans::new(preamble, format.period());
            subtract(preamble, means.constant(rough_turns));
            rotate(kernel::level(), preamble, 0.0, -rough_turns);
            self.means.push(means);
        }
        let offsets @ Offsets { carrier, sampling } = self.clocks.measure(self.preamble.view());
        // An error in the carrier offset reads as a constant, so the pilots get a second fit.
        for (samples, means) in samples.channels_mut().zip(&self.means) {
            let constant = means.constant(rough_turns + carrier);
            subtract(samples, constant);
            dc_offset = dc_offset.max(constant.norm());
        }
        self.noise_powers.clear();
        self.noise_powers.extend(self.clocks.noise_powers(offsets));

        let (delays, reference) = (self.paths.delays(&self.clocks), self.clocks.reference_sample());
        let start = reference + (delays.start - reference) / (1.0 + sampling);
        Alignment {
            arrivals: Positions {
                origin: lead as f64 + start * step,
                step: step / (1.0 + sampling),
            },
            spread: delays.end - delays.start,
            cfo_hz: if format.real { 0.0 } else { (rough_turns + carrier) * format.bandwidth_hz() },
            sampling_offset: sampling,
            dc_offset,
        }
    }
}

impl Alignment {
    pub fn describe(&self, format: Format, candidate: &Candidate, frame: &mut Frame) {
        let sample = (candidate.span.start + self.arrivals.origin.round() as i64).max(0);
        frame.sample = sample as u64;
        frame.timing_offset_samples = (candidate.span.start - sample) as f64 + self.arrivals.origin;
        (frame.format, frame.bandwidth_hz, frame.cfo_hz) =
            ("hb", format.bandwidth_hz(), self.cfo_hz);
        frame.details.set("sampling_offset_ppm", self.sampling_offset * 1e6);
        frame.details.set("dc_offset", f64::from(self.dc_offset));
        frame.details.set("delay_span_s", self.spread / format.bandwidth_hz());
    }
}
