//! Fields and octets as bits, the least significant first.

use crate::kernel;

/// Appends the low `width` bits of `value`.
pub fn push_field(bits: &mut Vec<u8>, value: u64, width: usize) {
    bits.extend((0..width).map(|place| (value >> place & 1) as u8));
}

/// Writes the low `width` bits of `value` from bit `start` on.
pub fn set_field(bits: &mut [u8], start: usize, width: usize, value: u64) {
    for (place, bit) in bits[start..start + width].iter_mut().enumerate() {
        *bit = (value >> place & 1) as u8;
    }
}

/// Reads `width` bits from bit `start` on.
pub fn field(bits: &[u8], start: usize, width: usize) -> u64 {
    bits[start..start + width].iter().rfold(0, |value, &bit| value << 1 | u64::from(bit))
}

/// Fills `bits` from the front of `octets`.
pub fn unpack(octets: &[u8], bits: &mut [u8]) {
    kernel::bits::unpack(kernel::level(), octets, bits);
}

/// Packs all of `bits` into the front of `octets`, filling the last octet with zeros.
pub fn pack(bits: &[u8], octets: &mut [u8]) {
    kernel::bits::pack(kernel::level(), bits, octets);
}

/// The bits of an octet.
#[inline]
pub(super) fn spread(octet: u8) -> [u8; 8] {
    // Byte i keeps bit i of its own copy; the addition carries that bit to the top of the byte.
    let kept = (u64::from(octet) * 0x0101_0101_0101_0101) & 0x8040_2010_0804_0201;
    ((kept + 0x7F7F_7F7F_7F7F_7F7F) >> 7 & 0x0101_0101_0101_0101).to_le_bytes()
}

/// The octet of eight bits.
#[inline]
pub(super) fn gather(bits: [u8; 8]) -> u8 {
    // The product moves the bit of byte i to place 56 + i, and nothing carries into those places.
    (u64::from_le_bytes(bits).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}
