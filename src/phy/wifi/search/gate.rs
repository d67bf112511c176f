//! The cheap test that every sample passes: where does something stop repeating after 0.8 µs?

use std::f64::consts::TAU;

use crate::Complex;
use crate::dsp::SignalView;
use crate::kernel;
use crate::kernel::correlate::{BlockSums, block_sums};
use crate::phy::wifi::preamble::RATE_HZ;

/// A period of the L-STF at 20 MS/s.
pub const BLOCK: usize = 16;
/// The blocks over which the likeness of neighbours is averaged.
const SPAN: usize = 8;
/// An edge must be the steepest within this many blocks.
const NEIGHBOURS: usize = 4;
/// The samples that the gate needs before the first position that it tests.
pub const LOOK_BACK: usize = (SPAN + NEIGHBOURS + 1) * BLOCK;
/// Those that it needs after the last.
pub const LOOK_AHEAD: usize = (SPAN + NEIGHBOURS + 1) * BLOCK;

/// The likeness of an L-STF 2.7 dB under the noise. Noise reaches it about once a second.
const MIN_LIKENESS: f32 = 0.35;
/// A triggered recording may hold only the last three periods of an L-STF. If those are this
/// alike, they count as half of one.
const MIN_REMNANT_LIKENESS: f32 = 0.85;
/// The likeness must fall by this much, which that of a steady tone does not.
const MIN_FALL: f32 = 0.2;
/// What is left of a block without its mean counts only above this share, clear of rounding.
const ROUNDING_FLOOR: f32 = 1e-5;

/// The end of something that repeats as an L-STF does.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// Where it ends, to a block or two.
    pub position: i64,
    /// The share of the power that repeats.
    pub likeness: f32,
    /// The carrier offset, within ±625 kHz.
    pub cfo_hz: f64,
}

/// Finds edges. Each block loses its mean and is scaled by its own power, so neither a DC offset
/// nor a gain that is still settling matters.
#[derive(Default)]
pub struct Gate {
    sums: Vec<BlockSums>,
    /// For each block, its product with the next; then the mean of that over a span.
    products: Vec<Complex>,
    energies: Vec<f32>,
    likeness: Vec<f32>,
}

impl Gate {
    /// Replaces `edges` with those in `samples`, leaving out [`LOOK_BACK`] and [`LOOK_AHEAD`].
    /// The first position that it tests is called `first`.
    pub fn find(&mut self, samples: SignalView<'_>, first: i64, edges: &mut Vec<Edge>) {
        self.correlate(samples);
        self.average();
        edges.clear();
        let fall = |span: usize| self.likeness[span] - self.likeness[span + SPAN];
        for block in 0..(samples.len() - LOOK_BACK - LOOK_AHEAD) / BLOCK {
            let span = block + NEIGHBOURS;
            let is_edge = self.likeness[span] > MIN_LIKENESS
                && fall(span) > MIN_FALL
                && (1..=NEIGHBOURS)
                    .all(|by| fall(span) > fall(span - by) && fall(span) >= fall(span + by));
            if is_edge {
                edges.push(Edge {
                    position: first + (block * BLOCK) as i64,
                    likeness: self.likeness[span],
                    cfo_hz: f64::from(self.products[span].arg()) / TAU * RATE_HZ / BLOCK as f64,
                });
            }
        }
    }

    fn correlate(&mut self, samples: SignalView<'_>) {
        let pairs = samples.len() / BLOCK - 2;
        self.sums.resize(pairs + 1, BlockSums::default());
        self.products.clear();
        self.products.resize(pairs, Complex::ZERO);
        self.energies.clear();
        self.energies.resize(pairs, f32::MIN_POSITIVE);
        let share = 1.0 / BLOCK as f32;
        for channel in samples.channels() {
            block_sums(kernel::level(), channel, BLOCK, BLOCK, &mut self.sums);
            let totals = self.products.iter_mut().zip(&mut self.energies);
            for ((product, energy), (block, next)) in
                totals.zip(self.sums.iter().zip(&self.sums[1..]))
            {
                *product += block.lagged - next.sum * block.sum.conj() * share;
                let steady = (block.sum.norm_sqr() + next.sum.norm_sqr()) * share;
                *energy += ((block.energy + next.energy) * (1.0 + ROUNDING_FLOOR) - steady) / 2.0;
            }
        }
    }

    fn average(&mut self) {
        for (product, energy) in self.products.iter_mut().zip(&self.energies) {
            *product *= (energy * SPAN as f32).recip();
        }
        self.add_later(1);
        let remnant = (MIN_REMNANT_LIKENESS * 2.0 / SPAN as f32).powi(2);
        let floor = |last_two: &Complex| if last_two.norm_sqr() > remnant { 0.5 } else { 0.0 };
        self.likeness.clear();
        self.likeness.extend(self.products[SPAN - 2..].iter().map(floor));
        self.add_later(2);
        self.add_later(4);
        for (likeness, product) in self.likeness.iter_mut().zip(&self.products) {
            *likeness = likeness.max(product.norm_sqr().sqrt());
        }
    }

    /// Turns sums of `width` products into sums of twice as many.
    #[inline(always)]
    fn add_later(&mut self, width: usize) {
        let products = self.products.as_mut_slice();
        for block in 0..products.len() - width {
            products[block] += products[block + width];
        }
    }
}
