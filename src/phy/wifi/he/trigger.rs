//! What a Trigger frame says of an HE trigger-based frame (IEEE 802.11ax-2021, 9.3.1.22.1).
//!
//! It counts 80 MHz from the primary channel, which a capture does not show. We take the lower.

use crate::phy::wifi::data::Coding;
use crate::phy::wifi::legacy::LSig;
use crate::phy::wifi::ofdma::content::NOBODY;
use crate::phy::wifi::ofdma::{self, Assignment, Common};
use crate::phy::wifi::subfield::Subfield;
use crate::phy::wifi::trigger::{self, FULL_POWER, ID, LDPC, LENGTH, MCS, UNIT};
use crate::pilot::wifi::{Bandwidth, LtfMask, Ru, RuSize};

const MASKED: Subfield = Subfield::new(22, 1);
const STBC: Subfield = Subfield::new(26, 1);
const DOPPLER: Subfield = Subfield::new(53, 1);
/// What the answer's HE-SIG-A is to have in its reserved bits.
const RESERVED_ONES: u64 = 0x1ff << 54;

const UPPER_SEGMENT: Subfield = Subfield::new(12, 1);
const DCM: Subfield = Subfield::new(25, 1);
const FIRST_STREAM: Subfield = Subfield::new(26, 3);
const STREAMS: Subfield = Subfield::new(29, 3);

/// The code of the first unit of each size.
const FIRST_CODES: [usize; 7] = [0, 37, 53, 61, 65, 67, 68];

/// The Trigger frame that asks for a frame with `l_sig`.
pub fn write(common: &Common, users: &[Assignment], l_sig: LSig) -> Vec<u8> {
    let word = RESERVED_ONES
        | LENGTH.with(l_sig.length)
        | trigger::common_word(common)
        | MASKED.with(common.mask.is_some())
        | STBC.with(common.stbc)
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
    if LENGTH.get(word) != l_sig.length {
        return None;
    }
    let common = Common {
        mask: MASKED.is_set(word).then_some(mask),
        stbc: STBC.is_set(word),
        ..trigger::read_common(word, known, DOPPLER.is_set(word))?
    };
    let is_assigned = |&user: &u64| ID.get(user) != usize::from(NOBODY);
    let mut users: Vec<_> = users.filter(is_assigned).map(read_user).collect();
    ofdma::sort(&mut users);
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
