//! Joint least squares of the transmitters of each slot.

use std::sync::Arc;

use super::TapRequest;
use super::slot::{Fit, Fitted, Team};
use super::solver::{Shape, Solver};
use crate::dsp::SignalView;
use crate::estimate::{Domain, Estimate, EstimateLayout, Method};
use crate::pilot::ChipPlan;
use crate::units::db_from_power;
use crate::{Complex, Error, Result};

/// Taps count as solvable while they have at most this many times the noise of orthogonal pilots.
const MOST_NOISE_COST: f32 = 10.0;

/// A slot in which something is sent.
#[derive(Clone)]
pub(super) struct Slot {
    /// The first chip of its body in the field.
    pub body_start: usize,
    /// The places of its transmitters in the plan.
    pub senders: Vec<usize>,
    pub team: Arc<Team>,
}

/// Estimates the taps of every link for one [`ChipPlan`]. Clones share the factored matrices.
///
/// It reads one sample a chip. A receiver at a lower rate has only every
/// [`stride`](Self::stride)-th of them: it names the first as `phase`, and the others are not read.
#[derive(Clone)]
pub struct TapEstimator {
    pub(super) plan: Arc<ChipPlan>,
    pub(super) taps: usize,
    pub(super) stride: usize,
    pub(super) slots: Vec<Slot>,
    pub(super) fit: Fit,
    /// The evidence of a path at each delay, for finding the origin.
    pub(super) evidence: Vec<f32>,
    pub(super) strongest: Vec<f32>,
    layout: Arc<EstimateLayout>,
    noise_power: Vec<f32>,
}

impl TapEstimator {
    /// Factors the matrices of `plan`, or says how many taps it can give.
    pub fn new(plan: Arc<ChipPlan>, request: TapRequest) -> Result<Self> {
        let stride = request.stride(&plan)?;
        let mut estimator = Self {
            taps: request.taps(&plan, stride),
            stride,
            slots: slots(&plan),
            fit: Fit::new(),
            evidence: Vec::new(),
            strongest: Vec::new(),
            layout: Arc::default(),
            noise_power: Vec::new(),
            plan,
        };
        estimator.settle_taps(request.taps.is_some())?;
        estimator.layout = Arc::new(estimator.predict_layout());
        Ok(estimator)
    }

    /// The plan that it was made for.
    pub fn plan(&self) -> &Arc<ChipPlan> {
        &self.plan
    }

    /// The taps of each link.
    pub fn taps(&self) -> usize {
        self.taps
    }

    /// The chips from one sample to the next.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The variance of a tap of the `tx`-th transmitter, for white noise of power 1 in each chip.
    pub fn noise_gain(&self, tx: usize) -> f64 {
        let sum: f32 = self.tap_noise_gains(tx).iter().sum();
        f64::from(sum / self.plan.amplitude.powi(2)) / self.taps as f64
    }

    /// The power in a chip of what the last estimate left unexplained, for each receiver.
    pub fn noise_power(&self) -> &[f32] {
        &self.noise_power
    }

    /// Estimates from `field`, which starts with the first prefix as the earliest path brings it.
    /// Returns the field's power over that of the noise in a chip, in decibels.
    ///
    /// # Panics
    /// If the samples are shorter than the field.
    pub fn estimate(
        &mut self,
        field: SignalView<'_>,
        phase: usize,
        method: Method,
        estimate: &mut Estimate,
    ) -> f64 {
        estimate.reshape(&self.layout, field.channel_count());
        self.noise_power.clear();
        self.noise_power.resize(field.channel_count(), 0.0);
        let mut signal_power = 0.0;
        for slot in &self.slots {
            let shape = self.shape(slot, self.taps, phase);
            let solver = slot.team.solver(shape);
            let body = field.slice(slot.body_start..slot.body_start + self.plan.shape.body);
            self.fit.solve(&slot.team, &solver, shape, body.channels());
            for rx in 0..field.channel_count() {
                let fitted = self.fit.at(rx);
                self.noise_power[rx] += fitted.noise_power / self.slots.len() as f32;
                signal_power += f64::from(fitted.power - fitted.noise_power);
                for (member, tx) in slot.senders.iter().enumerate() {
                    let link = rx * self.plan.sequences.len() + tx;
                    let h = &mut estimate.h[link * self.taps..][..self.taps];
                    estimate.variance[link] = self.write_link(&solver, fitted, member, method, h);
                }
            }
        }
        let noise_power = f64::from(self.noise_power.iter().sum::<f32>()) * self.plan.slots as f64;
        db_from_power((signal_power / noise_power).max(1e-3))
    }

    /// The samples of `slot` that are at hand and hold nothing of the slot before. Leaving out
    /// those that its tail reaches solves for that tail whatever it is, and costs 3% of them at
    /// most where eight transmitters share a slot.
    pub(super) fn shape(&self, slot: &Slot, taps: usize, phase: usize) -> Shape {
        let (clean, stride) = ((taps - 1).saturating_sub(self.plan.shape.prefix), self.stride);
        let late = (slot.body_start + clean + stride - phase % stride) % stride;
        Shape { taps, first: clean + (stride - late) % stride, stride }
    }

    /// The most taps that leave two samples for each unknown of the fullest slot.
    fn room(&self) -> usize {
        let fullest = self.slots.iter().map(|slot| slot.senders.len()).max().unwrap_or(1);
        let samples = self.plan.shape.body / self.stride;
        samples / 2 / fullest.max(2)
    }

    fn settle_taps(&mut self, is_requested: bool) -> Result<()> {
        let is_solvable = |&taps: &usize| {
            let cost = |slot: &Slot| slot.team.solver(self.shape(slot, taps, 0)).noise_cost();
            self.slots.iter().all(|slot| cost(slot) <= MOST_NOISE_COST)
        };
        let most = (1..=self.room().min(self.taps)).rfind(is_solvable).unwrap_or(0);
        if most == 0 || (is_requested && most < self.taps) {
            let samples = self.plan.shape.body / self.stride;
            let problem = format!(
                "{} taps for each transmitter of a slot cannot be solved from its {samples} samples",
                self.taps
            );
            let cure = format!("use 1 to {}, or put fewer front ends in a slot", most.max(1));
            return Err(Error::setting("estimate.taps", problem, cure));
        }
        self.taps = most;
        Ok(())
    }

    /// Writes the taps of one member of a slot, and returns their variance.
    fn write_link(
        &self,
        solver: &Solver,
        fitted: Fitted<'_>,
        member: usize,
        method: Method,
        h: &mut [Complex],
    ) -> f32 {
        let (own, scale) =
            (member * self.taps..(member + 1) * self.taps, 1.0 / self.plan.amplitude);
        let noise = fitted.noise_power * scale * scale;
        let joint = noise * solver.noise_gains[own.clone()].iter().sum::<f32>() / self.taps as f32;
        h.iter_mut().zip(&fitted.taps[own.clone()]).for_each(|(h, tap)| *h = tap * scale);
        if method != Method::Correlate {
            return joint;
        }
        let (samples, mut distance) = (solver.samples as f32, 0.0);
        for (h, correlation) in h.iter_mut().zip(&fitted.correlations[own]) {
            let matched = correlation * (scale / samples);
            distance += (matched - std::mem::replace(h, matched)).norm_sqr();
        }
        // The distance between the two estimates is the floor, plus the noise they do not share.
        let matched = noise / samples;
        matched + (distance / self.taps as f32 - (joint - matched)).max(0.0)
    }

    fn tap_noise_gains(&self, tx: usize) -> Vec<f32> {
        let gains = self.slots.iter().find_map(|slot| {
            let member = slot.senders.iter().position(|&sender| sender == tx)?;
            let solver = slot.team.solver(self.shape(slot, self.taps, 0));
            Some(solver.noise_gains[member * self.taps..][..self.taps].to_vec())
        });
        gains.expect("every sequence lies in one of the plan's slots")
    }

    fn predict_layout(&self) -> EstimateLayout {
        let shares = |tx| {
            let gains = self.tap_noise_gains(tx);
            let mean = gains.iter().sum::<f32>() / self.taps as f32;
            gains.into_iter().map(move |gain| gain / mean)
        };
        let sequences = &self.plan.sequences;
        EstimateLayout {
            name: self.plan.name.clone(),
            domain: Domain::Delay,
            axis: (0..self.taps).map(|tap| tap as f64 / self.plan.chip_rate_hz).collect(),
            transmitters: sequences.iter().map(|sequence| sequence.transmitter).collect(),
            measured: vec![true; sequences.len() * self.taps],
            profile: (0..sequences.len()).flat_map(shares).collect(),
        }
    }
}

fn slots(plan: &ChipPlan) -> Vec<Slot> {
    let mut slots: Vec<Slot> = Vec::new();
    for index in (0..plan.slots).filter(|&index| plan.senders(index).next().is_some()) {
        let mut senders: Vec<usize> = plan.senders(index).collect();
        senders.sort_by_key(|&tx| &plan.sequences[tx].chips);
        let chips: Vec<_> = senders.iter().map(|&tx| plan.sequences[tx].chips.clone()).collect();
        let known = slots.iter().map(|slot| &slot.team).find(|team| team.chips == chips).cloned();
        let team = known.unwrap_or_else(|| Arc::new(Team::new(chips)));
        let body_start = index * plan.shape.samples() + plan.shape.prefix;
        slots.push(Slot { body_start, senders, team });
    }
    slots
}
