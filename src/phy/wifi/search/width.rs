//! The width that a frame's signal fields give, which the search needs before any worker.

use crate::phy::wifi::classify::Generation;
use crate::phy::wifi::eht::u_sig;
use crate::phy::wifi::legacy::LSig;
use crate::phy::wifi::preamble::Preamble;
use crate::phy::wifi::subfield::Subfield;
use crate::phy::wifi::{ht, ofdma, vht};
use crate::pilot::wifi::Bandwidth;

/// In HE-SIG-A.
const CRC: Subfield = Subfield::new(42, 4);
const IS_SINGLE_USER: Subfield = Subfield::new(0, 1);
const SINGLE_USER_WIDTH: Subfield = Subfield::new(19, 2);
const TRIGGERED_WIDTH: Subfield = Subfield::new(24, 2);
/// The codes from 4 on are punctured frames.
const MULTI_USER_WIDTH: Subfield = Subfield::new(15, 3);
const MULTI_USER_SUBCHANNELS: [usize; 8] = [1, 2, 4, 8, 4, 4, 8, 8];

#[derive(Clone, Copy)]
pub struct Width {
    pub subchannels: usize,
    /// Whether some of them may be silent.
    pub may_have_gaps: bool,
    /// That of an 802.11be frame, which says where.
    u_sig: Option<u64>,
}

impl Width {
    /// One sub-channel, if the fields give no more or fail their CRC.
    pub fn signalled(generation: Generation, preamble: &mut Preamble, l_sig: LSig) -> Self {
        let whole = |width: Bandwidth| (width.subchannels(), false);
        let u_sig = (generation == Generation::Eht).then(|| u_sig::decode(preamble)).flatten();
        let read = match generation {
            Generation::Legacy => None,
            Generation::Ht => ht::signal_word(preamble).map(ht::bandwidth).map(whole),
            Generation::Vht => ht::signal_word(preamble).map(vht::bandwidth).map(whole),
            Generation::He => he_width(preamble, l_sig),
            Generation::Eht => u_sig.map(|word| (u_sig::bandwidth(word).subchannels(), true)),
        };
        let (subchannels, may_have_gaps) = read.unwrap_or((1, false));
        Self { subchannels, may_have_gaps, u_sig }
    }

    /// A bit for each sub-channel that is known to be silent, if the fields came from the `own`-th.
    pub fn gaps(self, own: usize) -> u16 {
        self.u_sig.map_or(0, |word| u_sig::punctured(word, own))
    }
}

fn he_width(preamble: &mut Preamble, l_sig: LSig) -> Option<(usize, bool)> {
    ofdma::train_edges(preamble);
    // An extended-range frame, whose fourth symbol is rotated, has 20 MHz.
    let word = (!preamble.is_rotated(3)).then(|| preamble.decode(2..4, &ht::UNIT_20))?;
    CRC.crc_holds(word).then(|| match l_sig.length % 3 {
        1 if IS_SINGLE_USER.is_set(word) => (1 << SINGLE_USER_WIDTH.get(word), false),
        1 => (1 << TRIGGERED_WIDTH.get(word), true),
        _ => (MULTI_USER_SUBCHANNELS[MULTI_USER_WIDTH.get(word)], true),
    })
}
