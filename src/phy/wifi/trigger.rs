//! The Trigger frame, which tells stations how to send a trigger-based frame (IEEE 802.11ax-2021,
//! 9.3.1.22). 802.11ax and 802.11be each add their own subfields to the words in it.

use super::ofdma::Common;
use super::subfield::Subfield;
use crate::phy::Psdu;
use crate::pilot::wifi::Bandwidth;

/// Frame control and duration, to all stations, from a locally administered address.
const HEADER: [u8; 16] = *b"\x24\0\0\0\xff\xff\xff\xff\xff\xff\x02pilot";
const FCS_BYTES: usize = 4;
const USER_BYTES: usize = 5;
/// The identifier with which the padding starts.
const PADDING_ID: usize = 4095;

const TYPE: Subfield = Subfield::new(0, 4);
/// The length in the answer's L-SIG.
pub(super) const LENGTH: Subfield = Subfield::new(4, 12);
/// 160 MHz and more have one code.
const BANDWIDTH: Subfield = Subfield::new(18, 2);
const GUARD_AND_LTF: Subfield = Subfield::new(20, 2);
const LTF_SYMBOLS: Subfield = Subfield::new(23, 3);
const LDPC_EXTRA: Subfield = Subfield::new(27, 1);
const PADDING: Subfield = Subfield::new(34, 3);
const SPATIAL_REUSE: Subfield = Subfield::new(37, 16);

/// The station, in a user's word.
pub(super) const ID: Subfield = Subfield::new(0, 12);
pub(super) const UNIT: Subfield = Subfield::new(13, 7);
pub(super) const LDPC: Subfield = Subfield::new(20, 1);
pub(super) const MCS: Subfield = Subfield::new(21, 4);
/// A target power that means "as much as you can".
pub(super) const FULL_POWER: u64 = 127 << 32;

/// What the common word says in both generations, but for the length.
pub(super) fn common_word(common: &Common) -> u64 {
    BANDWIDTH.with(common.bandwidth.min(Bandwidth::Mhz160) as usize)
        | GUARD_AND_LTF.with(common.ltf_code())
        | LTF_SYMBOLS.with(common.ltf_symbols_code())
        | LDPC_EXTRA.with(common.ldpc_extra)
        | PADDING.with(common.padding_code())
        | SPATIAL_REUSE.with(common.spatial_reuse * 0x1111)
}

/// Adds that to what is `known`, unless the bandwidth differs or a value is reserved.
pub(super) fn read_common(word: u64, known: Common, doppler: bool) -> Option<Common> {
    let ltf = *known.format.ltf_modes().get(GUARD_AND_LTF.get(word))?;
    let mut common = Common { ltf, ldpc_extra: LDPC_EXTRA.is_set(word), ..known };
    common.set_padding(PADDING.get(word));
    common.set_ltf_symbols(LTF_SYMBOLS.get(word), doppler)?;
    (BANDWIDTH.get(word) == known.bandwidth.min(Bandwidth::Mhz160) as usize).then_some(common)
}

/// A Basic Trigger frame with its checksum.
pub(super) fn write(common: u64, users: impl Iterator<Item = u64>) -> Vec<u8> {
    let mut mpdu = [&HEADER[..], &common.to_le_bytes()].concat();
    // A Basic Trigger frame has one more octet for each user, whose zeros set no limits.
    users.for_each(|user| mpdu.extend(&user.to_le_bytes()[..=USER_BYTES]));
    mpdu.extend(crc32fast::hash(&mpdu).to_le_bytes());
    mpdu
}

/// The common word and each user's, unless the type asks for no data symbols or is unknown.
pub(super) fn read(mpdu: &[u8]) -> Option<(u64, impl Iterator<Item = u64> + '_)> {
    let body = mpdu.get(HEADER.len()..mpdu.len().checked_sub(FCS_BYTES)?)?;
    let (common, users) = body.split_first_chunk()?;
    let common = u64::from_le_bytes(*common);
    let more = match TYPE.get(common) {
        // Basic and beamforming report poll.
        0 | 1 => 1,
        // A block acknowledgement request of the usual, compressed kind.
        2 => 4,
        // Buffer status and bandwidth query report polls.
        4 | 6 => 0,
        _ => return None,
    };
    let word =
        |user: &[u8]| user[..USER_BYTES].iter().rfold(0, |word, &x| word << 8 | u64::from(x));
    let users = users.chunks_exact(USER_BYTES + more).map(word);
    Some((common, users.take_while(|&user| ID.get(user) != PADDING_ID)))
}

/// The first Trigger frame in a PSDU whose checksum holds, alone or in an A-MPDU.
pub(super) fn find(psdu: &Psdu) -> Option<&[u8]> {
    let is_trigger =
        |mpdu: &&[u8]| mpdu.first() == Some(&HEADER[0]) && crate::phy::payload::is_intact(mpdu);
    let subframe = |start: usize| {
        let [low, high, _, b'N'] = *psdu.bytes[start..].first_chunk()? else { return None };
        let word = u16::from_le_bytes([low, high]);
        psdu.bytes[start + 4..].get(..usize::from(word >> 4 | (word & 0b1100) << 10))
    };
    let subframes = (0..psdu.bytes.len()).step_by(4).filter_map(subframe);
    std::iter::once(psdu.bytes.as_slice()).chain(subframes).find(is_trigger)
}
