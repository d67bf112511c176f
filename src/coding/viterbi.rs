//! The soft-decision decoder of the convolutional code.

use std::sync::OnceLock;

use super::{Rate, bcc};
use crate::kernel::{
    self,
    trellis::{Inverse, MEMORY, Trellis},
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
        // A path that contradicts no soft bit costs nothing, so the search could find no better.
        let is_clean = inverse(rate).undo(kernel::level(), soft, bits);
        let has_tail = || bits.iter().rev().take(MEMORY).all(|&bit| bit == 0);
        if is_clean && (ending == Ending::BestState || has_tail()) {
            return;
        }
        // Six erased steps lead from the best state to every state, so to state 0.
        let steps = bits.len() + if ending == Ending::BestState { MEMORY } else { 0 };
        self.trellis.decode(kernel::level(), soft, bcc::kept(rate), steps, bits);
    }
}

fn inverse(rate: Rate) -> &'static Inverse {
    static ALL: [OnceLock<Inverse>; 4] = [const { OnceLock::new() }; 4];
    ALL[rate as usize].get_or_init(|| Inverse::new(bcc::kept(rate)))
}
