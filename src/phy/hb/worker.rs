//! One frame: measure the clocks and the timing, correct the training field, estimate.

use std::sync::Arc;

use super::clocks::{Clocks, Offsets};
use super::converter::Converter;
use super::dc::{PeriodMeans, subtract};
use super::format::Format;
use super::header::Header;
use super::timing::PathFinder;
use crate::dsp::{Positions, Signal};
use crate::estimate::{Estimate, Estimator, Reception};
use crate::kernel::{self, samples::rotate};
use crate::phy::{Candidate, Frame, FrameWorker, ReceiveOptions, Rejection, Source};
use crate::pilot::PilotPlan;
use crate::pilot::hb::HbPilots;

/// The plans whose estimators are kept.
const KEPT_PLANS: usize = 4;

/// How a frame lies in the worker's samples.
struct Alignment {
    /// Where the first path brings each of the transmitter's samples.
    arrivals: Positions,
    /// From the first path to the last, in the transmitter's samples.
    spread: f64,
    cfo_hz: f64,
    sampling_offset: f64,
    /// The largest constant that was taken out of a channel.
    dc_offset: f32,
}

/// The estimator for the frames of one plan.
struct Training {
    pilots: HbPilots,
    estimator: Estimator,
    /// The first sample of its field in the frame.
    start: usize,
}

pub(super) struct HbWorker {
    format: Format,
    converter: Arc<Converter>,
    ofes: Vec<u32>,
    options: ReceiveOptions,
    clocks: Clocks,
    paths: PathFinder,
    trainings: Vec<Training>,
    /// The preamble and later the training field, at the waveform's rate.
    field: Signal,
    means: Vec<PeriodMeans>,
    noise_powers: Vec<f32>,
}

impl HbWorker {
    pub fn new(
        format: Format,
        converter: Arc<Converter>,
        ofes: Vec<u32>,
        options: ReceiveOptions,
    ) -> Self {
        Self {
            format,
            converter,
            ofes,
            options,
            clocks: Clocks::new(format),
            paths: PathFinder::new(format),
            trainings: Vec::new(),
            field: Signal::default(),
            means: Vec::new(),
            noise_powers: Vec::new(),
        }
    }

    /// Measures the frame by its preamble, and takes any constant out of `samples`.
    fn align(&mut self, candidate: &Candidate, samples: &mut Signal) -> Alignment {
        let (format, lead) = (self.format, candidate.start - candidate.span.start);
        self.field.resize(samples.channel_count(), 0);
        self.converter.rough(samples.view(), -lead, 0, format.estimation_start(), &mut self.field);
        let rough_turns = candidate.cfo_hz / format.bandwidth_hz();
        self.means.clear();
        for preamble in self.field.channels_mut() {
            let means = PeriodMeans::new(preamble, format.period());
            subtract(preamble, means.constant(rough_turns));
            rotate(kernel::level(), preamble, 0.0, -rough_turns);
            self.means.push(means);
        }
        let offsets @ Offsets { carrier, sampling } = self.clocks.measure(self.field.view());
        // An error in the carrier offset reads as a constant, so the pilots get a second fit.
        let mut dc_offset = 0f32;
        for (samples, means) in samples.channels_mut().zip(&self.means) {
            let constant = means.constant(rough_turns + carrier);
            subtract(samples, constant);
            dc_offset = dc_offset.max(constant.norm());
        }
        self.noise_powers.clear();
        self.noise_powers.extend(self.clocks.noise_powers(offsets));

        let (delays, reference) = (self.paths.delays(&self.clocks), self.clocks.reference_sample());
        let start = reference + (delays.start - reference) / (1.0 + sampling);
        let step = self.converter.step;
        Alignment {
            arrivals: Positions {
                origin: lead as f64 + start * step,
                step: step / (1.0 + sampling),
            },
            spread: delays.end - delays.start,
            cfo_hz: (rough_turns + carrier) * format.bandwidth_hz(),
            sampling_offset: sampling,
            dc_offset,
        }
    }

    /// Puts the training of `pilots` last in the list, making it if it is new.
    fn select(&mut self, pilots: HbPilots) {
        if let Some(index) = self.trainings.iter().position(|known| known.pilots == pilots) {
            return self.trainings[index..].rotate_left(1);
        }
        let all: Vec<u32> = (0..pilots.capacity() as u32).collect();
        let ofes = if self.ofes.iter().all(|ofe| all.contains(ofe)) { &self.ofes } else { &all };
        let (plan, start) = self.format.training(&pilots, ofes);
        self.trainings.drain(..self.trainings.len().saturating_sub(KEPT_PLANS - 1));
        self.trainings.push(Training { pilots, estimator: Estimator::new(Arc::new(plan)), start });
    }
}

impl FrameWorker for HbWorker {
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let header = Header::unpack(candidate.header);
        let pilots = header.pilots(self.format)?;
        header.describe(&pilots, &mut frame.header);
        let alignment = self.align(candidate, samples);
        alignment.describe(self.format, candidate, frame);

        let turns = -alignment.cfo_hz / (self.format.bandwidth_hz() * self.converter.step);
        let phase = turns * (candidate.span.start - frame.sample as i64) as f64;
        samples.channels_mut().for_each(|samples| rotate(kernel::level(), samples, phase, turns));

        self.select(pilots);
        let newest = self.trainings.len() - 1;
        let Training { estimator, start, .. } = &mut self.trainings[newest];
        let Positions { origin, step } = alignment.arrivals;
        let at = Positions { origin: origin + *start as f64 * step, step };
        let plan = Arc::clone(estimator.plan());
        let lateness = cut_field(&self.converter, samples, at, plan.samples(), &mut self.field);
        let advance = centred_advance(plan.shape.prefix, alignment.spread + 2.0 * lateness);
        let reception =
            Reception { samples: self.field.view(), advance, noise_power: &self.noise_powers };
        frame.snr_db = estimator.measure(reception).snr_db;
        frame.streams = plan.sequences.len();

        let row = frame.estimates.add();
        (row.source, row.sample) =
            (Source::Pilots, candidate.span.start + at.origin.round() as i64);
        estimator.finish(self.options.method, &mut row.estimate);
        remove_delay(&mut row.estimate, &plan, lateness);
        Ok(())
    }
}

impl Alignment {
    fn describe(&self, format: Format, candidate: &Candidate, frame: &mut Frame) {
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

/// Fills `field` with `count` samples at the positions `at`, or, where whole samples will do, with
/// the nearest. Returns how many samples after the start of `field` the first path arrives.
fn cut_field(
    converter: &Converter,
    samples: &mut Signal,
    at: Positions,
    count: usize,
    field: &mut Signal,
) -> f64 {
    if at.step != 1.0 {
        field.resize(samples.channel_count(), count);
        converter.exact(samples, at, field);
        return 0.0;
    }
    let first = at.origin.round();
    field.resize(samples.channel_count(), 0);
    field.append(samples.slice(first as usize..first as usize + count));
    at.origin - first
}

/// The advance that leaves as much of the prefix before the first path as after the last, since
/// the tails of a fractional delay leak to both sides.
fn centred_advance(prefix: usize, spread: f64) -> usize {
    (((prefix as f64 - spread) / 2.0).round() as usize).clamp(prefix / 8, prefix)
}

/// Moves the time origin `delay` samples later, and keeps the phase in the middle of the band.
fn remove_delay(estimate: &mut Estimate, plan: &PilotPlan, delay: f64) {
    let turns = delay / plan.shape.body as f64;
    for link in estimate.h.chunks_mut(plan.tones.len()) {
        rotate(kernel::level(), link, turns * f64::from(plan.tones[0]), turns);
    }
}
