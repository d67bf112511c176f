//! Tells the formats apart by the symbols after L-SIG, and has each read its own signal fields.

use super::layout::Layout;
use super::legacy::{self, LSig};
use super::preamble::{Preamble, SIGNAL_START, SYMBOL};
use super::rejections::{EHT, VHT};
use super::subchannels::Subchannels;
use super::{he, ht};
use crate::phy::{Fields, Rejection};
use crate::pilot::wifi::LtfMask;

/// The samples at 20 MS/s that hold the signal fields which every sub-channel repeats.
pub(super) const HEADER_SAMPLES: usize = SIGNAL_START + 6 * SYMBOL;

/// What a generation reads a frame's signal fields from, and what it writes them to.
pub(super) struct Headers<'a> {
    /// The sub-channel in which the frame was found.
    pub preamble: &'a mut Preamble,
    pub subchannels: Subchannels<'a>,
    pub l_sig: LSig,
    /// The Trigger frame that this one may answer, or nothing.
    pub trigger: &'a [u8],
    /// The mask that a Trigger frame means if it asks for one.
    pub mask: LtfMask,
    pub fields: &'a mut Fields,
    pub layout: &'a mut Layout,
}

pub(super) fn read_headers(headers: &mut Headers<'_>) -> Result<(), Rejection> {
    let l_sig = headers.l_sig;
    headers.fields.set("l_sig_length", l_sig.length);
    if l_sig.mcs == 0 {
        if headers.preamble.repeats_l_sig() {
            return if l_sig.length.is_multiple_of(3) { Err(EHT) } else { he::read(headers) };
        } else if headers.preamble.is_rotated(1) {
            return ht::read(headers);
        } else if headers.preamble.is_rotated(2) {
            return Err(VHT);
        }
    }
    legacy::read(headers);
    Ok(())
}
