//! Tells the formats apart by the symbols after L-SIG, and has each read its own signal fields.

use super::layout::Layout;
use super::legacy::{self, LSig};
use super::preamble::{Preamble, SIGNAL_START, SYMBOL};
use super::search::Place;
use super::subchannels::Subchannels;
use super::{eht, he, ht, vht};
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
    /// Which of its sub-channels that is.
    pub place: Place,
    /// The Trigger frame that this one may answer, or nothing.
    pub trigger: &'a [u8],
    /// The mask that a Trigger frame means if it asks for one.
    pub mask: LtfMask,
    pub fields: &'a mut Fields,
    pub layout: &'a mut Layout,
}

/// The amendment that a frame follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Generation {
    Legacy,
    Ht,
    Vht,
    He,
    Eht,
}

impl Generation {
    pub fn of(preamble: &mut Preamble, l_sig: LSig) -> Self {
        if l_sig.mcs != 0 {
            Self::Legacy
        } else if preamble.repeats_l_sig() {
            if l_sig.length.is_multiple_of(3) { Self::Eht } else { Self::He }
        } else if preamble.is_rotated(1) {
            Self::Ht
        } else if preamble.is_rotated(2) {
            Self::Vht
        } else {
            Self::Legacy
        }
    }
}

pub(super) fn read_headers(headers: &mut Headers<'_>) -> Result<(), Rejection> {
    headers.fields.set("l_sig_length", headers.l_sig.length);
    match Generation::of(headers.preamble, headers.l_sig) {
        Generation::Legacy => legacy::read(headers),
        Generation::Ht => ht::read(headers)?,
        Generation::Vht => vht::read(headers)?,
        Generation::He => he::read(headers)?,
        Generation::Eht => eht::read(headers)?,
    }
    Ok(())
}
