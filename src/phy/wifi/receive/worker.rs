//! The frame worker: headers, then the estimate, then the payload.

use std::sync::Arc;

use super::origin;
use super::payload::PayloadReader;
use crate::Complex;
use crate::dsp::Signal;
use crate::estimate::{Estimate, Estimator, Method, Reception, Tracking};
use crate::phy::wifi::band::{Band, MAX_DRIFT_NS};
use crate::phy::wifi::cache::Cache;
use crate::phy::wifi::classify::{HEADER_SAMPLES, read_headers};
use crate::phy::wifi::data::{DataReception, Share, phase_ramp};
use crate::phy::wifi::layout::{DataField, Layout, Payload, samples_in};
use crate::phy::wifi::legacy::LSig;
use crate::phy::wifi::offset::OffsetRemover;
use crate::phy::wifi::preamble::Preamble;
use crate::phy::wifi::rejections::{BAD_L_SIG, TOO_WIDE};
use crate::phy::wifi::tuner::Excerpt;
use crate::phy::{
    Candidate, Frame, FrameWorker, ReceiveOptions, Rejection, Source, TRANSMIT_RMS, Window,
};
use crate::pilot::wifi::Training;
use crate::units::db_from_power;

/// The plans whose estimators a worker keeps.
const KEPT_ESTIMATORS: usize = 12;

pub struct WifiWorker {
    band: Band,
    options: ReceiveOptions,
    offset: OffsetRemover,
    preamble: Preamble,
    estimators: Cache<Training, Estimator>,
    payload: PayloadReader,
    /// The frame from its training field on, at its own rate and free of carrier offset.
    baseband: Signal,
    /// The two periods of an L-LTF, each with a prefix.
    periods: Signal,
    noise_power: Vec<f32>,
    /// The channel on all tones, where the frame's own estimate leaves some out.
    filled: Estimate,
    factors: Vec<Complex>,
}

/// How `baseband` was taken from the input.
#[derive(Clone, Copy)]
struct Tuning {
    /// The frame's first sample in the input, as far as the early fields show it.
    origin: i64,
    centre_hz: f64,
    cfo_hz: f64,
    rate_mhz: usize,
}

impl WifiWorker {
    pub fn new(band: Band, options: ReceiveOptions) -> Self {
        Self {
            offset: OffsetRemover::new((0.8e-6 * band.rate_hz).round() as usize),
            band,
            options,
            preamble: Preamble::new(),
            estimators: Cache::new(KEPT_ESTIMATORS),
            payload: PayloadReader::new(),
            baseband: Signal::default(),
            periods: Signal::default(),
            noise_power: Vec::new(),
            filled: Estimate::default(),
            factors: Vec::new(),
        }
    }

    /// The data field, if it is to be decoded.
    fn wanted_data(&self, layout: &Layout, frame: &mut Frame) -> Option<DataField> {
        match layout.payload {
            Payload::None => frame.header.set("ndp", true),
            Payload::Undecodable(reason) => frame.details.set("undecoded", reason),
            Payload::Data(data) => {
                frame.header.set("data_symbols", data.extent.symbols);
                if data.user.streams > self.preamble.samples.channel_count() {
                    frame.details.set("undecoded", "too_few_antennas");
                } else if !self.options.skip_payload {
                    return Some(data);
                }
            }
        }
        None
    }

    /// Fills `baseband` with the training field, and with `data`.
    fn tune(
        &mut self,
        (window, start): (Window<'_>, i64),
        candidate: &Candidate,
        layout: &Layout,
        data: Option<&DataField>,
    ) -> Result<Tuning, Rejection> {
        let (training, input_rate_hz) = (layout.training, self.band.rate_hz);
        let (centre_hz, tuner) =
            self.band.place(training.bandwidth(), candidate.band_offset_hz).ok_or(TOO_WIDE)?;
        let rate_mhz = tuner.rate_mhz;
        let first = samples_in(layout.training_start_ns, rate_mhz);
        let end = match data {
            Some(data) => samples_in(data.end_ns() + MAX_DRIFT_NS, rate_mhz),
            None => first + estimator(&mut self.estimators, training, rate_mhz).plan().samples(),
        };
        let lead_s = origin::cyclic_lead_ns(training.streams()) as f64 * 1e-9;
        let lead = (lead_s * input_rate_hz).round() as i64;
        let cfo_hz = candidate.cfo_hz + self.preamble.cfo_hz();
        let excerpt = Excerpt {
            origin: start + lead,
            samples: first as i64..end as i64,
            centre_hz: centre_hz + cfo_hz,
        };
        tuner.take(window, &excerpt, &mut self.baseband);
        Ok(Tuning { origin: candidate.start + lead, centre_hz, cfo_hz, rate_mhz })
    }

    /// Writes the frame's estimate, and `filled` too if `fill` is set.
    fn estimate(
        &mut self,
        layout: &Layout,
        rate_mhz: usize,
        estimate: &mut Estimate,
        fill: bool,
    ) -> Tracking {
        let estimator = estimator(&mut self.estimators, layout.training, rate_mhz);
        let (shape, length) = (estimator.plan().shape, estimator.plan().samples());
        let samples = if layout.training == Training::Legacy {
            self.periods.resize(self.baseband.channel_count(), 0);
            for first in [shape.prefix, shape.samples()] {
                self.periods.append(self.baseband.slice(first..first + shape.samples()));
            }
            self.periods.view()
        } else {
            self.baseband.slice(0..length)
        };
        self.noise_power.clear();
        let widening = rate_mhz as f32 / 20.0;
        self.noise_power.extend(self.preamble.noise_power().map(|power| power * widening));
        let advance = advance(layout, shape.prefix, rate_mhz);
        let tracking =
            estimator.measure(Reception { samples, advance, noise_power: &self.noise_power });

        estimator
            .finish(if layout.smooth { self.options.method } else { Method::Linear }, estimate);
        if fill {
            estimator.finish(Method::Auto, &mut self.filled);
        }
        // The equaliser divides by the noise, so no receiver's may be zero.
        let loudest = self.noise_power.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        for (power, measured) in self.noise_power.iter_mut().zip(estimator.noise_power()) {
            *power = measured.max(1e-6 * loudest);
        }
        tracking
    }

    /// Says where the frame lies and what was removed from it, and makes `estimate` agree.
    fn report(
        &mut self,
        (layout, tuning, tracking): (&Layout, Tuning, Tracking),
        training_middle_s: f64,
        estimate: &mut Estimate,
        frame: &mut Frame,
    ) -> i64 {
        let (training, rate_hz) = (layout.training, self.band.rate_hz);
        let is_sharp = training.streams() == 1 && self.band.subchannel.is_direct();
        let later =
            if is_sharp { 0.0 } else { (origin::small_delay_s(estimate) * rate_hz).round() };
        let start = tuning.origin + later as i64;
        frame.sample = start.max(0) as u64;
        frame.timing_offset_samples = start.min(0) as f64;
        frame.cfo_hz = tuning.cfo_hz + tracking.cfo_hz;
        let moved_s = (frame.sample as i64 - tuning.origin) as f64 / rate_hz;
        let turns =
            (tuning.centre_hz + frame.cfo_hz) * moved_s - tracking.cfo_hz * training_middle_s;
        origin::shift(estimate, later / rate_hz, turns, &mut self.factors);

        frame.format = layout.format;
        frame.bandwidth_hz = training.bandwidth().hz();
        frame.streams = training.streams();
        frame.mcs = layout.mcs;
        frame.snr_db = tracking.snr_db + db_from_power(tuning.rate_mhz as f64 * 1e6 / rate_hz);
        if tuning.centre_hz != 0.0 {
            frame.details.set("band_offset_hz", tuning.centre_hz);
        }
        start
    }
}

impl FrameWorker for WifiWorker {
    fn receive(
        &mut self,
        candidate: &Candidate,
        samples: &mut Signal,
        frame: &mut Frame,
    ) -> Result<(), Rejection> {
        let l_sig = LSig::from_bits(candidate.header[0]).ok_or(BAD_L_SIG)?;
        let start = candidate.start - candidate.span.start;
        self.offset.remove(samples, start as usize);
        let window = Window { samples: samples.view(), first_sample: 0, is_last: true };
        let centre_hz = candidate.band_offset_hz + candidate.cfo_hz;
        let headers = Excerpt { origin: start, samples: 0..HEADER_SAMPLES as i64, centre_hz };
        self.band.subchannel.take(window, &headers, &mut self.preamble.samples);
        self.preamble.train(0);
        let layout = read_headers(&mut self.preamble, l_sig, &mut frame.header)?;

        let data = self.wanted_data(&layout, frame);
        let tuning = self.tune((window, start), candidate, &layout, data.as_ref())?;
        let rate_mhz = tuning.rate_mhz;
        let fill = data.is_some() && layout.smooth && self.options.method == Method::LeastSquares;
        let mut estimates = std::mem::take(&mut frame.estimates);
        let row = estimates.add();
        let tracking = self.estimate(&layout, rate_mhz, &mut row.estimate, fill);

        let plan = estimator(&mut self.estimators, layout.training, rate_mhz).plan();
        let training_start_s = layout.training_start_ns as f64 * 1e-9;
        let middle_s =
            training_start_s + (plan.samples() + plan.shape.prefix) as f64 / 2e6 / rate_mhz as f64;
        if let Some(data) = data {
            let shape = data.shape(rate_mhz);
            let first_middle = shape.prefix + shape.body / 2;
            let channel = if fill { &self.filled } else { &row.estimate };
            let reception = DataReception {
                samples: self.baseband.view(),
                start: samples_in(data.start_ns - layout.training_start_ns, rate_mhz),
                shape,
                symbols: data.extent.symbols,
                advance: advance(&layout, shape.prefix, rate_mhz),
                channel: &|_, _| channel,
                midambles: None,
                skip_tracking: self.options.skip_tracking,
                noise_power: &self.noise_power,
                phase: phase_ramp(tracking.cfo_hz, self.preamble.cfo_error_hz()),
                lead_s: data.start_ns as f64 * 1e-9 + first_middle as f64 / 1e6 / rate_mhz as f64
                    - middle_s,
            };
            let DataField { user, extent, packing, .. } = data;
            self.payload.read(
                &[Share { user, extent, packing, own_phase: None }],
                &reception,
                frame,
            );
        }
        let start = self.report((&layout, tuning, tracking), middle_s, &mut row.estimate, frame);
        row.source = Source::Pilots;
        row.sample = start + (training_start_s * self.band.rate_hz).round() as i64;
        frame.estimates = estimates;
        if let Some(data) = data {
            let first = start + (data.start_ns as f64 * 1e-9 * self.band.rate_hz).round() as i64;
            self.payload.add_tracks(frame, first, self.band.rate_hz, |_| 0);
        }
        Ok(())
    }
}

/// The estimator of `training` in samples at `rate_mhz`, a multiple of its bandwidth.
fn estimator(
    kept: &mut Cache<Training, Estimator>,
    training: Training,
    rate_mhz: usize,
) -> &mut Estimator {
    kept.get(training, || {
        let (mut plan, oversampling) =
            (training.plan(TRANSMIT_RMS), rate_mhz / training.bandwidth().mhz());
        plan.shape.body *= oversampling;
        plan.shape.prefix *= oversampling;
        Estimator::new(Arc::new(plan))
    })
}

/// How early a transform starts: a quarter of the guard, which leaves the rest to echoes. It also
/// covers the cyclic shifts, in case the earliest path was not one of theirs.
fn advance(layout: &Layout, prefix: usize, rate_mhz: usize) -> usize {
    let lead_ns = origin::cyclic_lead_ns(layout.training.streams());
    (prefix / 4).max(samples_in(lead_ns + 50, rate_mhz)).min(prefix)
}
