//! What a Trigger frame says of an EHT trigger-based frame.
//!
//! It counts 80 MHz from the primary channel, which a capture does not show. We take the lowest.

use crate::phy::wifi::data::Coding;
use crate::phy::wifi::legacy::LSig;
use crate::phy::wifi::ofdma::content::NOBODY;
use crate::phy::wifi::ofdma::{self, Assignment, Common};
use crate::phy::wifi::subfield::Subfield;
use crate::phy::wifi::trigger::{self, FULL_POWER, ID, LDPC, LENGTH, MCS, UNIT};
use crate::pilot::wifi::{Bandwidth, Ru, RuSize};

/// Both are 0 where all stations are to answer with 802.11be.
const HE_ANSWERS: Subfield = Subfield::new(54, 1);
const NO_SPECIAL_USER: Subfield = Subfield::new(55, 1);
const RESERVED_ONES: u64 = 0x7f << 56;

/// The first user's word, which holds more of what is common.
mod special {
    use super::Subfield;
    pub const ID: usize = 2007;
    /// 1 for 160 MHz, and 2 or 3 for 320 MHz.
    pub const WIDENING: Subfield = Subfield::new(15, 2);
    pub const SPATIAL_REUSE: Subfield = Subfield::new(17, 8);
    /// What the answer's U-SIG is to have in its spare bits.
    pub const SPARE_ONES: u64 = 0xfff << 25;
}

/// The two bits of the place of a unit's 80 MHz.
const UPPER_80: Subfield = Subfield::new(12, 1);
const UPPER_160: Subfield = Subfield::new(39, 1);
const FIRST_STREAM: Subfield = Subfield::new(26, 4);
const STREAMS: Subfield = Subfield::new(30, 2);

/// The code of the first unit of each size, and the first that is reserved.
const FIRST_CODES: [usize; 17] =
    [0, 37, 53, 61, 65, 67, 68, 69, 70, 82, 90, 94, 96, 100, 104, 105, 107];

/// The Trigger frame that asks for a frame with `l_sig`.
pub fn write(common: &Common, users: &[Assignment], l_sig: LSig) -> Vec<u8> {
    let special = special::SPARE_ONES
        | ID.with(special::ID)
        | special::WIDENING.with((common.bandwidth as usize).saturating_sub(2))
        | special::SPATIAL_REUSE.with(common.spatial_reuse * 0x11);
    // The length is that of an HE frame of the same duration.
    let word = RESERVED_ONES | LENGTH.with(l_sig.length - 2) | trigger::common_word(common);
    trigger::write(word, std::iter::once(special).chain(users.iter().map(write_user)))
}

fn write_user(one: &Assignment) -> u64 {
    let size = one.ru.size as usize;
    let codes = FIRST_CODES[size]..FIRST_CODES[size + 1];
    let mut places = (0..4).rev().flat_map(|block| codes.clone().map(move |code| (code, block)));
    let (code, block) = (places.find(|&(code, block)| unit(code, block) == Some(one.ru)))
        .expect("every unit has a code");
    FULL_POWER
        | ID.with(one.id)
        | UPPER_80.with(block % 2)
        | UPPER_160.with(block / 2)
        | UNIT.with(code)
        | LDPC.with(one.coding == Coding::Ldpc)
        | MCS.with(one.mcs)
        | FIRST_STREAM.with(one.first_stream)
        | STREAMS.with(one.streams - 1)
}

/// The unit that `code` names, with the number `block` in the two bits beside it.
fn unit(code: usize, block: usize) -> Option<Ru> {
    let place = FIRST_CODES.partition_point(|&first| first <= code) - 1;
    let (size, within) = (*RuSize::ALL.get(place)?, code - FIRST_CODES[place]);
    let before = match size {
        RuSize::Tones2x996 => block / 2,
        RuSize::Tones4x996 => 0,
        RuSize::Tones2x996And484 if within >= [4, 2, 2, 4][block] => return None,
        RuSize::Tones2x996And484 => [0, 4, 6, 8][block],
        _ => block * (FIRST_CODES[place + 1] - FIRST_CODES[place]),
    };
    Some(Ru { size, index: before + within + 1 })
}

/// The frame that `mpdu` asks for, if that is the one of which `known` and `l_sig` tell.
pub fn read(mpdu: &[u8], known: Common, l_sig: LSig) -> Option<(Common, Vec<Assignment>)> {
    let (word, mut users) = trigger::read(mpdu)?;
    let special = users.next().filter(|&first| ID.get(first) == special::ID)?;
    if NO_SPECIAL_USER.is_set(word)
        || HE_ANSWERS.is_set(word)
        || LENGTH.get(word).next_multiple_of(3) != l_sig.length
        || (special::WIDENING.get(special) >= 2) != (known.bandwidth == Bandwidth::Mhz320)
    {
        return None;
    }
    let common = trigger::read_common(word, known, false)?;
    let is_assigned = |&user: &u64| ID.get(user) != usize::from(NOBODY);
    let mut users = users.filter(is_assigned).map(read_user).collect::<Option<Vec<_>>>()?;
    ofdma::sort(&mut users);
    Some((common, users))
}

fn read_user(word: u64) -> Option<Assignment> {
    let ru = unit(UNIT.get(word), 2 * UPPER_160.get(word) + UPPER_80.get(word))?;
    Some(Assignment {
        id: ID.get(word) as u16,
        first_stream: FIRST_STREAM.get(word),
        streams: STREAMS.get(word) + 1,
        coding: Coding::from_bit(LDPC.is_set(word)),
        ..Assignment::plain(ru).with_eht_mcs(MCS.get(word) as u8)
    })
}
