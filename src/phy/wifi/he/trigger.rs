//! What a Trigger frame says of an HE trigger-based frame (IEEE 802.11ax-2021, 9.3.1.22.1).
//!
//! It counts 80 MHz from the primary channel, which a capture does not show. We take the lower.

use super::frame::{self, Assignment, Common};
use super::sig_b::NOBODY;
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::legacy::LSig;
use crate::phy::wifi::subfield::Subfield;
use crate::phy::wifi::trigger::{self, ID, LENGTH};
use crate::pilot::wifi::{Bandwidth, LtfMask, Ru, RuSize};

const BANDWIDTH: Subfield = Subfield::new(18, 2);
const GUARD_AND_LTF: Subfield = Subfield::new(20, 2);
const MASKED: Subfield = Subfield::new(22, 1);
const LTF_SYMBOLS: Subfield = Subfield::new(23, 3);
const STBC: Subfield = Subfield::new(26, 1);
const LDPC_EXTRA: Subfield = Subfield::new(27, 1);
const PADDING: Subfield = Subfield::new(34, 3);
const SPATIAL_REUSE: Subfield = Subfield::new(37, 16);
const DOPPLER: Subfield = Subfield::new(53, 1);
/// What the answer's HE-SIG-A is to have in its reserved bits.
const RESERVED_ONES: u64 = 0x1ff << 54;

const UPPER_SEGMENT: Subfield = Subfield::new(12, 1);
const UNIT: Subfield = Subfield::new(13, 7);
const LDPC: Subfield = Subfield::new(20, 1);
const MCS: Subfield = Subfield::new(21, 4);
const DCM: Subfield = Subfield::new(25, 1);
const FIRST_STREAM: Subfield = Subfield::new(26, 3);
const STREAMS: Subfield = Subfield::new(29, 3);
/// A target power that means "as much as you can".
const FULL_POWER: u64 = 127 << 32;

/// The code of the first unit of each size.
const FIRST_CODES: [usize; 7] = [0, 37, 53, 61, 65, 67, 68];

/// The Trigger frame that asks for a frame with `l_sig`.
pub fn write(common: &Common, users: &[Assignment], l_sig: LSig) -> Vec<u8> {
    let word = RESERVED_ONES
        | LENGTH.with(l_sig.length)
        | BANDWIDTH.with(common.bandwidth as usize)
        | GUARD_AND_LTF.with(common.ltf_code())
        | MASKED.with(common.mask.is_some())
        | LTF_SYMBOLS.with(common.ltf_symbols_code())
        | STBC.with(common.stbc)
        | LDPC_EXTRA.with(common.ldpc_extra)
        | PADDING.with(common.padding_code())
        | SPATIAL_REUSE.with(common.spatial_reuse * 0x1111)
        | DOPPLER.with(common.midamble_period.is_some());
    trigger::write(word, users.iter().map(write_user))
}

fn write_user(one: &Assignment) -> u64 {
    let (size, place) = (one.ru.size, one.ru.index - 1);
    let (is_upper, place) = match size.count_in(Bandwidth::Mhz80) {
        0 => (true, 0),
        count => (place >= count, place % count),
    };
    FULL_POWER
        | ID.with(one.id)
        | UPPER_SEGMENT.with(is_upper)
        | UNIT.with(FIRST_CODES[size as usize] + place)
        | LDPC.with(one.coding == Coding::Ldpc)
        | MCS.with(one.mcs)
        | DCM.with(one.dcm)
        | FIRST_STREAM.with(one.first_stream)
        | STREAMS.with(one.streams - 1)
}

/// The frame that `mpdu` asks for, if that is the one of which `known` and `l_sig` tell.
pub fn read(
    mpdu: &[u8],
    known: Common,
    l_sig: LSig,
    mask: LtfMask,
) -> Option<(Common, Vec<Assignment>)> {
    let (word, users) = trigger::read(mpdu)?;
    if LENGTH.get(word) != l_sig.length || BANDWIDTH.get(word) != known.bandwidth as usize {
        return None;
    }
    let mut common = Common {
        ltf: *known.format.ltf_modes().get(GUARD_AND_LTF.get(word))?,
        mask: MASKED.is_set(word).then_some(mask),
        stbc: STBC.is_set(word),
        ldpc_extra: LDPC_EXTRA.is_set(word),
        ..known
    };
    common.set_padding(PADDING.get(word));
    common.set_ltf_symbols(LTF_SYMBOLS.get(word), DOPPLER.is_set(word))?;
    let is_assigned = |&user: &u64| ID.get(user) != usize::from(NOBODY);
    let mut users: Vec<_> = users.filter(is_assigned).map(read_user).collect();
    frame::sort(&mut users);
    Some((common, users))
}

fn read_user(word: u64) -> Assignment {
    let place = FIRST_CODES.partition_point(|&first| first <= UNIT.get(word)) - 1;
    let size = RuSize::ALL[place];
    let below = UPPER_SEGMENT.get(word) * size.count_in(Bandwidth::Mhz80);
    // A unit for random access has one stream, and other things in those subfields.
    let is_random = [0, 2045].contains(&ID.get(word));
    Assignment {
        id: ID.get(word) as u16,
        ru: Ru { size, index: below + UNIT.get(word) - FIRST_CODES[place] + 1 },
        first_stream: if is_random { 0 } else { FIRST_STREAM.get(word) },
        streams: if is_random { 1 } else { STREAMS.get(word) + 1 },
        mcs: MCS.get(word) as u8,
        coding: Coding::from_bit(LDPC.is_set(word)),
        dcm: DCM.is_set(word),
        beamformed: false,
    }
}
