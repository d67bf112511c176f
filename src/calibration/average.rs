//! From the estimates of a back-to-back run to a calibration.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::{CALIBRATED_SUFFIX, Calibration, Chain, VERSION};
use crate::estimate::{Estimate, EstimateLayout, ROUNDS_SUFFIX, Shift, Spectrum, TURNS_SUFFIX};
use crate::units::db_from_power;
use crate::{Complex, Error, Result};

/// A chain is connected if it has so many times the power of the error of one estimate, and this
/// share of the strongest chain's, which crosstalk has not.
const LEAST_RATIO: f64 = 4.0;
const LEAST_SHARE: f64 = 1e-3;

/// The mean of the estimates of the largest layout in a run, each on the first one's phase and time.
#[derive(Default)]
pub struct Average(Option<Sums>);

struct Sums {
    layout: Arc<EstimateLayout>,
    receivers: usize,
    spectrum: Spectrum,
    count: u64,
    /// `[link, bin]`.
    mean: Vec<Complex>,
    bins: Vec<Complex>,
    /// For each link, the summed variances, and the summed squares about the mean.
    errors: Vec<(f64, f64)>,
    latencies_s: Vec<f64>,
}

impl Average {
    /// Takes an estimate whose time origin lies `delay_s` after its frame was sent.
    pub fn add(&mut self, estimate: &Estimate, delay_s: Option<f64>) {
        let Estimate { layout, receivers, h, variance } = estimate;
        if h.is_empty() || [TURNS_SUFFIX, CALIBRATED_SUFFIX].iter().any(|s| layout.name.contains(s))
        {
            return;
        }
        self.0.take_if(|sums| sums.layout.profile.len() < layout.profile.len());
        let sums = self.0.get_or_insert_with(|| Sums {
            layout: Arc::clone(layout),
            receivers: *receivers,
            spectrum: Spectrum::new(layout),
            count: 0,
            mean: Vec::new(),
            bins: Vec::new(),
            errors: vec![(0.0, 0.0); variance.len()],
            latencies_s: Vec::new(),
        });
        if (&sums.layout, sums.receivers) == (layout, *receivers) {
            // A round's origin is not that of the frame that ends it.
            sums.add(estimate, delay_s.filter(|_| !layout.name.ends_with(ROUNDS_SUFFIX)));
        }
    }

    /// The calibration of a set-up that had these `settings`.
    pub fn finish(self, settings: Map<String, Value>) -> Result<Calibration> {
        let nothing = "the run has no estimate to calibrate with: no frame or no whole round was \
                       found, or it is calibrated already";
        let mut sums = self.0.ok_or_else(|| Error::Failed(nothing.into()))?;
        let mean = sums.mean();
        let count = mean.transmitters();
        let powers: Vec<f64> = (0..mean.variance.len())
            .map(|link| mean.link_power(link / count, link % count))
            .collect();
        let floor = LEAST_SHARE * powers.iter().copied().fold(0.0, f64::max);
        let mut chains = Vec::new();
        for (link, &power) in powers.iter().enumerate() {
            let (rx, tx) = (link / count, mean.layout.transmitters[link % count]);
            let noise = f64::from(mean.variance[link]) * sums.count as f64;
            if power.is_nan() || power <= floor.max(LEAST_RATIO * noise) {
                return Err(Error::Failed(format!(
                    "too little of transmitter {tx} reaches receiver {rx}, or it is not steady; \
                     connect every transmitter to every receiver, as with a combiner and a splitter"
                )));
            }
            let response = mean.link(rx, link % count);
            chains.push(Chain {
                rx,
                tx,
                gain_db: db_from_power(power * f64::from(sums.spectrum.noise_gain)),
                delay_s: sums.delay_s(link),
                variance: mean.variance[link],
                response: response.iter().map(|h| [h.re, h.im]).collect(),
            });
        }
        let timed = sums.latencies_s.len() as f64;
        Ok(Calibration {
            calibration_version: VERSION,
            estimates: sums.count,
            settings,
            latency_s: (timed > 0.0).then(|| sums.latencies_s.iter().sum::<f64>() / timed),
            domain: mean.layout.domain,
            axis: mean.layout.axis.clone(),
            transmitters: mean.layout.transmitters.clone(),
            chains,
        })
    }
}

impl Sums {
    fn add(&mut self, estimate: &Estimate, delay_s: Option<f64>) {
        self.bins.clear();
        let links = estimate.h.chunks(self.layout.axis.len());
        links.for_each(|link| self.spectrum.push(link, &mut self.bins));
        let shift = match self.count {
            0 => Shift::default(),
            _ => self.spectrum.fit(&self.bins, &self.mean, &vec![1.0; self.errors.len()]),
        };
        self.spectrum.remove(shift, &mut self.bins);
        self.latencies_s.extend(delay_s.map(|delay_s| delay_s + shift.delay_s));
        self.mean.resize(self.bins.len(), Complex::ZERO);
        self.count += 1;
        let bins = self.spectrum.bins();
        // Welford's update.
        for (at, (mean, value)) in self.mean.iter_mut().zip(&self.bins).enumerate() {
            let step = value - *mean;
            *mean += step / self.count as f32;
            self.errors[at / bins].1 += f64::from((step * (value - *mean).conj()).re);
        }
        let pairs = self.errors.iter_mut().zip(&estimate.variance);
        pairs.for_each(|(error, &variance)| error.0 += f64::from(variance));
    }

    /// Its variance comes from what the estimates report or from their scatter, whichever is more.
    fn mean(&mut self) -> Estimate {
        let (mut mean, entries, bins) =
            (Estimate::default(), self.layout.axis.len(), self.spectrum.bins());
        mean.reshape(&self.layout, self.receivers);
        let count = self.count as f64;
        for (link, (reported, squares)) in self.errors.iter().enumerate() {
            let own = &self.mean[link * bins..][..bins];
            self.spectrum.restore(own, 0, &mut mean.h[link * entries..][..entries]);
            let present = own.iter().filter(|&&bin| bin != Complex::ZERO).count().max(1) as f64;
            let cells = present * f64::from(self.spectrum.noise_gain) * (count - 1.0).max(1.0);
            mean.variance[link] = ((reported / count).max(squares / cells) / count) as f32;
        }
        mean
    }

    fn delay_s(&mut self, link: usize) -> f64 {
        let bins = self.spectrum.bins();
        self.spectrum
            .fit(&self.mean[link * bins..][..bins], &vec![Complex::ONE; bins], &[1.0])
            .delay_s
    }
}
