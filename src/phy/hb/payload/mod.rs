//! The payload: scrambled, LDPC-coded, and mapped at 0 to 12 bits a subcarrier.

mod code;
mod decoder;
mod encoder;
mod loading;
mod tracker;

use std::ops::Range;

pub use code::{FecRate, HbCode};
pub(super) use decoder::{Decoder, Link};
pub(super) use encoder::Encoder;
pub use loading::BitTable;

use super::format::{Format, HEADER_SEED};
use crate::Complex;
use crate::coding::{Constellation, Scrambler};
use crate::pilot::SymbolShape;
use crate::pilot::hb::{FIRST_SUBCARRIER, scrambled_ones};

/// The longest payload, in samples at the bandwidth: 84 ms at 200 MHz.
pub(super) const MOST_SAMPLES: usize = 1 << 24;
/// The data scrambler's stages above the four that the header gives.
const SCRAMBLER_BASE: u32 = 0x7F_FFF0;

/// The share of a point's power that is taken to leak into the top subcarrier.
const EDGE_LEAK: f64 = 1e-2;

/// The bits on each subcarrier.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Allocation {
    /// The same 1 to 12 on all.
    Uniform(usize),
    /// A table, which both ends must know.
    Table(BitTable),
}

/// A payload, as a header describes it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Payload {
    pub bytes: usize,
    pub code: HbCode,
    pub allocation: Allocation,
    pub scrambler_init: u32,
    pub shape: SymbolShape,
}

impl Allocation {
    pub(super) fn bits(&self, subcarrier: usize) -> usize {
        match self {
            Self::Uniform(bits) => *bits,
            Self::Table(table) => table.bits(subcarrier),
        }
    }

    /// The coded bits in a symbol of `subcarriers` subcarriers.
    pub fn symbol_bits(&self, subcarriers: usize) -> usize {
        (FIRST_SUBCARRIER..subcarriers).map(|subcarrier| self.bits(subcarrier)).sum()
    }
}

impl Payload {
    fn words(&self) -> usize {
        (8 * self.bytes).div_ceil(self.code.block_bits)
    }

    pub fn symbols(&self) -> usize {
        let coded_bits = self.words() * self.code.sent_bits();
        coded_bits.div_ceil(self.allocation.symbol_bits(self.shape.body))
    }

    pub fn samples(&self) -> usize {
        self.symbols() * self.shape.samples()
    }

    fn scrambler(&self) -> Scrambler {
        Scrambler::hb(SCRAMBLER_BASE | self.scrambler_init)
    }
}

/// `snr` on the `tone`-th of `tones` unmasked subcarriers, with what a fractional delay leaks
/// between symbols near the band's edges. No estimate of white noise shows that.
fn with_edge_leak(snr: f64, tone: usize, tones: usize) -> f64 {
    let distance = (tones - tone).min(FIRST_SUBCARRIER + tone) as f64;
    (snr.recip() + EDGE_LEAK / (distance * distance)).recip()
}

/// Neighbouring subcarriers of one constellation.
#[derive(Clone, Debug)]
struct Run {
    /// Counted from the first unmasked one.
    tones: Range<usize>,
    /// The place of their first bit in a symbol.
    first_bit: usize,
    constellation: &'static Constellation,
}

/// How a symbol's bits lie on the unmasked subcarriers.
#[derive(Clone, Debug)]
struct Mapping {
    allocation: Allocation,
    runs: Vec<Run>,
    symbol_bits: usize,
    /// What multiplies each point: its amplitude and the constellation scrambler; 0 if unused.
    factors: Vec<Complex>,
}

impl Mapping {
    fn new(format: Format, allocation: &Allocation) -> Self {
        let size = format.subcarriers;
        let bits: Vec<usize> = (FIRST_SUBCARRIER..size).map(|i| allocation.bits(i)).collect();
        let (mut runs, mut tone, mut first_bit) = (Vec::new(), 0, 0);
        for like in bits.chunk_by(|a, b| a == b) {
            if like[0] > 0 {
                let constellation = Constellation::hb(like[0]);
                runs.push(Run { tones: tone..tone + like.len(), first_bit, constellation });
            }
            (tone, first_bit) = (tone + like.len(), first_bit + like.len() * like[0]);
        }
        let is_used = |subcarrier| allocation.bits(subcarrier) > 0;
        let factors = scrambled_ones(size, HEADER_SEED, format.scrambler_advance, is_used);
        Self { allocation: allocation.clone(), runs, symbol_bits: first_bit, factors }
    }

    /// Writes the points of one symbol's `bits`, and leaves unused subcarriers as they are.
    fn map(&self, bits: &[u8], points: &mut [Complex]) {
        for Run { tones, first_bit, constellation } in &self.runs {
            constellation.map(&bits[*first_bit..], &mut points[tones.clone()]);
        }
    }

    fn demap(&self, points: &[Complex], weights: &[f32], soft: &mut [i8]) {
        for Run { tones, first_bit, constellation } in &self.runs {
            let (points, weights) = (&points[tones.clone()], &weights[tones.clone()]);
            constellation.demap(points, weights, &mut soft[*first_bit..]);
        }
    }
}
