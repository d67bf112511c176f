//! Separates the transmitters' cover codes: a transform for each symbol, then one sum across the
//! symbols for each code.

use std::f64::consts::TAU;

use super::Reception;
use super::solve::ToneSolver;
use super::tracking::Tracker;
use crate::Complex;
use crate::dsp::Fft;
use crate::kernel::Level;
use crate::kernel::basis::{TILE, combine};
use crate::kernel::samples::{energy, rotate};
use crate::pilot::PilotPlan;

/// Noise is taken to be at least this share of the signal, which is about the rounding of `f32`
/// after the transforms.
const LEAST_NOISE_SHARE: f32 = 1e-9;
/// And at least this, so that silence divides nothing by zero.
const LEAST_NOISE: f32 = 1e-30;

/// Half of the samples over which the edges of a shortened symbol's transform are blended.
const TAPER_SAMPLES: usize = 4;

/// One receiver's field.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Levels {
    /// The power in a sample, noise included.
    pub power: f32,
    /// The noise in a sample, as the synchroniser gave it.
    pub noise: f32,
}

pub(super) struct Despreader {
    level: Level,
    fft: Fft,
    /// The distinct cover codes, and the one of each transmitter.
    covers: Vec<Vec<Complex>>,
    cover_of: Vec<usize>,
    /// Shared bins on which one transmitter is alone, and so is measured, with its cover.
    lone: Vec<(usize, usize)>,
    /// Where the covers differ from tone to tone. Each transmitter then has a row of its own.
    solver: Option<ToneSolver>,
    /// The length of a row of bins, padded for the kernels.
    stride: usize,
    /// `[rx, symbol, bin]`.
    symbols: Vec<Complex>,
    /// `[rx, cover, bin]`: the channel times the pilot's value.
    despread: Vec<Complex>,
    weights: Vec<Complex>,
    pub levels: Vec<Levels>,
    pub tracker: Tracker,
}

impl Despreader {
    pub fn new(level: Level, plan: &PilotPlan) -> Self {
        let mut covers: Vec<Vec<Complex>> = Vec::new();
        let mut cover_of = Vec::new();
        let solver = plan.has_tone_covers().then(|| ToneSolver::new(plan));
        for sequence in &plan.sequences {
            let known = covers.iter().position(|cover| *cover == sequence.cover);
            cover_of.push(known.filter(|_| solver.is_none()).unwrap_or_else(|| {
                covers.push(sequence.cover.clone());
                covers.len() - 1
            }));
        }
        let lone = plan.shared.positions.iter().filter_map(|&position| {
            let tx = (0..cover_of.len()).find(|&tx| plan.is_measured(tx, position))?;
            Some((plan.bin(position)?, cover_of[tx]))
        });
        // One tile more keeps the rows from sharing their places in the cache.
        let stride = plan.shape.body.next_multiple_of(TILE) + TILE;
        Self {
            level,
            fft: Fft::forward(plan.shape.body),
            lone: lone.collect(),
            covers,
            cover_of,
            solver,
            stride,
            symbols: Vec::new(),
            despread: Vec::new(),
            weights: Vec::new(),
            levels: Vec::new(),
            tracker: Tracker::new(plan),
        }
    }

    /// The bins in which receiver `rx` hears the cover of transmitter `tx`.
    pub fn bins(&self, rx: usize, tx: usize) -> &[Complex] {
        &self.despread[(rx * self.covers.len() + self.cover_of[tx]) * self.stride..]
            [..self.fft.size()]
    }

    pub fn despread(&mut self, plan: &PilotPlan, reception: Reception<'_>) {
        self.transform(plan, reception);
        let body = plan.shape.body as f32;
        self.tracker.track(
            &self.symbols,
            self.stride,
            self.levels.iter().map(|levels| levels.noise * body),
        );
        if self.tracker.slope != 0.0 {
            self.remove_clock_drift(plan);
        }
        let Some(solver) = &mut self.solver else { return self.combine(plan) };
        solver.follow(|symbol| self.tracker.phase(symbol));
        let (stride, rows) = (self.stride, self.covers.len() * self.stride);
        self.despread.resize(self.levels.len() * rows, Complex::ZERO);
        let fields = self.symbols.chunks_exact(plan.symbols * stride);
        for (symbols, despread) in fields.zip(self.despread.chunks_exact_mut(rows)) {
            solver.solve(symbols, stride, despread);
        }
    }

    fn transform(&mut self, plan: &PilotPlan, reception: Reception<'_>) {
        let (shape, rows) = (plan.shape, plan.symbols * self.stride);
        assert!(reception.advance <= shape.prefix, "the advance exceeds the prefix");
        assert_eq!(reception.noise_power.len(), reception.samples.channel_count());
        self.symbols.resize(reception.noise_power.len() * rows, Complex::ZERO);
        self.levels.clear();
        let fields = reception.samples.channels().zip(self.symbols.chunks_exact_mut(rows));
        for ((samples, symbols), &noise) in fields.zip(reception.noise_power) {
            let mut sum = 0.0;
            for (symbol, bins) in symbols.chunks_exact_mut(self.stride).enumerate() {
                let start = symbol * shape.samples() + shape.prefix - reception.advance;
                // The samples taken from the prefix go to the end, which keeps the time origin.
                let (early, rest) =
                    samples[start..start + shape.body].split_at(reception.advance % shape.body);
                bins[..rest.len()].copy_from_slice(rest);
                bins[rest.len()..shape.body].copy_from_slice(early);
                let symbol = &samples[symbol * shape.samples()..];
                for (early, weight) in blended_ends(plan, reception.advance) {
                    let place = (early + shape.body - shape.prefix % shape.body) % shape.body;
                    bins[place] =
                        symbol[early] * weight + symbol[early + shape.body] * (1.0 - weight);
                }
                sum += energy(self.level, bins);
                self.fft.in_place(&mut bins[..shape.body]);
            }
            let power = sum / (plan.symbols * shape.body) as f32;
            self.levels.push(Levels {
                power,
                noise: noise.max(LEAST_NOISE_SHARE * power).max(LEAST_NOISE),
            });
        }
    }

    fn remove_clock_drift(&mut self, plan: &PilotPlan) {
        let body = plan.shape.body;
        for (row, bins) in self.symbols.chunks_exact_mut(self.stride).enumerate() {
            let turns = -self.tracker.slope * self.tracker.time(row % plan.symbols) / TAU;
            let (positive, negative) = bins[..body].split_at_mut(body / 2);
            rotate(self.level, positive, 0.0, turns);
            rotate(self.level, negative, -turns * negative.len() as f64, turns);
        }
    }

    fn combine(&mut self, plan: &PilotPlan) {
        let (stride, symbols) = (self.stride, plan.symbols);
        let scale = 1.0 / (symbols * plan.shape.body) as f32;
        self.weights.clear();
        for cover in self.covers.iter().chain([&plan.shared.cover]) {
            let phases = (0..symbols).map(|symbol| self.tracker.phase(symbol) as f32);
            self.weights.extend(
                cover
                    .iter()
                    .zip(phases)
                    .map(|(c, phase)| c.conj() * Complex::from_polar(scale, -phase)),
            );
        }
        let (weights, shared_weights) = self.weights.split_at(self.covers.len() * symbols);

        self.despread.resize(self.levels.len() * self.covers.len() * stride, Complex::ZERO);
        let outputs = self.despread.chunks_exact_mut(self.covers.len() * stride);
        for (rows, despread) in self.symbols.chunks_exact(symbols * stride).zip(outputs) {
            combine(self.level, stride, rows, weights, despread);
            for &(bin, cover) in &self.lone {
                let column = rows[bin..].iter().step_by(stride);
                despread[cover * stride + bin] =
                    column.zip(shared_weights).map(|(value, weight)| value * weight).sum();
            }
        }
    }
}

/// The samples at the start of a symbol's transform that are blended with their twins a body later,
/// each with its own weight. What rings over from the neighbouring symbols is largest at the ends,
/// and weighs most in a shortened symbol: at 20 MHz this lowers the floor of a 1x HE-LTF by 3 dB.
pub(crate) fn blended_ends(plan: &PilotPlan, advance: usize) -> impl Iterator<Item = (usize, f32)> {
    let start = plan.shape.prefix - advance;
    let half = if plan.tones_per_bin > 1 { TAPER_SAMPLES.min(advance).min(start) } else { 0 };
    (0..2 * half).map(move |step| (start - half + step, (step as f32 + 0.5) / (2 * half) as f32))
}
