//! The little of the MAC that a PHY needs: checksums, A-MPDU delimiters and a test frame.

mod announcement;
mod header;

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::coding::{bits, crc};
use crate::phy::{Frame, Mpdu};
pub(super) use announcement::{Announcements, LENGTH_SAMPLES, mark_ndp};

const DELIMITER_BYTES: usize = 4;
const FCS_BYTES: usize = 4;
/// The shortest A-MPDU whose checksum covers something.
pub(super) const MIN_AGGREGATE_BYTES: usize = DELIMITER_BYTES + 1 + FCS_BYTES;
/// A subframe of this length keeps its MPDU under the standard's 11,454 octets.
const MAX_SUBFRAME_BYTES: usize = 11_448;

/// The header of a test MPDU: QoS data with no acknowledgement, to all stations, from a locally
/// administered address.
const TEST_HEADER: [u8; 26] = *b"\x88\0\0\0\xff\xff\xff\xff\xff\xff\x02pilot\x02pilot\0\0\x20\0";
const SEQUENCE_CONTROL: usize = 22;

/// How a PSDU holds its MPDUs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Packing {
    /// It is one MPDU.
    Single,
    /// It is an A-MPDU.
    Aggregate,
}

/// What the checksums of a PSDU say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Verdict {
    /// The MPDUs that were found.
    pub mpdus: usize,
    /// Those whose FCS holds.
    pub good_mpdus: usize,
    /// Whether a delimiter was damaged, so that an MPDU may have been missed.
    pub bad_delimiter: bool,
}

impl Verdict {
    /// Checks `psdu`, and gives `found` the place of each MPDU and whether its FCS holds.
    pub fn of(psdu: &[u8], packing: Packing, mut found: impl FnMut(Range<usize>, bool)) -> Self {
        let mut verdict = Self::default();
        let mut count = |place: Range<usize>| {
            let ok = fcs_holds(&psdu[place.clone()]);
            verdict.mpdus += 1;
            verdict.good_mpdus += usize::from(ok);
            found(place, ok);
        };
        match packing {
            Packing::Single => count(0..psdu.len()),
            Packing::Aggregate => verdict.bad_delimiter = !split_aggregate(psdu, count),
        }
        verdict
    }

    pub fn is_ok(self) -> bool {
        self.mpdus > 0 && self.good_mpdus == self.mpdus && !self.bad_delimiter
    }
}

/// Checks the last PSDU of `frame` and lists its MPDUs. The frame's first good one names it.
pub(super) fn check(frame: &mut Frame, packing: Packing) -> Verdict {
    let Frame { psdus, mpdus, details, .. } = frame;
    let place = psdus.len() - 1;
    let psdu = &mut psdus[place];
    let verdict = Verdict::of(&psdu.bytes, packing, |octets, ok| {
        mpdus.push(Mpdu { psdu: place, offset: octets.start, length: octets.len(), ok });
        if ok && details.get(header::FRAME_TYPE).is_none() {
            header::describe(&psdu.bytes[octets.start..octets.end - FCS_BYTES], details);
        }
    });
    psdu.ok = verdict.is_ok();
    verdict
}

fn fcs_holds(mpdu: &[u8]) -> bool {
    mpdu.split_last_chunk::<FCS_BYTES>()
        .is_some_and(|(body, fcs)| !body.is_empty() && crc32fast::hash(body).to_le_bytes() == *fcs)
}

/// Gives `found` the place of each MPDU, and says whether all delimiters were sound.
fn split_aggregate(psdu: &[u8], mut found: impl FnMut(Range<usize>)) -> bool {
    let (mut at, mut is_sound) = (0, true);
    while let Some(head) = psdu.get(at..).and_then(<[u8]>::first_chunk::<DELIMITER_BYTES>) {
        let word = u16::from_le_bytes([head[0], head[1]]);
        let length = usize::from(word >> 4 | (word & 0b1100) << 10);
        at += DELIMITER_BYTES;
        if head[3] != b'N' || *head != seal(word) || at + length > psdu.len() {
            is_sound = false;
        } else if length > 0 {
            found(at..at + length);
            at += length.next_multiple_of(4);
        } else if word & 1 == 1 {
            // Only padding follows an empty delimiter that marks the end.
            break;
        }
    }
    is_sound
}

fn delimiter(length: usize, end_of_frame: bool) -> [u8; DELIMITER_BYTES] {
    seal((length << 4 | length >> 10 & 0b1100) as u16 | u16::from(end_of_frame))
}

/// Adds the CRC and the signature to the first two octets of a delimiter.
fn seal(word: u16) -> [u8; DELIMITER_BYTES] {
    let ([low, high], mut covered, mut check) = (word.to_le_bytes(), [0; 16], [0]);
    bits::unpack(&[low, high], &mut covered);
    bits::pack(&crc::crc8(&covered), &mut check);
    [low, high, check[0], b'N']
}

/// Pads an A-MPDU to `bytes` octets, with empty delimiters where they fit.
pub(super) fn pad_aggregate(psdu: &mut Vec<u8>, bytes: usize) {
    psdu.resize(psdu.len().next_multiple_of(4).min(bytes), 0);
    let empty = delimiter(0, true);
    while psdu.len() + DELIMITER_BYTES <= bytes {
        psdu.extend(empty);
    }
    psdu.resize(bytes, 0);
}

/// Writes an A-MPDU of exactly `bytes` octets (0, or [`MIN_AGGREGATE_BYTES`] and more) of random
/// data, in as few MPDUs as will hold it.
pub(super) fn test_aggregate(seed: u64, index: u64, bytes: usize, psdu: &mut Vec<u8>) {
    let mut random =
        Xoshiro256PlusPlus::seed_from_u64(seed ^ index.wrapping_mul(0xd134_2543_de82_ef95));
    psdu.resize(bytes, 0);
    random.fill_bytes(psdu);
    let count = bytes.div_ceil(MAX_SUBFRAME_BYTES);
    let mut rest = psdu.as_mut_slice();
    for done in 0..count {
        let left = count - done;
        let (subframe, after) = rest.split_at_mut(subframe_bytes(rest.len(), left));
        let (head, mpdu) = subframe.split_at_mut(DELIMITER_BYTES);
        head.copy_from_slice(&delimiter(mpdu.len(), count == 1));
        finish_test_mpdu(mpdu, (index as usize).wrapping_mul(count).wrapping_add(done));
        rest = after;
    }
}

/// The length of the first of `count` subframes that share `bytes` octets.
fn subframe_bytes(bytes: usize, count: usize) -> usize {
    if count <= 1 { bytes } else { bytes / count / 4 * 4 }
}

/// Where the frame body of the first MPDU lies in a test aggregate of `bytes` octets.
pub(super) fn first_body(bytes: usize) -> Range<usize> {
    let end = subframe_bytes(bytes, bytes.div_ceil(MAX_SUBFRAME_BYTES)).saturating_sub(FCS_BYTES);
    (DELIMITER_BYTES + TEST_HEADER.len()).min(end)..end
}

/// Puts `data`, which is as long, in the place of that body, and corrects the FCS.
pub(super) fn replace_first_body(psdu: &mut [u8], data: &[u8]) {
    let body = first_body(psdu.len());
    if !body.is_empty() {
        psdu[body.clone()].copy_from_slice(data);
        let fcs = crc32fast::hash(&psdu[DELIMITER_BYTES..body.end]);
        psdu[body.end..][..FCS_BYTES].copy_from_slice(&fcs.to_le_bytes());
    }
}

fn finish_test_mpdu(mpdu: &mut [u8], sequence_number: usize) {
    let (body, fcs) = mpdu.split_at_mut(mpdu.len() - FCS_BYTES);
    if let Some(header) = body.first_chunk_mut() {
        *header = TEST_HEADER;
        let control = (sequence_number as u16) << 4;
        header[SEQUENCE_CONTROL..][..2].copy_from_slice(&control.to_le_bytes());
    }
    fcs.copy_from_slice(&crc32fast::hash(body).to_le_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    fn padded(bytes: usize, padding: usize) -> Vec<u8> {
        let mut psdu = Vec::new();
        test_aggregate(1, 2, bytes, &mut psdu);
        assert_eq!(psdu.len(), bytes);
        replace_first_body(&mut psdu, &vec![7; first_body(bytes).len()]);
        pad_aggregate(&mut psdu, bytes + padding);
        psdu
    }

    #[test]
    fn a_test_aggregate_of_any_length_holds_with_any_padding() {
        for bytes in (MIN_AGGREGATE_BYTES..60).chain(11_440..11_460).chain([100_001]) {
            for padding in 0..10 {
                let verdict = Verdict::of(&padded(bytes, padding), Packing::Aggregate, |_, _| ());
                assert!(verdict.is_ok(), "{bytes} + {padding}");
                assert_eq!(verdict.mpdus, bytes.div_ceil(MAX_SUBFRAME_BYTES));
            }
        }
    }

    #[test]
    fn damage_fails_the_psdu_and_spares_the_other_mpdus() {
        for place in [0, 2, 3, 100, 15_000, 29_999] {
            let mut psdu = padded(30_000, 12);
            psdu[place] ^= 0x10;
            let verdict = Verdict::of(&psdu, Packing::Aggregate, |_, _| ());
            assert_eq!((verdict.is_ok(), verdict.good_mpdus), (false, 2), "octet {place}");
        }
    }

    #[test]
    fn a_psdu_with_nothing_to_check_is_not_good() {
        assert!(!Verdict::of(&[0; 4], Packing::Single, |_, _| ()).is_ok());
        assert!(!Verdict::of(&delimiter(0, true), Packing::Aggregate, |_, _| ()).is_ok());
    }
}
