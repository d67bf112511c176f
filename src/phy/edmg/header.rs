//! The bits of the header: those of EDMG-Header-A for one user, with the guard in spare ones.

use super::EdmgGuard;
use super::data::Mcs;
use super::format::{Format, LONGEST_FRAME_S};
use crate::coding::bits::{field, set_field};
use crate::coding::crc::crc16;
use crate::phy::{Fields, Rejection, Stage};
use crate::pilot::edmg::Bonding;

/// The bits of a header, checksum included.
pub const BITS: usize = 128;
const CHECKED_BITS: usize = 112;

/// The first bit and the width of each field that is not zero.
const CHANNEL_BITMAP: (usize, usize) = (2, 8);
const PSDU_LENGTH: (usize, usize) = (16, 22);
const STREAMS_LESS_ONE: (usize, usize) = (38, 3);
const BASE_MCS: (usize, usize) = (41, 5);
const CHAINS_LESS_ONE: (usize, usize) = (98, 3);
/// The standard has this in the L-Header, which we do not send.
const GUARD: (usize, usize) = (110, 2);

const BAD_HEADER: Rejection = Rejection {
    reached: Stage::Synchronised,
    reason: "bad_header",
    explanation: "the header's checksum fails: the signal is too weak or distorted",
};
const UNSUPPORTED: Rejection = Rejection {
    reached: Stage::HeaderValid,
    reason: "unsupported_header",
    explanation: "the header asks for an option or a length that this receiver does not know",
};

/// A header's bits, 64 to a word, as a candidate carries them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header(pub [u64; 3]);

impl Header {
    pub fn of(format: &Format) -> Self {
        let mut bits = [0; BITS];
        for ((start, width), value) in [
            (CHANNEL_BITMAP, (1 << format.bonding.channels()) - 1),
            (PSDU_LENGTH, format.payload_bytes),
            (STREAMS_LESS_ONE, format.streams - 1),
            (BASE_MCS, format.mcs.index().into()),
            (CHAINS_LESS_ONE, format.streams - 1),
            (GUARD, format.guard as usize),
        ] {
            set_field(&mut bits, start, width, value as u64);
        }
        let check = checksum(&bits);
        bits[CHECKED_BITS..].copy_from_slice(&check);
        Self::from_bits(&bits)
    }

    pub fn from_bits(bits: &[u8; BITS]) -> Self {
        Self([field(bits, 0, 64), field(bits, 64, 64), 0])
    }

    pub fn bits(self) -> [u8; BITS] {
        std::array::from_fn(|place| (self.0[place / 64] >> (place % 64) & 1) as u8)
    }

    /// The frame that it announces.
    pub fn format(self, bonding: Bonding) -> Result<Format, Rejection> {
        let bits = self.bits();
        if bits[CHECKED_BITS..] != checksum(&bits) {
            return Err(BAD_HEADER);
        }
        let read = |(start, width)| field(&bits, start, width) as usize;
        let format = Format {
            bonding,
            streams: read(STREAMS_LESS_ONE) + 1,
            mcs: Mcs::new(read(BASE_MCS) as u8).ok_or(UNSUPPORTED)?,
            guard: *EdmgGuard::ALL.get(read(GUARD)).ok_or(UNSUPPORTED)?,
            payload_bytes: read(PSDU_LENGTH),
        };
        let is_known = Self::of(&format) == self && format.duration_s() <= LONGEST_FRAME_S;
        is_known.then_some(format).ok_or(UNSUPPORTED)
    }
}

/// Writes what a header said.
pub fn describe(format: &Format, fields: &mut Fields) {
    fields.set("bonded_channels", format.bonding.channels());
    fields.set("streams", format.streams);
    fields.set("mcs", format.mcs.index());
    fields.set("guard", format.guard.name());
    fields.set("length", format.payload_bytes);
}

fn checksum(bits: &[u8; BITS]) -> [u8; 16] {
    crc16(&bits[..CHECKED_BITS]).map(|bit| bit ^ 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::phy::edmg::EdmgSettings;

    #[test]
    fn a_damaged_header_and_an_unknown_option_are_told_apart() {
        let settings = EdmgSettings { streams: 5, payload_bytes: 9999, ..EdmgSettings::default() };
        let format = settings.format().unwrap();
        let read = |bits: &[u8; BITS]| Header::from_bits(bits).format(format.bonding);
        assert_eq!(read(&Header::of(&format).bits()), Ok(format));
        for place in 0..BITS {
            let mut bits = Header::of(&format).bits();
            bits[place] ^= 1;
            assert_eq!(read(&bits), Err(BAD_HEADER));
        }
        // Several users, STBC, MCS 22, a frame of 2 MB, and a fourth guard.
        for place in [0, 15, 45, 37, 111] {
            let mut bits = Header::of(&Format { streams: 1, ..format }).bits();
            bits[place] ^= 1;
            let check = checksum(&bits);
            bits[CHECKED_BITS..].copy_from_slice(&check);
            assert_eq!(read(&bits), Err(UNSUPPORTED), "bit {place}");
        }
    }
}
