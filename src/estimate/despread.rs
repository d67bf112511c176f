//! Separates the transmitters' cover codes: a transform for each symbol, then one sum across the
//! symbols for each code.

use std::f64::consts::TAU;
use std::ops::Range;

use super::Reception;
use super::solve::ToneSolver;
use super::tracking::Tracker;
use crate::Complex;
use crate::dsp::Fft;
use crate::kernel::Level;
use crate::kernel::aligned::Aligned;
use crate::kernel::basis::TILE;
use crate::kernel::combine::combine;
use crate::kernel::prefetch::prefetch;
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
    /// A block for each receiver, and one before them. Block `rx + 1` takes its symbols as
    /// `[symbol, bin]`. Block `rx`, which is still in the cache, then takes their sums as
    /// `[cover, bin]`: the channel times the pilot's value.
    blocks: Aligned,
    block_len: usize,
    window: Aligned,
    factors: Vec<Complex>,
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
            block_len: plan.symbols.max(covers.len()) * stride,
            covers,
            cover_of,
            solver,
            stride,
            blocks: Aligned::default(),
            window: Aligned::default(),
            factors: Vec::new(),
            levels: Vec::new(),
            tracker: Tracker::new(plan),
        }
    }

    /// The bins in which receiver `rx` hears the cover of transmitter `tx`.
    pub fn bins(&self, rx: usize, tx: usize) -> &[Complex] {
        &self.blocks[rx * self.block_len + self.cover_of[tx] * self.stride..][..self.fft.size()]
    }

    pub fn despread(&mut self, plan: &PilotPlan, reception: Reception<'_>) {
        self.transform(plan, reception);
        let body = plan.shape.body as f32;
        self.tracker.track(
            self.blocks[self.block_len..].chunks_exact(self.block_len),
            self.stride,
            self.levels.iter().map(|levels| levels.noise * body),
        );
        if self.tracker.slope != 0.0 {
            self.remove_clock_drift(plan);
        }
        self.combine(plan);
    }

    fn transform(&mut self, plan: &PilotPlan, reception: Reception<'_>) {
        let Reception { samples, advance, noise_power } = reception;
        let shape = plan.shape;
        assert!(advance <= shape.prefix, "the advance exceeds the prefix");
        assert_eq!(noise_power.len(), samples.channel_count());
        self.blocks.resize((noise_power.len() + 1) * self.block_len);
        self.window.resize(shape.body);
        self.levels.clear();
        let symbols =
            samples.channels().flat_map(|field| field[..plan.samples()].chunks(shape.samples()));
        let mut upcoming = symbols.skip(1);
        let fields = samples.channels().zip(self.blocks.chunks_exact_mut(self.block_len).skip(1));
        for ((field, block), &noise) in fields.zip(noise_power) {
            let mut sum = 0.0;
            let symbols = field[..plan.samples()].chunks(shape.samples());
            for (symbol, bins) in symbols.zip(block.chunks_exact_mut(self.stride)) {
                cut_window(plan, symbol, advance, &mut self.window);
                if let Some(next) = upcoming.next() {
                    prefetch(
                        self.level,
                        bytemuck::cast_slice(&next[shape.prefix - advance..][..shape.body]),
                    );
                }
                sum += energy(self.level, &self.window);
                self.fft.transform(&self.window, &mut bins[..shape.body]);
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
        for block in self.blocks.chunks_exact_mut(self.block_len).skip(1) {
            for (symbol, bins) in (0..plan.symbols).zip(block.chunks_exact_mut(self.stride)) {
                let turns = -self.tracker.slope * self.tracker.time(symbol) / TAU;
                let (positive, negative) = bins[..body].split_at_mut(body / 2);
                rotate(self.level, positive, 0.0, turns);
                rotate(self.level, negative, -turns * negative.len() as f64, turns);
            }
        }
    }

    fn combine(&mut self, plan: &PilotPlan) {
        let (stride, scale) = (self.stride, 1.0 / (plan.symbols * plan.shape.body) as f32);
        let factor = |symbol| Complex::from_polar(scale, -self.tracker.phase(symbol) as f32);
        self.factors.clear();
        self.factors.extend((0..plan.symbols).map(factor));
        self.solver
            .iter_mut()
            .for_each(|solver| solver.follow(|symbol| self.tracker.phase(symbol)));
        for rx in 0..self.levels.len() {
            let (sums, rest) = self.blocks[rx * self.block_len..].split_at_mut(self.block_len);
            let symbols = &rest[..plan.symbols * stride];
            if let Some(solver) = &self.solver {
                sums.fill(Complex::ZERO);
                solver.solve(symbols, stride, sums);
                continue;
            }
            combine(self.level, symbols, &self.factors, &self.covers, sums);
            for &(bin, cover) in &self.lone {
                let column = symbols[bin..].iter().step_by(stride).zip(&self.factors);
                let terms = column.zip(&plan.shared.cover);
                sums[cover * stride + bin] =
                    terms.map(|((value, factor), code)| value * factor * code.conj()).sum();
            }
        }
    }
}

/// Cuts out the samples of a symbol's transform. Those taken from the prefix go to the end, which
/// keeps the time origin.
fn cut_window(plan: &PilotPlan, symbol: &[Complex], advance: usize, window: &mut [Complex]) {
    let shape = plan.shape;
    let (early, rest) =
        symbol[shape.prefix - advance..][..shape.body].split_at(advance % shape.body);
    window[..rest.len()].copy_from_slice(rest);
    window[rest.len()..].copy_from_slice(early);
    for early in blended_ends(plan, advance) {
        let place = (early + shape.body - shape.prefix % shape.body) % shape.body;
        window[place] = blend(plan, advance, symbol, early);
    }
}

/// The samples at the start of a symbol's transform that are blended with their twins a body later.
/// What rings over from the neighbouring symbols is largest at the ends, and weighs most in a
/// shortened symbol: at 20 MHz this lowers the floor of a 1x HE-LTF by 3 dB.
pub(crate) fn blended_ends(plan: &PilotPlan, advance: usize) -> Range<usize> {
    let start = plan.shape.prefix - advance;
    let half = if plan.tones_per_bin > 1 { TAPER_SAMPLES.min(advance).min(start) } else { 0 };
    start - half..start + half
}

/// The blend of the sample `early` of those with its twin.
pub(crate) fn blend(plan: &PilotPlan, advance: usize, symbol: &[Complex], early: usize) -> Complex {
    let ends = blended_ends(plan, advance);
    let weight = ((early - ends.start) as f32 + 0.5) / ends.len() as f32;
    symbol[early] * weight + symbol[early + plan.shape.body] * (1.0 - weight)
}
