//! One estimate for each resource unit, from the training field and again from each midamble.

use std::sync::Arc;

use super::baseband::Baseband;
use super::same_beam::{Beam, SameBeam};
use super::stations::{Separator, SharedField};
use crate::Complex;
use crate::dsp::{Recycled, Signal};
use crate::estimate::{Estimate, Estimator, Method, Reception, Tracking};
use crate::phy::wifi::cache::Cache;
use crate::phy::wifi::data::{Slip, Straightener};
use crate::phy::wifi::layout::Layout;
use crate::phy::{Frame, Source, TRANSMIT_RMS};
use crate::pilot::wifi::{MAX_STREAMS, Training};
use crate::pilot::{OwnPilots, PilotPlan};

/// The plans whose estimators a worker keeps: a few more than the units of 320 MHz.
const KEPT_ESTIMATORS: usize = 150;

/// A training field, its rate in millions of samples a second, and whether stations share it.
type Key = (Training, usize, bool);

/// A field's plan as it is sent, and its estimator.
struct Prepared {
    plan: Arc<PilotPlan>,
    estimator: Estimator,
}

impl Prepared {
    fn new((training, rate_mhz, is_shared): Key, own: Option<&OwnPilots>) -> Self {
        let mut plan = training.plan(TRANSMIT_RMS).or_own(own);
        let oversampling = rate_mhz / training.bandwidth().mhz();
        plan.shape.body *= oversampling;
        plan.shape.prefix *= oversampling;
        let plan = Arc::new(plan);
        let mut estimated = Arc::clone(&plan);
        if is_shared {
            // The stations have no common phase that their pilots could show.
            let PilotPlan { shared, sequences, .. } = Arc::make_mut(&mut estimated);
            for position in std::mem::take(&mut shared.positions) {
                sequences.iter_mut().for_each(|one| one.values[position] = Complex::ZERO);
            }
        }
        Self { plan, estimator: Estimator::new(estimated) }
    }
}

/// Estimates a frame, and keeps what the later stages need of that.
pub struct Trainer {
    /// The carrier offset that the field showed in common, and its SNR.
    pub tracking: Tracking,
    /// That of each uplink station.
    pub station_cfo_hz: Vec<f64>,
    /// The noise in a sample of each receiver.
    pub noise_power: Vec<f32>,
    /// From the start of a field to the moment for which its estimate holds.
    pub middle_s: f64,
    /// For each row, the channel on all tones, if the frame's own estimates leave some out.
    pub filled: Recycled<Estimate>,
    own_pilots: Option<Arc<OwnPilots>>,
    prepared: Cache<Key, Prepared>,
    separator: Separator,
    same_beam: SameBeam,
    straightener: Straightener,
    /// A field that is not estimated as it came, and its noise.
    field: Signal,
    field_noise: Vec<f32>,
}

impl Trainer {
    pub fn new(own_pilots: Option<Arc<OwnPilots>>) -> Self {
        Self {
            own_pilots,
            tracking: Tracking::default(),
            station_cfo_hz: Vec::new(),
            noise_power: Vec::new(),
            middle_s: 0.0,
            filled: Recycled::default(),
            prepared: Cache::new(KEPT_ESTIMATORS),
            separator: Separator::new(),
            same_beam: SameBeam::new(),
            straightener: Straightener::new(),
            field: Signal::default(),
            field_noise: Vec::new(),
        }
    }

    /// The end of the frame's last training field.
    pub fn end_ns(&mut self, layout: &Layout, rate_mhz: usize) -> usize {
        let key = key(layout, 0, rate_mhz);
        let samples = self
            .prepared
            .get(key, || Prepared::new(key, self.own_pilots.as_deref()))
            .plan
            .samples();
        layout.training_starts_ns().last().unwrap_or(0) + samples * 1000 / rate_mhz
    }

    /// Takes out of the training fields the slip that `slip_in` gives for the length of their
    /// bodies. Returns whether there was one.
    pub fn straighten(
        &mut self,
        layout: &Layout,
        baseband: &mut Baseband,
        slip_in: impl FnOnce(f64) -> Option<Slip>,
    ) -> bool {
        let key @ (training, ..) = key(layout, 0, baseband.rate_mhz);
        // Uplink stations slip each in its own way, and the L-LTF is too short to suffer.
        if layout.is_uplink || matches!(training, Training::Legacy(_)) {
            return false;
        }
        let plan = &self.prepared.get(key, || Prepared::new(key, self.own_pilots.as_deref())).plan;
        let Some(slip) = slip_in(baseband.seconds(plan.shape.body)) else { return false };
        let rate_hz = baseband.seconds(1).recip();
        for start_ns in layout.training_starts_ns() {
            let start = baseband.position(start_ns);
            for channel in baseband.signal.channels_mut() {
                for symbol in channel[start..][..plan.samples()].chunks_mut(plan.shape.samples()) {
                    self.straightener.correct_samples(slip, rate_hz, plan.shape, symbol);
                }
            }
        }
        true
    }

    /// Adds the rows to `frame`, field by field, and to `filled` too if `fills` is set.
    pub fn estimate(
        &mut self,
        layout: &Layout,
        baseband: &Baseband,
        (method, fills): (Method, bool),
        frame: &mut Frame,
    ) {
        self.tracking = Tracking::default();
        self.station_cfo_hz.clear();
        self.noise_power.clear();
        self.noise_power.resize(baseband.noise_power.len(), 0.0);
        self.filled.clear();
        let mut tones = 0.0;
        for start_ns in layout.training_starts_ns() {
            let is_first = start_ns == layout.training_start_ns;
            for (index, resource) in layout.resources.iter().enumerate() {
                let (tracking, noise_share) = self.measure(layout, index, baseband, start_ns);
                let key = key(layout, index, baseband.rate_mhz);
                let estimator = &mut self
                    .prepared
                    .get(key, || Prepared::new(key, self.own_pilots.as_deref()))
                    .estimator;
                let smoothed = |method| if resource.smooth { method } else { Method::Linear };
                let row = frame.estimates.add();
                row.source = if is_first { Source::Pilots } else { Source::Midamble };
                estimator.finish(smoothed(method), &mut row.estimate);
                if fills {
                    estimator.finish(smoothed(Method::Auto), self.filled.add());
                }
                if is_first {
                    let weight = estimator.plan().tones.len() as f32;
                    tones += weight;
                    self.tracking.snr_db = tracking.snr_db + 10.0 * f64::from(noise_share).log10();
                    self.tracking.cfo_hz += f64::from(weight) * tracking.cfo_hz;
                    let sums = self.noise_power.iter_mut().zip(estimator.noise_power());
                    sums.for_each(|(sum, power)| *sum += weight * power / noise_share);
                }
            }
        }
        self.tracking.cfo_hz *= if layout.is_uplink { 0.0 } else { f64::from(tones).recip() };
        // The equaliser divides by the noise, so no receiver's may be zero.
        let loudest = baseband.noise_power.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        self.noise_power.iter_mut().for_each(|power| *power = (*power / tones).max(1e-6 * loudest));
    }

    /// Gives the `index`-th resource's field at `start_ns` to its estimator. Also returns the
    /// share of the noise that was left in it.
    fn measure(
        &mut self,
        layout: &Layout,
        index: usize,
        baseband: &Baseband,
        start_ns: usize,
    ) -> (Tracking, f32) {
        let key @ (training, _, is_shared) = key(layout, index, baseband.rate_mhz);
        let Prepared { plan, estimator } =
            self.prepared.get(key, || Prepared::new(key, self.own_pilots.as_deref()));
        let (shape, is_first) = (plan.shape, start_ns == layout.training_start_ns);
        self.middle_s = baseband.seconds(plan.samples() + shape.prefix) / 2.0;
        let samples = baseband.stretch(start_ns, plan.samples());
        // A fractional delay rings on both sides, so the transform starts near the guard's middle.
        let advance = baseband.advance(layout, shape.prefix * 7 / 16);
        let mut reception = Reception { samples, advance, noise_power: &baseband.noise_power };
        let (mut offsets_hz, mut noise_share) = ([0.0; MAX_STREAMS], 1.0);
        self.field.resize(samples.channel_count(), 0);
        if matches!(training, Training::Legacy(_)) {
            // Each period with the 0.8 µs before it.
            for first in [shape.prefix, shape.samples()] {
                self.field.append(samples.slice(first..first + shape.samples()));
            }
        } else if is_shared {
            let field = SharedField { plan, reception, owners: owners(layout, index) };
            offsets_hz = self.separator.separate(&field, &mut self.field);
        } else if let Some(amplitude) = layout.same_beam.filter(|_| is_first) {
            self.field.append(samples);
            let beam = Beam { baseband, plan, bandwidth: layout.bandwidth(), amplitude, advance };
            noise_share = self.same_beam.improve(&beam, &mut self.field);
            self.field_noise.clear();
            self.field_noise.extend(baseband.noise_power.iter().map(|power| power * noise_share));
            reception.noise_power = &self.field_noise;
        }
        if !self.field.is_empty() {
            reception.samples = self.field.view();
        }
        let tracking = estimator.measure(reception);
        if is_first && layout.is_uplink {
            let own = offsets_hz.iter().take(layout.stations_on(index).count());
            self.station_cfo_hz.extend(own.map(|hz| hz + tracking.cfo_hz));
        }
        (tracking, noise_share)
    }
}

fn key(layout: &Layout, resource: usize, rate_mhz: usize) -> Key {
    let is_shared = layout.is_uplink && layout.stations_on(resource).count() > 1;
    (layout.resources[resource].training, rate_mhz, is_shared)
}

/// The place of each stream's station among those of its resource.
fn owners(layout: &Layout, resource: usize) -> [usize; MAX_STREAMS] {
    let mut owners = [0; MAX_STREAMS];
    for (place, station) in layout.stations_on(resource).enumerate() {
        owners[station.share.user.first_stream..].fill(place);
    }
    owners
}
