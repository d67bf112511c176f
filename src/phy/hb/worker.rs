//! One frame: measure the clocks and the timing, estimate, decode.

use std::f64::consts::PI;
use std::sync::Arc;

use super::alignment::Aligner;
use super::demodulator::Demodulator;
use super::header::Header;
use super::payload::{Decoder, Link, Payload};
use super::receiver::Setup;
use crate::dsp::Signal;
use crate::estimate::{Estimate, Estimator, Method, Reception};
use crate::kernel::{self, samples::rotate};
use crate::phy::{Candidate, Frame, FrameWorker, Rejection, Source, TrackPoint};
use crate::pilot::PilotPlan;
use crate::pilot::hb::HbPilots;

/// The plans whose estimators are kept.
const KEPT_PLANS: usize = 6;

/// The estimator for the frames of one plan.
struct Training {
    pilots: HbPilots,
    estimator: Estimator,
    /// The first sample of its field in the frame.
    start: usize,
}

pub(super) struct HbWorker {
    setup: Arc<Setup>,
    aligner: Aligner,
    demodulator: Demodulator,
    /// The one in use is last.
    trainings: Vec<Training>,
    /// A training field in complex baseband, at the waveform's rate.
    field: Signal,
    /// The sum of all front ends' channels, which the payload passes.
    sum: Option<Estimate>,
    decoder: Option<Decoder>,
}

impl HbWorker {
    pub fn new(setup: Arc<Setup>) -> Self {
        Self {
            aligner: Aligner::new(setup.format),
            demodulator: Demodulator::new(setup.format, Arc::clone(&setup.converter)),
            trainings: Vec::new(),
            field: Signal::default(),
            sum: None,
            decoder: None,
            setup,
        }
    }

    /// Puts the training of `pilots` last in the list, making it if it is new.
    fn select(&mut self, pilots: HbPilots) {
        if let Some(index) = self.trainings.iter().position(|known| known.pilots == pilots) {
            return self.trainings[index..].rotate_left(1);
        }
        let (all, own): (Vec<u32>, _) = ((0..pilots.capacity() as u32).collect(), &self.setup.ofes);
        let ofes = if own.iter().all(|ofe| all.contains(ofe)) { own } else { &all };
        let (plan, start) = self.setup.format.training(&pilots, ofes);
        let plan = plan.or_own(self.setup.own_pilots.as_deref());
        self.trainings.drain(..self.trainings.len().saturating_sub(KEPT_PLANS - 1));
        self.trainings.push(Training { pilots, estimator: Estimator::new(Arc::new(plan)), start });
    }

    /// Estimates the channel from the field of `pilots`. Returns the field's SNR in decibels and
    /// its place in `samples`.
    fn estimate(
        &mut self,
        (samples, spread): (&Signal, f64),
        pilots: HbPilots,
        method: Method,
        estimate: &mut Estimate,
    ) -> (f64, f64) {
        self.select(pilots);
        let newest = self.trainings.len() - 1;
        let Training { estimator, start, .. } = &mut self.trainings[newest];
        let (plan, lateness) = (Arc::clone(estimator.plan()), self.demodulator.lateness());
        let advance = centred_advance(plan.shape.prefix, spread + 2.0 * lateness);
        self.demodulator.field(samples, (&plan, *start), advance, &mut self.field);
        let noise_power = &self.aligner.noise_powers;
        let tracking =
            estimator.measure(Reception { samples: self.field.view(), advance, noise_power });
        estimator.finish(method, estimate);
        remove_delay(estimate, &plan, lateness);
        (tracking.snr_db, self.demodulator.position(*start as f64))
    }

    fn decode(
        &mut self,
        (samples, spread): (&Signal, f64),
        pilots: HbPilots,
        payload: &Payload,
        frame: &mut Frame,
    ) {
        let (format, mut sum) = (self.setup.format, self.sum.take().unwrap_or_default());
        self.estimate((samples, spread), HbPilots { symbols: 0, ..pilots }, Method::Auto, &mut sum);
        let link = Link {
            samples,
            channel: &sum,
            noise_power: self.trainings[self.trainings.len() - 1].estimator.noise_power(),
            detector: self.setup.detector,
            start: format.pilots_end(&pilots),
            advance: centred_advance(payload.shape.prefix, spread),
        };
        let decoder = self.decoder.get_or_insert_with(|| Decoder::new(format, payload));
        decoder.decode(payload, &link, &mut self.demodulator, frame);
        let start = link.start;
        self.sum = Some(sum);
        if !self.setup.options.skip_tracking {
            self.add_track(start, payload, frame);
        }
    }

    /// Notes where each symbol of the payload, which starts at sample `start`, was found.
    fn add_track(&self, start: usize, payload: &Payload, frame: &mut Frame) {
        let (step, first) =
            (self.setup.converter.step, frame.sample as f64 + frame.timing_offset_samples);
        let point = |(symbol, (phase, delay)): (usize, (f64, f64))| {
            let time = (start + symbol * payload.shape.samples()) as f64;
            let delay_samples = self.demodulator.slip(time) + delay * step;
            // The centre of a real signal's band lies half a turn a sample above 0 Hz.
            let phase = if self.setup.format.real { -PI * delay_samples / step } else { phase };
            TrackPoint {
                sample: (first + time * step).round() as i64,
                phase_rad: phase as f32,
                delay_samples: delay_samples as f32,
            }
        };
        let track = frame.tracks.add();
        (track.estimate, track.stream) = (0, None);
        track.points.clear();
        track.points.extend(self.decoder.iter().flat_map(Decoder::drifts).enumerate().map(point));
    }
}

impl FrameWorker for HbWorker {
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let setup = Arc::clone(&self.setup);
        let (format, header) = (setup.format, Header::unpack(candidate.header));
        let pilots = header.pilots(format)?;
        header.describe(&pilots, &mut frame.header);
        let alignment = self.aligner.align(&setup, candidate, samples);
        alignment.describe(format, candidate, frame);

        let turns = -alignment.cfo_hz / (format.bandwidth_hz() * setup.converter.step);
        let phase = turns * (candidate.span.start - frame.sample as i64) as f64;
        for samples in samples.channels_mut().filter(|_| turns != 0.0) {
            rotate(kernel::level(), samples, phase, turns);
        }
        self.demodulator.start(samples, alignment.arrivals);

        let (received, row) = ((&*samples, alignment.spread), frame.estimates.add());
        let position;
        (frame.snr_db, position) =
            self.estimate(received, pilots, setup.options.method, &mut row.estimate);
        (row.source, row.sample) = (Source::Pilots, candidate.span.start + position.round() as i64);
        frame.streams = row.estimate.transmitters();

        match header.payload(&pilots, setup.table.as_ref()) {
            _ if setup.options.skip_payload => {}
            Ok(None) => {}
            Ok(Some(payload)) => self.decode(received, pilots, &payload, frame),
            Err(reason) => {
                let psdu = frame.psdus.add();
                psdu.bytes.clear();
                psdu.ok = false;
                frame.details.set("payload_not_decoded", reason);
            }
        }
        Ok(())
    }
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
