//! Separates transmitters whose covers differ from tone to tone: least squares on each tone.

use super::leak;
use crate::Complex;
use crate::kernel::samples::{narrow, widen};
use crate::pilot::{PilotPlan, Unmixing};

/// The weights of every measured tone of every transmitter.
pub(super) struct ToneSolver {
    /// The transmitter and the bin of each.
    places: Vec<(usize, usize)>,
    /// `[place, symbol]`: they give the channel times the pilot's value.
    weights: Vec<Complex>,
    /// Each symbol's phase, undone.
    turns: Vec<Complex>,
}

impl ToneSolver {
    pub fn new(plan: &PilotPlan) -> Self {
        let (mut places, mut weights) = (Vec::new(), Vec::new());
        let scale = (plan.shape.body as f32).recip();
        for position in 0..plan.tones.len() {
            let Some(bin) = plan.bin(position) else { continue };
            let senders = || (0..plan.sequences.len()).filter(|&tx| plan.is_measured(tx, position));
            let column = |tx| plan.cover(tx, position).iter().copied().map(widen).collect();
            let unmixing = Unmixing::new(plan.symbols, &senders().map(column).collect::<Vec<_>>());
            for (sender, tx) in senders().enumerate() {
                places.push((tx, bin));
                weights.extend(unmixing.weights(sender).into_iter().map(|w| narrow(w) * scale));
            }
        }
        // The empty bins that show what leaks at the band edge are weighed as the top tone is.
        let guard = leak::guard(plan);
        for tx in 0..plan.sequences.len() {
            let Some(top) = places.iter().rposition(|place| place.0 == tx) else { continue };
            for &(bin, _) in &guard {
                places.push((tx, bin));
                weights.extend_from_within(top * plan.symbols..(top + 1) * plan.symbols);
            }
        }
        Self { places, weights, turns: vec![Complex::ONE; plan.symbols] }
    }

    /// Takes the phase of each symbol of the field that comes next.
    pub fn follow(&mut self, phase: impl Fn(usize) -> f64) {
        for (symbol, turn) in self.turns.iter_mut().enumerate() {
            *turn = Complex::cis(-phase(symbol) as f32);
        }
    }

    /// Writes the measured bins of `[tx, bin]` from one receiver's `[symbol, bin]`.
    pub fn solve(&self, symbols: &[Complex], stride: usize, despread: &mut [Complex]) {
        for (&(tx, bin), weights) in self.places.iter().zip(self.weights.chunks(self.turns.len())) {
            let column = symbols[bin..].iter().step_by(stride).zip(&self.turns);
            despread[tx * stride + bin] =
                column.zip(weights).map(|((y, turn), w)| y * turn * w).sum();
        }
    }
}
