//! The fields of a frame as chips. All of this is our choice: the draft gives only their order.

use super::header::Header;
use super::words::PAYLOAD_CODE;
use crate::pilot::pm::Ocr;
use crate::pilot::{ChipPlan, ChipSequence, SymbolShape};

/// The signs of the preamble's six blocks.
pub(super) const PREAMBLE_SIGNS: [f32; 6] = [1.0, 1.0, -1.0, 1.0, -1.0, -1.0];
/// A block of the header, which like the preamble is sent at the lowest clock rate.
pub(super) const HEADER_SHAPE: SymbolShape = SymbolShape { body: 64, prefix: 16 };
pub(super) const HEADER_BLOCKS: usize = 7;
/// Where the preamble, the header's channel estimation and the header end, in their own chips.
pub(super) const PREAMBLE_END: usize = PREAMBLE_SIGNS.len() * HEADER_SHAPE.body;
pub(super) const ESTIMATION_END: usize = PREAMBLE_END + HEADER_BLOCK_CHIPS;
pub(super) const HEADER_END: usize = ESTIMATION_END + HEADER_BLOCKS * HEADER_BLOCK_CHIPS;
const HEADER_BLOCK_CHIPS: usize = HEADER_SHAPE.prefix + HEADER_SHAPE.body;

/// The stages that feed back, for each clock rate: (6, 5), (7, 6), (8, 6, 5, 4), (9, 5), (10, 7).
const FEEDBACK: [u32; 5] = [0x30, 0x60, 0xB8, 0x110, 0x240];

/// The bits of the channel-estimation sequence: a 0, then a maximum-length sequence.
pub(super) fn estimation_bits(ocr: Ocr) -> Vec<u8> {
    let mut register = u32::MAX;
    let mut step = || {
        register = (register << 1) | ((register & FEEDBACK[ocr.index()]).count_ones() % 2);
        (register & 1) as u8
    };
    (0..ocr.block_chips()).map(|place| if place == 0 { 0 } else { step() }).collect()
}

/// A channel-estimation block as the plan of one transmitter.
pub(super) fn estimation_plan(ocr: Ocr, prefix: usize) -> ChipPlan {
    let chips = estimation_bits(ocr).iter().map(|&bit| 2 * bit as i8 - 1).collect();
    let sequences = vec![ChipSequence { transmitter: 0, slot: 0, chips }];
    ChipPlan { sequences, ..crate::pilot::pm::plan(ocr, &[], 1, prefix) }
}

/// The chip of a bit.
pub(super) fn level(bit: u8) -> f32 {
    f32::from(bit) * 2.0 - 1.0
}

/// The chips of `bits` in blocks of `shape`. The last block is filled with 1 0 1 0 ...
pub(super) fn blocks(bits: &[u8], shape: SymbolShape) -> impl Iterator<Item = f32> + '_ {
    bits.chunks(shape.body).flat_map(move |block| {
        let bit = move |at: usize| {
            block.get(at).map_or_else(|| (at + 1 - block.len()) as u8 & 1, |&bit| bit)
        };
        (shape.body - shape.prefix..shape.body).chain(0..shape.body).map(bit).map(level)
    })
}

/// The blocks of a payload, without its channel estimation.
pub(super) fn payload_blocks(ocr: Ocr, bytes: usize) -> usize {
    PAYLOAD_CODE.bits(bytes).div_ceil(ocr.block_chips())
}

/// The chips of everything before the pilots.
#[derive(Clone, Debug)]
pub(super) struct Opening {
    chips: Vec<f32>,
    bits: Vec<u8>,
}

impl Opening {
    pub fn new() -> Self {
        let bits = estimation_bits(Ocr::LOWEST);
        let block = |sign: f32| bits.iter().map(move |&bit| sign * level(bit));
        let chips = PREAMBLE_SIGNS.into_iter().flat_map(block).chain(blocks(&bits, HEADER_SHAPE));
        Self { chips: chips.collect(), bits: Vec::new() }
    }

    pub fn with(&mut self, header: Header) -> &[f32] {
        header.encode(&mut self.bits);
        self.chips.truncate(ESTIMATION_END);
        self.chips.extend(blocks(&self.bits, HEADER_SHAPE));
        &self.chips
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn estimation_sequences_are_balanced_and_start_as_documented() {
        let starts: [u64; 5] = [
            0x0218_a7a3_92dd_9abf,
            0x0106_1479_1675_3e87,
            0x05e3_4047_12e0_649b,
            0x03df_1732_094e_d1e7,
            0x00e1_fb89_f19f_5964,
        ];
        for (index, start) in starts.into_iter().enumerate() {
            let bits = estimation_bits(Ocr::from_index(index).unwrap());
            assert_eq!(bits[..64].iter().fold(0, |word, &bit| word << 1 | u64::from(bit)), start);
            assert_eq!(2 * bits.iter().filter(|&&bit| bit == 1).count(), bits.len());
        }
    }
}
