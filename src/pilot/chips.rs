//! The pilot plan of a single-carrier PHY: which chips each transmitter sends in which slot.

use super::SymbolShape;

/// What one transmitter sends. It is silent in every other slot.
#[derive(Clone, Debug, PartialEq)]
pub struct ChipSequence {
    /// The OFE index.
    pub transmitter: u32,
    /// Its slot, from 0.
    pub slot: usize,
    /// -1 or +1 for each chip of a slot's body.
    pub chips: Vec<i8>,
}

/// A training field of slots, in each of which several transmitters send rectangular chips at once.
#[derive(Clone, Debug, PartialEq)]
pub struct ChipPlan {
    /// Names the set of a run that holds its estimates: lower case, digits and `-`.
    pub name: String,
    /// Chips a second.
    pub chip_rate_hz: f64,
    /// The samples for which the transmitter holds each chip.
    pub samples_per_chip: usize,
    /// The value of a chip of +1.
    pub amplitude: f32,
    /// The body and the cyclic prefix of a slot, in chips.
    pub shape: SymbolShape,
    /// The number of slots. Some may be empty.
    pub slots: usize,
    /// What each transmitter sends.
    pub sequences: Vec<ChipSequence>,
}

impl ChipPlan {
    /// The transmitter's sample rate.
    pub fn sample_rate_hz(&self) -> f64 {
        self.chip_rate_hz * self.samples_per_chip as f64
    }

    /// The length of the whole field in chips.
    pub fn chips(&self) -> usize {
        self.slots * self.shape.samples()
    }

    /// The length of the whole field in the transmitter's samples.
    pub fn samples(&self) -> usize {
        self.chips() * self.samples_per_chip
    }

    /// The places in `sequences` of those that are sent in `slot`.
    pub fn senders(&self, slot: usize) -> impl Iterator<Item = usize> + '_ {
        (0..self.sequences.len()).filter(move |&tx| self.sequences[tx].slot == slot)
    }

    /// The values that the `tx`-th transmitter sends in its slot, prefix first.
    pub fn slot_values(&self, tx: usize) -> impl Iterator<Item = f32> + '_ {
        let chips = &self.sequences[tx].chips;
        let prefix = &chips[chips.len() - self.shape.prefix..];
        prefix.iter().chain(chips).map(|&chip| f32::from(chip) * self.amplitude)
    }
}
