//! The fit of one slot at one receiver.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::solver::{Shape, Solver};
use crate::Complex;
use crate::kernel::chips::{LAG_RUN, Sequences, centre};
use crate::kernel::samples::energy;
use crate::kernel::{self, Level};

/// Single precision leaves errors like those of noise this far below the signal.
const ROUNDING_NOISE: f32 = 1e-9;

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

/// The outcome of a fit, with its working space.
#[derive(Clone)]
pub(super) struct Fit {
    level: Level,
    /// The samples that are used, less their mean, and zeros for the others.
    centred: Vec<Complex>,
    /// `[sequence, tap]`.
    pub correlations: Vec<Complex>,
    /// Likewise.
    pub taps: Vec<Complex>,
    /// The power of what the taps do not explain, and of all that was received.
    pub noise_power: f32,
    pub power: f32,
    predicted: Vec<Complex>,
}

impl Fit {
    pub fn new() -> Self {
        Self {
            level: kernel::level(),
            centred: Vec::new(),
            correlations: Vec::new(),
            taps: Vec::new(),
            noise_power: 0.0,
            power: 0.0,
            predicted: Vec::new(),
        }
    }

    /// Correlates `samples`, which run on past the body, at `shape.taps` lags.
    pub fn slide(&mut self, team: &Team, shape: Shape, samples: &[Complex]) {
        self.take(samples, shape);
        self.correlate(team, shape.taps);
    }

    /// Fits the taps of `shape` to the `body` of a slot.
    pub fn solve(&mut self, team: &Team, solver: &Solver, shape: Shape, body: &[Complex]) {
        self.take(body, shape);
        self.power = energy(self.level, &self.centred) / solver.samples as f32;
        self.centred.extend_from_within(..shape.taps);
        self.correlate(team, shape.taps);

        self.taps.resize(self.correlations.len(), Complex::ZERO);
        solver.inverse.apply(self.level, &self.correlations, &mut self.taps);
        self.predicted.resize(solver.probes.len(), Complex::ZERO);
        solver.probe_model.apply(self.level, &self.taps, &mut self.predicted);
        for (value, &probe) in self.predicted.iter_mut().zip(&solver.probes) {
            *value -= self.centred[probe];
        }
        let residual = energy(self.level, &self.predicted) / solver.probe_freedom;
        self.noise_power = residual.max(ROUNDING_NOISE * self.power);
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

    fn correlate(&mut self, team: &Team, lags: usize) {
        self.centred.resize(self.centred.len() + LAG_RUN, Complex::ZERO);
        self.correlations.resize(team.chips.len() * lags, Complex::ZERO);
        team.sequences.correlate(self.level, &self.centred, lags, &mut self.correlations);
    }
}
