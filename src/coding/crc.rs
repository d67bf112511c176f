//! The checksums of headers. They take bits and give bits, both in the order of sending.

/// The CRC of HT-SIG and of an A-MPDU delimiter (IEEE 802.11-2020, 19.3.9.4.4): x⁸ + x² + x + 1,
/// from all ones, inverted.
pub fn crc8(bits: &[u8]) -> [u8; 8] {
    remainder(bits, 0x07).map(|bit| bit ^ 1)
}

/// The CRC of HE-SIG-A and HE-SIG-B: the first four bits of [`crc8`].
pub fn crc4(bits: &[u8]) -> [u8; 4] {
    let [a, b, c, d, ..] = crc8(bits);
    [a, b, c, d]
}

/// The header check sequence of the HB-PHY: x¹⁶ + x¹² + x⁵ + 1, from all ones, not inverted.
pub fn crc16(bits: &[u8]) -> [u8; 16] {
    remainder(bits, 0x1021)
}

/// The `WIDTH` stages, highest first, of a register that started as all ones.
fn remainder<const WIDTH: usize>(bits: &[u8], polynomial: u32) -> [u8; WIDTH] {
    let register = bits.iter().fold(u32::MAX, |register, &bit| {
        let feedback = (register >> (WIDTH - 1) ^ u32::from(bit)) & 1;
        (register << 1) ^ (feedback * polynomial)
    });
    std::array::from_fn(|index| (register >> (WIDTH - 1 - index) & 1) as u8)
}
