//! A frame that has several users, several estimates, or a mapping from streams to chains.

use std::sync::Arc;

use crate::Complex;
use crate::pilot::PilotPlan;

/// What a receiver should find in a transmitter's frames.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Composition {
    /// One for each estimate that the training field gives, in their order.
    pub soundings: Vec<Sounding>,
    /// The lengths of the users' payloads, which follow each other in the framer's.
    pub payload_bytes: Vec<usize>,
    /// The samples before the frame itself: those of the frame that triggers it, and of the gap.
    pub lead_samples: usize,
    /// Whether the two halves of the chains send on different carriers, as for 80+80 MHz.
    pub is_split: bool,
}

/// The training of one estimate, which measures the channel times `mapping`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sounding {
    /// What each stream sends.
    pub plan: Arc<PilotPlan>,
    /// `[chain, stream, tone]`.
    pub mapping: Vec<Complex>,
}

impl Sounding {
    /// The factor from `stream` to `chain` on each tone.
    pub fn weights(&self, chain: usize, stream: usize) -> &[Complex] {
        let tones = self.plan.tones.len();
        &self.mapping[(chain * self.plan.sequences.len() + stream) * tones..][..tones]
    }
}
