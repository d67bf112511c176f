//! The cheap test that every sample passes: where does something stop repeating after 0.8 µs?

use std::f64::consts::TAU;

use crate::dsp::SignalView;
use crate::kernel;
use crate::kernel::likeness::{Likeness, PERIOD, SPAN, Thresholds};
use crate::phy::wifi::preamble::RATE_HZ;

/// A period of the L-STF at 20 MS/s.
pub const BLOCK: usize = PERIOD;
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
    likeness: Likeness,
}

impl Gate {
    /// Replaces `edges` with those in `samples`, leaving out [`LOOK_BACK`] and [`LOOK_AHEAD`].
    /// The first position that it tests is called `first`.
    pub fn find(&mut self, samples: SignalView<'_>, first: i64, edges: &mut Vec<Edge>) {
        let thresholds = Thresholds { listed: MIN_LIKENESS, remnant: MIN_REMNANT_LIKENESS };
        let blocks = samples.len() / BLOCK;
        self.likeness.measure(kernel::level(), samples.channels(), blocks, thresholds);
        let likeness = self.likeness.values();
        let fall = |last: usize| likeness[last] - likeness[last + SPAN];
        // An edge follows the last block of the span that repeats.
        let tested = LOOK_BACK / BLOCK - 1..blocks - LOOK_AHEAD / BLOCK - 1;
        let is_edge = |last: usize| {
            tested.contains(&last)
                && fall(last) > MIN_FALL
                && (1..=NEIGHBOURS)
                    .all(|by| fall(last) > fall(last - by) && fall(last) >= fall(last + by))
        };
        let spans = self.likeness.listed().filter(|(last, _)| is_edge(*last));
        edges.clear();
        edges.extend(spans.map(|(last, product)| Edge {
            position: first + ((last - tested.start) * BLOCK) as i64,
            likeness: likeness[last],
            cfo_hz: f64::from(product.arg()) / TAU * RATE_HZ / BLOCK as f64,
        }));
    }
}
