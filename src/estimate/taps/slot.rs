//! The fit of one slot.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::solver::{Shape, Solver};
use crate::Complex;
use crate::kernel::chips::{LAG_RUN, PatternSums, Sequences, centre};
use crate::kernel::samples::{dot_conj, energy};
use crate::kernel::{self, Level};

/// Single precision leaves errors like those of noise this far below the signal.
const ROUNDING_NOISE: f32 = 1e-9;

/// Down to this share of the power, single precision gives the residual as what was received less
/// what was fitted. Below it, the residual is worked out sample by sample.
const LEAST_PLAIN_RESIDUAL: f32 = 2e-4;

/// The sequences that share a slot. Slots with the same ones, and all threads, share the solvers.
pub(super) struct Team {
    pub chips: Vec<Vec<i8>>,
    pub sequences: Sequences,
    solvers: Mutex<HashMap<Shape, Arc<Solver>>>,
}

impl Team {
    pub fn new(chips: Vec<Vec<i8>>) -> Self {
        Self { sequences: Sequences::new(&chips), chips, solvers: Mutex::default() }
    }

    pub fn solver(&self, shape: Shape) -> Arc<Solver> {
        let mut solvers = self.solvers.lock().unwrap_or_else(PoisonError::into_inner);
        let factor = || Arc::new(Solver::new(&self.chips, shape));
        Arc::clone(solvers.entry(shape).or_insert_with(factor))
    }
}

/// The outcome of a fit at one receiver.
#[derive(Clone, Copy)]
pub(super) struct Fitted<'a> {
    /// `[sequence, tap]`.
    pub correlations: &'a [Complex],
    /// Likewise.
    pub taps: &'a [Complex],
    /// The power of what the taps do not explain, and of all that was received.
    pub noise_power: f32,
    pub power: f32,
}

/// The working space of the fits. Its vectors hold one part for each receiver.
#[derive(Clone)]
pub(super) struct Fit {
    level: Level,
    /// One receiver's samples that are used, less their mean, and zeros for the others.
    centred: Vec<Complex>,
    sums: PatternSums,
    correlations: Vec<Complex>,
    taps: Vec<Complex>,
    probed: Vec<Complex>,
    predicted: Vec<Complex>,
    powers: Vec<f32>,
    noise_powers: Vec<f32>,
}

impl Fit {
    pub fn new() -> Self {
        Self {
            level: kernel::level(),
            centred: Vec::new(),
            sums: PatternSums::default(),
            correlations: Vec::new(),
            taps: Vec::new(),
            probed: Vec::new(),
            predicted: Vec::new(),
            powers: Vec::new(),
            noise_powers: Vec::new(),
        }
    }

    /// Correlates `samples`, which run on past the body, at `shape.taps` lags: `[sequence, lag]`.
    pub fn slide(&mut self, team: &Team, shape: Shape, samples: &[Complex]) -> &[Complex] {
        self.correlations.clear();
        self.take(samples, shape);
        self.correlate(team, shape.taps);
        &self.correlations
    }

    /// Fits the taps of `shape` to the body of a slot at each receiver.
    pub fn solve<'a>(
        &mut self,
        team: &Team,
        solver: &Solver,
        shape: Shape,
        bodies: impl IntoIterator<Item = &'a [Complex]>,
    ) {
        self.correlations.clear();
        self.probed.clear();
        self.powers.clear();
        for body in bodies {
            self.take(body, shape);
            self.powers.push(energy(self.level, &self.centred) / solver.samples as f32);
            self.probed.extend(solver.probes.iter().map(|&probe| self.centred[probe]));
            self.centred.extend_from_within(..shape.taps);
            self.correlate(team, shape.taps);
        }
        self.taps.resize(self.correlations.len(), Complex::ZERO);
        solver.inverse.apply(self.level, &self.correlations, &mut self.taps);
        self.noise_powers.clear();
        for rx in 0..self.powers.len() {
            let noise_power = self.residual_power(solver, rx);
            self.noise_powers.push(noise_power);
        }
    }

    fn residual_power(&mut self, solver: &Solver, rx: usize) -> f32 {
        let (unknowns, probes) = (solver.noise_gains.len(), solver.probes.len());
        let (own, power) = (rx * unknowns..(rx + 1) * unknowns, self.powers[rx]);
        let (taps, correlations) = (&self.taps[own.clone()], &self.correlations[own]);
        let left = power * solver.samples as f32 - dot_conj(self.level, taps, correlations).re;
        // The mean is one more unknown.
        let plain = left / (solver.samples - unknowns - 1) as f32;
        if plain > LEAST_PLAIN_RESIDUAL * power {
            return plain;
        }
        self.predicted.resize(probes, Complex::ZERO);
        solver.probe_model.apply(self.level, taps, &mut self.predicted);
        let probed = &self.probed[rx * probes..];
        self.predicted.iter_mut().zip(probed).for_each(|(fitted, value)| *fitted -= value);
        (energy(self.level, &self.predicted) / solver.probe_freedom).max(ROUNDING_NOISE * power)
    }

    /// What the last [`solve`](Self::solve) gave for its `rx`-th body.
    pub fn at(&self, rx: usize) -> Fitted<'_> {
        let unknowns = self.taps.len() / self.powers.len();
        Fitted {
            correlations: &self.correlations[rx * unknowns..][..unknowns],
            taps: &self.taps[rx * unknowns..][..unknowns],
            noise_power: self.noise_powers[rx],
            power: self.powers[rx],
        }
    }

    fn take(&mut self, samples: &[Complex], Shape { first, stride, .. }: Shape) {
        self.centred.resize(samples.len(), Complex::ZERO);
        if stride == 1 {
            self.centred[..first].fill(Complex::ZERO);
            return centre(self.level, &samples[first..], &mut self.centred[first..]);
        }
        self.centred.fill(Complex::ZERO);
        let used = (first..samples.len()).step_by(stride);
        let mean = used.clone().map(|at| samples[at]).sum::<Complex>() / used.len() as f32;
        used.for_each(|at| self.centred[at] = samples[at] - mean);
    }

    /// Adds the correlations of `centred` to the others.
    fn correlate(&mut self, team: &Team, lags: usize) {
        let first = self.correlations.len();
        self.centred.resize(self.centred.len() + LAG_RUN, Complex::ZERO);
        self.correlations.resize(first + team.chips.len() * lags, Complex::ZERO);
        team.sequences.correlate(
            self.level,
            &self.centred,
            lags,
            &mut self.sums,
            &mut self.correlations[first..],
        );
    }
}
