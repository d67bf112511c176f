//! The bits of a signal field, held in one word with the first bit sent lowest.

use crate::coding::{bits, crc};

/// A run of bits in a signal field.
#[derive(Clone, Copy, Debug)]
pub(super) struct Subfield {
    first: u32,
    width: u32,
}

impl Subfield {
    pub const fn new(first: u32, width: u32) -> Self {
        Self { first, width }
    }

    pub fn get(self, word: u64) -> usize {
        (word >> self.first & ((1 << self.width) - 1)) as usize
    }

    pub fn is_set(self, word: u64) -> bool {
        self.get(word) != 0
    }

    /// A word that holds `value` here and zeros elsewhere.
    pub fn with(self, value: impl Into<usize>) -> u64 {
        let value = value.into() as u64;
        debug_assert!(value >> self.width == 0);
        value << self.first
    }

    /// A word that holds, here, the leading bits of the CRC-8 of all earlier bits of `word`.
    pub fn with_crc_of(self, word: u64) -> u64 {
        let mut covered = [0; 64];
        bits::unpack(&word.to_le_bytes(), &mut covered);
        let check = crc::crc8(&covered[..self.first as usize]);
        bits::field(&check, 0, self.width as usize) << self.first
    }

    /// Whether these bits of `word` are the CRC of the earlier ones.
    pub fn crc_holds(self, word: u64) -> bool {
        self.get(self.with_crc_of(word)) == self.get(word)
    }
}

/// The CRC and the tail that end a block of HE-SIG-B or EHT-SIG.
pub(super) const BLOCK_END_BITS: usize = 10;
const BLOCK_CRC_BITS: usize = 4;

/// Adds a block of the low `width` bits of `word`, with its CRC and tail.
pub(super) fn push_block(field: &mut Vec<u8>, word: u64, width: usize) {
    bits::push_field(field, word, width);
    let check = crc::crc8(&field[field.len() - width..]);
    field.extend(&check[..BLOCK_CRC_BITS]);
    bits::push_field(field, 0, BLOCK_END_BITS - BLOCK_CRC_BITS);
}

/// Whether the CRC of a whole block holds.
pub(super) fn block_holds(block: &[u8]) -> bool {
    let (covered, end) = block.split_at(block.len() - BLOCK_END_BITS);
    crc::crc8(covered)[..BLOCK_CRC_BITS] == end[..BLOCK_CRC_BITS]
}
