//! What the search tells a worker in the first word of a candidate's header.

use crate::phy::Candidate;
use crate::phy::wifi::band::SUBCHANNEL_HZ;
use crate::phy::wifi::legacy::LSig;
use crate::phy::wifi::subfield::Subfield;

/// The bits of that word.
pub(super) const WORD_BITS: u32 = 32;
const L_SIG: Subfield = Subfield::new(0, LSig::BITS as u32);
const DOUBLINGS: Subfield = Subfield::new(24, 4);
const INDEX: Subfield = Subfield::new(28, 4);

/// The sub-channel in which a frame was found, among all of the frame's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// A power of two.
    pub subchannels: usize,
    /// From 0 at the lowest.
    pub index: usize,
}

impl Place {
    /// That of a frame of 20 MHz.
    pub(super) const ALONE: Self = Self { subchannels: 1, index: 0 };

    pub fn of(candidate: &Candidate) -> Self {
        let word = candidate.header[0];
        Self { subchannels: 1 << DOUBLINGS.get(word), index: INDEX.get(word) }
    }

    pub(super) fn word(self, l_sig: LSig) -> u64 {
        l_sig.bits() | DOUBLINGS.with(self.subchannels.ilog2() as usize) | INDEX.with(self.index)
    }

    pub(super) fn width_hz(self) -> f64 {
        self.subchannels as f64 * SUBCHANNEL_HZ
    }

    /// The centre of the frame, if that of this sub-channel is `found_hz`.
    pub fn centre_hz(self, found_hz: f64) -> f64 {
        found_hz + self.width_hz() / 2.0 - (self.index as f64 + 0.5) * SUBCHANNEL_HZ
    }

    /// Whether a tone of the frame's L-STF lies so near the stream's centre as to look like DC.
    pub fn has_tone_at_dc(self, found_hz: f64) -> bool {
        let distance_hz =
            |index: usize| found_hz + (index as f64 - self.index as f64) * SUBCHANNEL_HZ;
        (0..self.subchannels).any(|index| (0.6e6..8.2e6).contains(&distance_hz(index).abs()))
    }
}

/// The L-SIG that the search read.
pub fn l_sig_of(candidate: &Candidate) -> Option<LSig> {
    LSig::from_bits(L_SIG.get(candidate.header[0]) as u64)
}
