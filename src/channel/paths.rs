//! A channel as the paths of each link.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use crate::kernel::samples::widen;
use crate::pilot::PilotPlan;
use crate::units::power_from_db;
use crate::{Complex, Error, Result};

/// The most delays whose responses are kept. Paths on a grid share theirs between the links.
const MOST_KEPT_DELAYS: usize = 1024;

/// One way from a transmitter to a receiver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Path {
    /// How long it takes.
    pub delay_s: f64,
    /// Its gain at frequency 0: the carrier of a radio, or steady light.
    pub gain: Complex64,
}

/// The paths from every transmitter to every receiver.
#[derive(Clone, Debug, PartialEq)]
pub struct Channel {
    receivers: usize,
    transmitters: usize,
    /// `[rx, tx]`.
    links: Vec<Vec<Path>>,
}

impl Channel {
    /// A channel whose link from `tx` to `rx` has the paths `link(rx, tx)`.
    pub fn from_fn(
        receivers: usize,
        transmitters: usize,
        mut link: impl FnMut(usize, usize) -> Vec<Path>,
    ) -> Self {
        let links = (0..receivers * transmitters).map(|i| link(i / transmitters, i % transmitters));
        Self { receivers, transmitters, links: links.collect() }
    }

    /// The number of receivers.
    pub fn receivers(&self) -> usize {
        self.receivers
    }

    /// The number of transmitters.
    pub fn transmitters(&self) -> usize {
        self.transmitters
    }

    /// The paths from transmitter `tx` to receiver `rx`.
    pub fn paths(&self, rx: usize, tx: usize) -> &[Path] {
        &self.links[rx * self.transmitters + tx]
    }

    /// The exact response of a link, `Σ gain · exp(-j2π · frequency · delay)`.
    pub fn response(&self, rx: usize, tx: usize, frequency_hz: f64) -> Complex64 {
        self.paths(rx, tx).iter().map(|path| path.response(frequency_hz)).sum()
    }

    /// What steady light is multiplied by.
    pub fn dc_gain(&self, rx: usize, tx: usize) -> f64 {
        self.paths(rx, tx).iter().map(|path| path.gain.re).sum()
    }

    /// Lets `edit(rx, tx, paths)` change every link.
    pub(super) fn edit(&mut self, mut edit: impl FnMut(usize, usize, &mut Vec<Path>)) {
        for (index, paths) in self.links.iter_mut().enumerate() {
            edit(index / self.transmitters, index % self.transmitters, paths);
        }
    }

    /// From the earliest path of any link to the latest.
    pub fn delay_range_s(&self) -> Range<f64> {
        let delays = || self.links.iter().flatten().map(|path| path.delay_s);
        delays().reduce(f64::min).unwrap_or(0.0)..delays().reduce(f64::max).unwrap_or(0.0)
    }

    /// The part between the first `receivers` receivers and the listed `transmitters`.
    pub fn select(&self, receivers: usize, transmitters: &[u32]) -> Result<Self> {
        if receivers > self.receivers {
            let problem = format!("the channel has {} receivers, not {receivers}", self.receivers);
            let cure = format!("use at most {}", self.receivers);
            return Err(Error::setting("channel.receivers", problem, cure));
        }
        if let Some(tx) = transmitters.iter().find(|&&tx| tx as usize >= self.transmitters) {
            let problem = format!("the channel has no transmitter {tx}");
            let cure = format!("use indices below {}", self.transmitters);
            return Err(Error::setting("ofe.index", problem, cure));
        }
        let link = |rx, tx: usize| self.paths(rx, transmitters[tx] as usize).to_vec();
        Ok(Self::from_fn(receivers, transmitters.len(), link))
    }

    /// The noise power in a sample that lies `snr_db` below the received power of `plan`'s field,
    /// averaged over the receivers.
    ///
    /// # Panics
    /// If the plan has neither one sequence for each transmitter nor one for all.
    pub fn noise_power(&self, plan: &PilotPlan, snr_db: f64) -> f64 {
        self.received_power(plan, &self.on_tones(plan)) / power_from_db(snr_db)
    }

    /// As [`noise_power`](Self::noise_power), for sequences that reach the transmitters through
    /// `mapping`, which is `[transmitter, sequence, tone]`.
    ///
    /// # Panics
    /// If the mapping has another size.
    #[doc(hidden)]
    pub fn mapped_noise_power(&self, plan: &PilotPlan, mapping: &[Complex], snr_db: f64) -> f64 {
        self.received_power(plan, &self.mapped_on_tones(plan, mapping)) / power_from_db(snr_db)
    }

    fn received_power(&self, plan: &PilotPlan, responses: &[Complex64]) -> f64 {
        let (tones, count) = (plan.tones.len(), plan.sequences.len());
        let mut energy = 0.0;
        for links in responses.chunks_exact(count * tones) {
            for (symbol, tone) in (0..plan.symbols * tones).map(|i| (i / tones, i % tones)) {
                let arriving = |tx| links[tx * tones + tone] * widen(plan.value(tx, symbol, tone));
                energy += (0..count).map(arriving).sum::<Complex64>().norm_sqr();
            }
        }
        energy / (self.receivers * plan.symbols) as f64
    }

    /// The response as `[rx, sequence, tone]`. A plan of one sequence is sent by all transmitters,
    /// and sees their sum.
    pub(crate) fn on_tones(&self, plan: &PilotPlan) -> Vec<Complex64> {
        let count = plan.sequences.len();
        assert!(count == self.transmitters || count == 1, "the plan is for another channel");
        self.columns_on_tones(plan, count)
    }

    /// The response times `mapping`, as `[rx, sequence, tone]`.
    pub(super) fn mapped_on_tones(&self, plan: &PilotPlan, mapping: &[Complex]) -> Vec<Complex64> {
        let (tones, row) = (plan.tones.len(), plan.sequences.len() * plan.tones.len());
        assert_eq!(mapping.len(), self.transmitters * row, "the mapping is for another plan");
        let mut mapped = vec![Complex64::ZERO; self.receivers * row];
        let responses = self.columns_on_tones(plan, self.transmitters);
        for (link, response) in responses.chunks(tones).enumerate() {
            let sums = &mut mapped[link / self.transmitters * row..][..row];
            let weights = &mapping[link % self.transmitters * row..][..row];
            for ((sum, &weight), gain) in sums.iter_mut().zip(weights).zip(response.iter().cycle())
            {
                *sum += gain * widen(weight);
            }
        }
        mapped
    }

    /// The response with `count` columns: one for each transmitter, or one for their sum.
    fn columns_on_tones(&self, plan: &PilotPlan, count: usize) -> Vec<Complex64> {
        let tones = plan.tones.len();
        let mut response = vec![Complex64::ZERO; self.receivers * count * tones];
        let mut kept = HashMap::new();
        for (index, paths) in self.links.iter().enumerate() {
            let link = index / self.transmitters * count + index % self.transmitters % count;
            for path in paths {
                if kept.len() >= MOST_KEPT_DELAYS {
                    kept.clear();
                }
                let delay_s = path.delay_s;
                let turns = kept.entry(delay_s.to_bits()).or_insert_with(|| turns(plan, delay_s));
                for (sum, turn) in response[link * tones..][..tones].iter_mut().zip(turns.iter()) {
                    *sum += path.gain * turn;
                }
            }
        }
        response
    }
}

impl Path {
    pub(super) fn response(&self, frequency_hz: f64) -> Complex64 {
        self.gain * Complex64::cis(-TAU * frequency_hz * self.delay_s)
    }
}

/// The response of a pure delay on each tone.
fn turns(plan: &PilotPlan, delay_s: f64) -> Vec<Complex64> {
    let at = |frequency_hz: f64| Complex64::cis(-TAU * frequency_hz * delay_s);
    let (step, mut value) = (at(plan.tone_spacing_hz), Complex64::ZERO);
    let next = |position: usize| {
        let follows = position > 0 && plan.tones[position] == plan.tones[position - 1] + 1;
        value = if follows { value * step } else { at(plan.frequency_hz(position)) };
        value
    };
    (0..plan.tones.len()).map(next).collect()
}
