//! One frame: measure the clock, find the origin, estimate, decode.

use super::clock::Clock;
use super::equaliser::Equaliser;
use super::format::{HEADER_END, Opening, PREAMBLE_END};
use super::header::{Contents, Header};
use super::payload::PayloadReader;
use super::receiver::Training;
use super::sampler::{Sampler, integrate};
use super::{PmReceiver, anchor};
use crate::Complex;
use crate::dsp::{Positions, Signal};
use crate::estimate::{Estimate, TapEstimator};
use crate::phy::{Candidate, Frame, FrameWorker, Rejection, Source, Stage};
use crate::units::db_from_power;

const UNREADABLE_RATE: Rejection = Rejection {
    reached: Stage::HeaderValid,
    reason: "unreadable_clock_rate",
    explanation: "the frame's clock rate is above the sample rate and no multiple of it",
};

pub(super) struct PmWorker {
    receiver: PmReceiver,
    opening: Opening,
    clock: Clock,
    trainings: Vec<Training>,
    /// The last payload's equaliser, and the taps that it has.
    equaliser: Option<(Equaliser, usize)>,
    /// The pilots at one value a chip, with room to search on both sides.
    chips: Signal,
    pub payload: PayloadReader,
}

impl PmWorker {
    pub fn new(receiver: PmReceiver) -> Self {
        Self {
            opening: Opening::new(),
            clock: Clock::new(receiver.cells.chip_samples),
            trainings: Vec::new(),
            equaliser: None,
            chips: Signal::default(),
            payload: PayloadReader::default(),
            receiver,
        }
    }

    /// The place in `trainings` of the one for `contents`.
    fn select(&mut self, contents: Contents) -> usize {
        let key = (contents.ocr, contents.slots);
        self.trainings.iter().position(|training| training.0 == key).unwrap_or_else(|| {
            self.trainings.push(self.receiver.training(key));
            self.trainings.len() - 1
        })
    }

    fn read_payload(
        &mut self,
        samples: &Signal,
        at: Positions,
        contents: Contents,
        taps: usize,
        frame: &mut Frame,
    ) {
        let shape = contents.payload_shape();
        self.equaliser.take_if(|(known, known_taps)| (known.shape(), *known_taps) != (shape, taps));
        let new = || (Equaliser::new(contents.ocr, shape.prefix, taps), taps);
        let (equaliser, _) = self.equaliser.get_or_insert_with(new);
        self.payload.read((&self.receiver.sampler, samples), at, equaliser, contents, frame);
    }
}

impl FrameWorker for PmWorker {
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let header = Header::unpack(candidate.header);
        let contents = header.contents()?;
        let training = self.select(contents);
        let estimator = self.trainings[training].1.as_mut().ok_or(UNREADABLE_RATE)?;
        let PmReceiver { sampler, cells, options, .. } = &self.receiver;
        let (lead, nominal_step) =
            (candidate.start - candidate.span.start, self.receiver.samples_per_chip(contents.ocr));
        let dc_offset = remove_constant(samples, candidate, cells.chip_samples);
        let stretch = self.clock.stretch(sampler, samples, lead as f64, self.opening.with(header));

        // Too few samples to interpolate between leave the offset in.
        let step = if nominal_step < 1.0 { nominal_step } else { nominal_step * stretch };
        let opening = HEADER_END as f64 * cells.chip_samples * stretch;
        let expected = Positions { origin: lead as f64 + opening, step };
        let width = nominal_step.round().max(1.0);
        samples.channels_mut().for_each(|samples| integrate(samples, width as usize));
        let row = frame.estimates.add();
        let scratch = (&mut self.chips, header.is_in_turns().then_some(&mut row.estimate));
        let (at, first) = find_pilots(sampler, samples, expected, contents, estimator, scratch);

        let (field, stride) = (self.chips.slice(first..self.chips.len()), estimator.stride());
        let phase = first.next_multiple_of(stride) - first;
        let chip_snr_db = estimator.estimate(field, phase, options.method, &mut row.estimate);
        let pilots_start = candidate.span.start as f64 + at.origin - (step.max(1.0) - width) / 2.0;
        (row.source, row.sample) = (Source::Pilots, pilots_start.round() as i64);

        frame.sample = (pilots_start - opening).round().max(0.0) as u64;
        frame.timing_offset_samples = pilots_start - opening - frame.sample as f64;
        (frame.format, frame.bandwidth_hz) = ("pm", contents.ocr.hz());
        (frame.streams, frame.mcs) =
            (estimator.plan().sequences.len(), Some(contents.ocr.index() as u8));
        frame.snr_db = chip_snr_db - db_from_power(width);
        header.describe(&mut frame.header);
        frame.details.set("sampling_offset_ppm", (1.0 / stretch - 1.0) * 1e6);
        frame.details.set("dc_offset", f64::from(dc_offset));
        frame.details.set("receiver_ocr_hz", contents.ocr.hz() / stride as f64);

        if contents.payload_bytes > 0 && !options.skip_payload && stride == 1 {
            let (origin, taps) =
                (at.origin + estimator.plan().chips() as f64 * step, estimator.taps());
            self.read_payload(samples, Positions { origin, step }, contents, taps, frame);
        }
        Ok(())
    }
}

/// Takes the preamble's mean out of each channel, and returns the largest. The zeros that stand
/// for samples beyond the stream stay zero.
fn remove_constant(samples: &mut Signal, candidate: &Candidate, chip_samples: f64) -> f32 {
    let [lead, needed] =
        [candidate.start, candidate.needed_end].map(|at| (at - candidate.span.start) as usize);
    let remove = |samples: &mut [Complex]| {
        let preamble = &samples[lead..][..(PREAMBLE_END as f64 * chip_samples) as usize];
        let excess: Complex = preamble.iter().map(|sample| sample - preamble[0]).sum();
        let mean = preamble[0] + excess / preamble.len() as f32;
        let start = samples[..lead].iter().take_while(|&&x| x == Complex::ZERO).count();
        let end = samples.len()
            - samples[needed..].iter().rev().take_while(|&&x| x == Complex::ZERO).count();
        samples[start..end].iter_mut().for_each(|sample| *sample -= mean);
        mean.norm()
    };
    samples.channels_mut().map(remove).fold(0.0, f32::max)
}

/// Fills `chips` from around the `expected` pilots, with a sample at its first value. Returns where
/// the field starts in `samples` and in `chips`. A frame in turns lends room for its anchor's taps.
fn find_pilots(
    sampler: &Sampler,
    samples: &Signal,
    expected: Positions,
    contents: Contents,
    estimator: &mut TapEstimator,
    (chips, anchor_taps): (&mut Signal, Option<&mut Estimate>),
) -> (Positions, usize) {
    // The preamble's peak lies among the paths, to within one of its own chips.
    let (doubt, margin) = (contents.chips_per_header_chip() + 1, estimator.search_margin());
    let starts = margin..margin + estimator.taps() + 2 * doubt;
    let (field, step) = (estimator.plan().chips(), expected.step);
    let (before, count) = (starts.end - doubt, starts.end + field + margin);
    let origin = if step < 1.0 {
        let origin = (expected.origin - before as f64 * step).round();
        spread(samples, origin as usize, (1.0 / step).round() as usize, count, chips);
        origin
    } else {
        // The middle of the field lies on a sample, unless there are enough to choose a better phase.
        let half = (field / 2) as f64 * step;
        let mut origin = (expected.origin + half).round() - half;
        if step > 1.5 {
            origin += match anchor_taps {
                None => sampler.best_shift(samples, Positions { origin, step }, field, chips),
                Some(taps) => {
                    let around = (Positions { origin: origin - before as f64 * step, step }, count);
                    anchor::best_shift(
                        (sampler, samples),
                        around,
                        starts.clone(),
                        estimator,
                        (chips, taps),
                    )
                }
            };
        }
        origin -= before as f64 * step;
        sampler.sample(samples, Positions { origin, step }, count, chips);
        origin
    };
    let first = estimator.find_origin(chips.view(), 0, starts);
    (Positions { origin: origin + first as f64 * step, step }, first)
}

/// Puts the samples from `first` on at every `stride`-th of `count` chips.
fn spread(samples: &Signal, first: usize, stride: usize, count: usize, chips: &mut Signal) {
    chips.resize(samples.channel_count(), 0);
    chips.resize(samples.channel_count(), count);
    for (chips, samples) in chips.channels_mut().zip(samples.channels()) {
        chips.iter_mut().step_by(stride).zip(&samples[first..]).for_each(|(chip, x)| *chip = *x);
    }
}
