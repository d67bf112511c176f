//! Between octets and bits that have a byte each, the least significant first.

use fearless_simd::{Level, dispatch, mask8x32, prelude::*, u8x32};
use fearless_simd_macros::simd;

use super::lanes::padded;

/// The bits that are converted at once.
const WORD: usize = 32;

/// Fills `bits` from the front of `octets`.
pub(crate) fn unpack(level: Level, octets: &[u8], bits: &mut [u8]) {
    let octets = &octets[..bits.len().div_ceil(8)];
    dispatch!(level, simd => unpack_words(simd, octets, bits));
}

/// Packs all of `bits` into the front of `octets`, filling the last octet with zeros.
pub(crate) fn pack(level: Level, bits: &[u8], octets: &mut [u8]) {
    let octets = &mut octets[..bits.len().div_ceil(8)];
    dispatch!(level, simd => pack_words(simd, bits, octets));
}

/// Writes as many bits of `word` as fit.
#[inline(always)]
pub(super) fn store_bits<S: Simd>(simd: S, word: u32, bits: &mut [u8]) {
    let (one, zero) = (u8x32::splat(simd, 1), u8x32::splat(simd, 0));
    let spread = mask8x32::from_bitmask(simd, word.into()).select(one, zero);
    match bits.first_chunk_mut() {
        Some(whole) => spread.store_array(whole),
        None => bits.copy_from_slice(&spread.to_array()[..bits.len()]),
    }
}

#[inline(always)]
fn load_bits<S: Simd>(simd: S, bits: [u8; WORD]) -> [u8; WORD / 8] {
    (u8x32::load_array(simd, bits).simd_eq(1).to_bitmask() as u32).to_le_bytes()
}

#[simd]
fn unpack_words<S: Simd>(simd: S, octets: &[u8], bits: &mut [u8]) {
    let (whole, rest) = bits.as_chunks_mut::<WORD>();
    for (bits, &word) in whole.iter_mut().zip(octets.as_chunks().0) {
        store_bits(simd, u32::from_le_bytes(word), bits);
    }
    store_bits(simd, u32::from_le_bytes(padded(&octets[whole.len() * WORD / 8..])), rest);
}

#[simd]
fn pack_words<S: Simd>(simd: S, bits: &[u8], octets: &mut [u8]) {
    let (whole, rest) = bits.as_chunks::<WORD>();
    let (words, last) = octets.split_at_mut(whole.len() * WORD / 8);
    for (word, &bits) in words.as_chunks_mut().0.iter_mut().zip(whole) {
        *word = load_bits(simd, bits);
    }
    last.copy_from_slice(&load_bits(simd, padded(rest))[..last.len()]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{levels, testing::soft_bits};

    #[test]
    fn every_length_matches_shifts_of_single_bits() {
        let octets: Vec<u8> = bytemuck::cast_slice(&soft_bits(1, 13)).to_vec();
        for (level, count) in levels().into_iter().flat_map(|l| (0..100).map(move |n| (l, n))) {
            let wanted: Vec<u8> = (0..count).map(|bit| octets[bit / 8] >> (bit % 8) & 1).collect();
            let (mut bits, mut packed) = (vec![9; count], vec![9; count.div_ceil(8)]);
            unpack(level, &octets, &mut bits);
            assert_eq!(bits, wanted);
            pack(level, &bits, &mut packed);
            let octet = |bits: &[u8]| bits.iter().rfold(0, |octet, bit| octet << 1 | bit);
            assert_eq!(packed, wanted.chunks(8).map(octet).collect::<Vec<_>>());
        }
    }
}
