//! The Trigger frame, which tells stations how to send a trigger-based frame (IEEE 802.11ax-2021,
//! 9.3.1.22). Each generation gives its own meaning to the words in it.

use super::subfield::Subfield;
use crate::phy::Psdu;

/// Frame control and duration, to all stations, from a locally administered address.
const HEADER: [u8; 16] = *b"\x24\0\0\0\xff\xff\xff\xff\xff\xff\x02pilot";
const FCS_BYTES: usize = 4;
const USER_BYTES: usize = 5;
/// The identifier with which the padding starts.
const PADDING_ID: usize = 4095;

const TYPE: Subfield = Subfield::new(0, 4);
/// The length in the answer's L-SIG.
pub(super) const LENGTH: Subfield = Subfield::new(4, 12);
/// The station, in a user's word.
pub(super) const ID: Subfield = Subfield::new(0, 12);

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
