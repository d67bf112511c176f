//! The soft-decision decoder of the convolutional code.

use super::{Rate, bcc};
use crate::kernel::{
    self,
    trellis::{MEMORY, Trellis},
};

/// What is known of the encoder's last state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The last six bits are zeros.
    ZeroTail,
    /// Nothing: the likeliest path wins.
    BestState,
}

/// A Viterbi decoder. It keeps its memory from one call to the next.
#[derive(Clone, Debug, Default)]
pub struct Viterbi {
    trellis: Trellis,
}

impl Viterbi {
    /// A decoder that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fills `bits`, tail included, from the soft bits as they were sent. Surplus soft bits are
    /// ignored and missing ones count as erased.
    pub fn decode(&mut self, soft: &[i8], rate: Rate, ending: Ending, bits: &mut [u8]) {
        let soft = &soft[..soft.len().min(bcc::coded_length(bits.len(), rate))];
        // Six erased steps lead from the best state to every state, so to state 0.
        let steps = bits.len() + if ending == Ending::BestState { MEMORY } else { 0 };
        let decisions = self.trellis.decide(kernel::level(), soft, bcc::kept(rate), steps);
        let state = decisions[bits.len()..steps].iter().rfold(0, |state, &d| previous(state, d));
        trace_back(&decisions[..bits.len()], state, bits);
    }
}

#[inline]
fn previous(state: u32, decisions: u64) -> u32 {
    state >> 1 | (decisions.wrapping_shr(state) as u32 & 1) << (MEMORY - 1)
}

/// Follows the path that ends in `state`.
///
/// Each step waits for the last, so four quarters are traced at once, each from a guess. Paths
/// soon merge, and only the steps before the true path meets the guessed one are traced again.
fn trace_back(decisions: &[u64], mut state: u32, bits: &mut [u8]) {
    let length = bits.len() / 4;
    for step in (4 * length..bits.len()).rev() {
        bits[step] = state as u8 & 1;
        state = previous(state, decisions[step]);
    }
    let (front, back) = bits.split_at_mut(2 * length);
    let ((a, b), (c, d)) = (front.split_at_mut(length), back.split_at_mut(length));
    let bits = [a, b, c, d].map(|quarter| &mut quarter[..length]);
    let decisions = [0, 1, 2, 3].map(|quarter| &decisions[quarter * length..][..length]);
    let guess = state;
    let mut starts = [guess; 4];
    for step in (0..length).rev() {
        for quarter in 0..4 {
            bits[quarter][step] = starts[quarter] as u8 & 1;
            starts[quarter] = previous(starts[quarter], decisions[quarter][step]);
        }
    }
    for quarter in (0..4).rev() {
        let mut guessed = guess;
        for (bit, &decisions) in bits[quarter].iter_mut().zip(decisions[quarter]).rev() {
            if state == guessed {
                state = starts[quarter];
                break;
            }
            *bit = state as u8 & 1;
            (state, guessed) = (previous(state, decisions), previous(guessed, decisions));
        }
    }
}
