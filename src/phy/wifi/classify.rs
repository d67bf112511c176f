//! Tells the formats apart by the symbols after L-SIG, and has each read its own signal fields.

use super::layout::Layout;
use super::legacy::{self, LSig};
use super::preamble::{Preamble, SIGNAL_START, SYMBOL};
use super::rejections::{EHT, VHT};
use super::{he, ht};
use crate::phy::{Fields, Rejection};

/// The samples at 20 MS/s that hold the signal fields of every format that is read.
pub(super) const HEADER_SAMPLES: usize = SIGNAL_START + 4 * SYMBOL;

/// Reads the headers of the frame in `preamble` into `header`.
pub(super) fn read_headers(
    preamble: &mut Preamble,
    l_sig: LSig,
    header: &mut Fields,
) -> Result<Layout, Rejection> {
    header.set("l_sig_length", l_sig.length);
    if l_sig.mcs != 0 {
        Ok(legacy::layout(l_sig, header))
    } else if preamble.repeats_l_sig() {
        if l_sig.length.is_multiple_of(3) { Err(EHT) } else { he::read(preamble, l_sig, header) }
    } else if preamble.is_rotated(1) {
        ht::read(preamble, l_sig, header)
    } else if preamble.is_rotated(2) {
        Err(VHT)
    } else {
        Ok(legacy::layout(l_sig, header))
    }
}
