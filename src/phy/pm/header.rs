//! The 24 octets of the header.

use super::Prefix;
use super::format::payload_blocks;
use super::words::HEADER_CODE;
use crate::coding::{bits, crc};
use crate::layout::{TURN_FIELDS, turn_values};
use crate::phy::{Fields, Rejection, Stage};
use crate::pilot::SymbolShape;
use crate::pilot::pm::{MOST_SLOTS, Ocr};

const OCTETS: usize = 24;
const CHECKED_BITS: usize = 176;

/// A field's name, first bit and width.
type Field = (&'static str, usize, usize);
const FRAME_TYPE: Field = ("frame_type", 0, 8);
const MCS_ID: Field = ("mcs_id", 8, 8);
/// B16-B19 of Table 42, as drafted.
const PILOT_SLOTS: Field = ("pilot_slots", 16, 4);
const PSDU_SIZE: Field = ("psdu_size", 24, 16);
const LONG_PREFIX: Field = ("long_prefix", 40, 1);

pub(super) const BAD_HEADER: Rejection = Rejection {
    reached: Stage::Synchronised,
    reason: "bad_header",
    explanation: "the header's checksum fails: the signal is too weak or distorted",
};
const UNKNOWN_FORMAT: Rejection = Rejection {
    reached: Stage::HeaderValid,
    reason: "unknown_format",
    explanation: "the header gives an unknown MCS, no pilot slot or more than eight",
};

/// What a header says of its frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Contents {
    pub ocr: Ocr,
    pub slots: usize,
    pub payload_bytes: usize,
    pub payload_prefix: Prefix,
}

impl Contents {
    pub fn payload_shape(self) -> SymbolShape {
        SymbolShape { body: self.ocr.block_chips(), prefix: self.payload_prefix.chips(self.ocr) }
    }

    /// The chips after the header.
    pub fn chips(self, pilot_prefix: Prefix) -> usize {
        let blocks = payload_blocks(self.ocr, self.payload_bytes);
        self.slots * (pilot_prefix.chips(self.ocr) + self.ocr.block_chips())
            + (blocks + usize::from(blocks > 0)) * self.payload_shape().samples()
    }

    /// The chips that last as long as one of the header's.
    pub fn chips_per_header_chip(self) -> usize {
        1 << self.ocr.index()
    }
}

/// The header's octets in the order sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Header([u8; OCTETS]);

impl Header {
    pub fn new(contents: Contents) -> Self {
        Self::in_turn(contents, 0, 0)
    }

    /// The header of frame `index`, where a round has so many `turns`.
    pub fn in_turn(contents: Contents, index: u64, turns: u8) -> Self {
        let (mut all, mut octets) = ([0; 8 * OCTETS], [0; OCTETS]);
        for ((_, start, width), value) in [
            (MCS_ID, contents.ocr.index()),
            (PILOT_SLOTS, contents.slots),
            (PSDU_SIZE, contents.payload_bytes),
            (LONG_PREFIX, usize::from(contents.payload_prefix == Prefix::Long)),
        ] {
            bits::set_field(&mut all, start, width, value as u64);
        }
        for ((_, start, width), value) in
            TURN_FIELDS.into_iter().zip(turn_values(index, turns.into()))
        {
            bits::set_field(&mut all, start, width, value);
        }
        let (checked, check) = all.split_at_mut(CHECKED_BITS);
        check.copy_from_slice(&crc::crc16(checked));
        bits::pack(&all, &mut octets);
        Self(octets)
    }

    /// The header in the bits that were received, if its checksum holds.
    pub fn decode(received: &[u8]) -> Option<Self> {
        let mut header = Self([0; OCTETS]);
        HEADER_CODE.decode(received, &mut header.0);
        let all = header.bits();
        (crc::crc16(&all[..CHECKED_BITS]) == all[CHECKED_BITS..]).then_some(header)
    }

    pub fn encode(self, sent: &mut Vec<u8>) {
        HEADER_CODE.encode(&self.0, sent);
    }

    pub fn pack(self) -> [u64; 3] {
        bytemuck::cast(self.0)
    }

    pub fn unpack(words: [u64; 3]) -> Self {
        Self(bytemuck::cast(words))
    }

    pub fn contents(self) -> Result<Contents, Rejection> {
        let slots = self.field(PILOT_SLOTS);
        let ocr = Ocr::from_index(self.field(MCS_ID)).filter(|_| (1..=MOST_SLOTS).contains(&slots));
        Ok(Contents {
            ocr: ocr.ok_or(UNKNOWN_FORMAT)?,
            slots,
            payload_bytes: self.field(PSDU_SIZE),
            payload_prefix: [Prefix::Short, Prefix::Long][self.field(LONG_PREFIX)],
        })
    }

    pub fn describe(self, fields: &mut Fields) {
        for field in [FRAME_TYPE, MCS_ID, PILOT_SLOTS, PSDU_SIZE, LONG_PREFIX] {
            fields.set(field.0, self.field(field));
        }
        for field in TURN_FIELDS.into_iter().filter(|_| self.is_in_turns()) {
            fields.set(field.0, self.field(field));
        }
    }

    pub fn is_in_turns(self) -> bool {
        self.field(TURN_FIELDS[1]) > 0
    }

    fn field(self, (_, start, width): Field) -> usize {
        bits::field(&self.bits(), start, width) as usize
    }

    fn bits(self) -> [u8; 8 * OCTETS] {
        let mut all = [0; 8 * OCTETS];
        bits::unpack(&self.0, &mut all);
        all
    }
}
