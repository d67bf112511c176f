//! One frame: measure the clocks and the timing, estimate, and decode.

use std::sync::Arc;

use super::clocks::{Clocks, MEASURED_PERIODS, Offsets};
use super::data::{DataField, Demodulator};
use super::drift::remove_drift;
use super::format::{Format, period};
use super::header::{self, Header};
use super::sampler::{Alignment, Sampler};
use super::timing::{PathFinder, advance};
use crate::dsp::{Signal, SignalView};
use crate::estimate::{Estimator, Method, Reception};
use crate::phy::wifi::offset::OffsetRemover;
use crate::phy::{Candidate, Frame, FrameWorker, ReceiveOptions, Rejection, Source};
use crate::pilot::OwnPilots;
use crate::pilot::edmg::{Bonding, MAX_STREAMS};

/// A sampling offset is taken out by resampling only from this many standard errors.
const SIGNIFICANT: f64 = 3.0;
/// And only up to this, beyond which the measurement has failed.
const MOST_SAMPLING_OFFSET: f64 = 1e-3;
/// The periods of the EDMG-STF in which the noise is measured.
const NOISE_PERIODS: usize = 12;

pub(super) struct EdmgWorker {
    bonding: Bonding,
    sampler: Sampler,
    options: ReceiveOptions,
    own_pilots: Option<Arc<OwnPilots>>,
    offset: OffsetRemover,
    clocks: Clocks,
    paths: PathFinder,
    /// One for each number of streams that has come.
    estimators: [Option<Estimator>; MAX_STREAMS],
    demodulator: Demodulator,
    field: Signal,
    noise_powers: Vec<f32>,
}

impl EdmgWorker {
    pub fn new(
        bonding: Bonding,
        sampler: Sampler,
        options: ReceiveOptions,
        own_pilots: Option<Arc<OwnPilots>>,
    ) -> Self {
        Self {
            bonding,
            options,
            own_pilots,
            offset: OffsetRemover::new((period(bonding) as f64 * sampler.step).round() as usize),
            clocks: Clocks::new(bonding),
            paths: PathFinder::new(bonding),
            estimators: Default::default(),
            demodulator: Demodulator::new(bonding, sampler.clone()),
            sampler,
            field: Signal::default(),
            noise_powers: Vec::new(),
        }
    }

    /// Measures the clocks and the noise on the EDMG-STF.
    fn align(&mut self, candidate: &Candidate, samples: SignalView<'_>) -> (Alignment, Offsets) {
        let (period, step) = (period(self.bonding), self.sampler.step);
        let mut alignment = self.sampler.nominal((candidate.start - candidate.span.start) as f64);
        alignment.cfo_turns = candidate.cfo_hz / (self.bonding.sample_rate_hz() * step);
        let measured = (period as i64, MEASURED_PERIODS * period);
        self.sampler.cut((samples, 0), &alignment, measured, &mut self.field);
        let offsets = self.clocks.measure(self.field.view());
        alignment.cfo_turns += offsets.carrier / step;
        let resampled = SIGNIFICANT * offsets.sampling_error..MOST_SAMPLING_OFFSET;
        if resampled.contains(&offsets.sampling.abs()) {
            alignment.arrivals.step /= 1.0 + offsets.sampling;
        }

        let last = (1 + MEASURED_PERIODS - NOISE_PERIODS) * period;
        let quiet = (last as i64, NOISE_PERIODS * period);
        self.sampler.cut((samples, 0), &alignment, quiet, &mut self.field);
        self.noise_powers.clear();
        self.noise_powers.extend(self.field.channels().map(|x| self.clocks.noise_power(x)));
        (alignment, offsets)
    }

    /// Estimates the channel into the frame's first row, for paths that span `spread` samples.
    fn estimate(
        &mut self,
        format: &Format,
        (samples, alignment): (SignalView<'_>, &Alignment),
        (method, spread): (Method, usize),
        frame: &mut Frame,
    ) {
        let estimator = self.estimators[format.streams - 1].get_or_insert_with(|| {
            Estimator::new(Arc::new(format.cef().or_own(self.own_pilots.as_deref())))
        });
        let cef = (format.cef_start() as i64, estimator.plan().samples());
        self.sampler.cut((samples, 0), alignment, cef, &mut self.field);
        let shape = self.bonding.long_symbol();
        remove_drift(&mut self.field, shape, spread);
        let advance = advance(shape.prefix, spread);
        let reception =
            Reception { samples: self.field.view(), advance, noise_power: &self.noise_powers };
        frame.snr_db = estimator.measure(reception).snr_db;
        estimator.finish(method, &mut frame.estimates[0].estimate);
    }
}

impl FrameWorker for EdmgWorker {
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let format = Header(candidate.header).format(self.bonding)?;
        let (span_start, step) = (candidate.span.start, self.sampler.step);
        self.offset.remove(samples, (candidate.start - span_start) as usize);
        let samples = samples.view();
        let (mut alignment, offsets) = self.align(candidate, samples);

        // The header's timing is that of the strongest path of any chain, with its cyclic shift.
        // A first estimate shows where the paths really are.
        frame.estimates.add().source = Source::Pilots;
        self.estimate(&format, (samples, &alignment), (Method::LeastSquares, 0), frame);
        let delays = self.paths.delays(&frame.estimates[0].estimate);
        let spread = (delays.end - delays.start) as usize;
        alignment.arrivals.origin = alignment.position(delays.start as f64);
        frame.sample = (span_start + alignment.arrivals.origin.round() as i64).max(0) as u64;
        alignment.zero_phase = (frame.sample as i64 - span_start) as f64;
        self.estimate(&format, (samples, &alignment), (self.options.method, spread), frame);
        frame.estimates[0].sample =
            span_start + alignment.position(format.cef_start() as f64).round() as i64;

        let rate_hz = self.bonding.sample_rate_hz();
        header::describe(&format, &mut frame.header);
        (frame.format, frame.streams) = ("edmg", format.streams);
        frame.bandwidth_hz = 2.16e9 * self.bonding.channels() as f64;
        frame.mcs = (format.payload_bytes > 0).then_some(format.mcs.index());
        frame.cfo_hz = alignment.cfo_turns * rate_hz * step;
        frame.timing_offset_samples = alignment.arrivals.origin - alignment.zero_phase;
        frame.details.set("sampling_offset_ppm", offsets.sampling * 1e6);
        frame.details.set("delay_span_s", spread as f64 / rate_hz);

        if format.payload_bytes > 0 && !self.options.skip_payload {
            let estimator = self.estimators[format.streams - 1].as_ref().expect("it has just run");
            let field = DataField {
                format,
                samples,
                alignment,
                advance: advance(format.data_shape().prefix, spread),
                noise_power: estimator.noise_power(),
                sampling_error: SIGNIFICANT * offsets.sampling_error,
                is_tracked: !self.options.skip_tracking,
            };
            self.demodulator.receive(&field, frame);
        }
        Ok(())
    }
}
