//! The payload of a PHY that has no MAC of its own: data, and then its CRC-32.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The length of the checksum, which is sent least significant octet first.
pub(crate) const CHECKSUM_BYTES: usize = 4;

/// Writes `bytes` octets, random but for the checksum. They depend on `seed` and `index` alone.
pub(crate) fn test_payload(seed: u64, index: u64, bytes: usize, payload: &mut Vec<u8>) {
    payload.resize(bytes, 0);
    Xoshiro256PlusPlus::seed_from_u64(seed ^ index.wrapping_mul(0x9E37_79B9_7F4A_7C15))
        .fill_bytes(payload);
    seal(payload);
}

/// Replaces the end of `payload` by the checksum of the rest.
pub(crate) fn seal(payload: &mut [u8]) {
    if let Some((data, checksum)) = payload.split_last_chunk_mut() {
        *checksum = crc32fast::hash(data).to_le_bytes();
    }
}

/// Whether `payload` has data, and ends in their checksum.
pub(crate) fn is_intact(payload: &[u8]) -> bool {
    payload.split_last_chunk().is_some_and(|(data, checksum)| {
        !data.is_empty() && crc32fast::hash(data).to_le_bytes() == *checksum
    })
}
