//! The data scramblers: sequences with `s[n] = s[n - long] ⊕ s[n - short]`, added to the data.

use super::bits::spread;

/// A scrambler, which is its own descrambler. Each call goes on where the last one stopped.
#[derive(Clone, Copy, Debug)]
pub struct Scrambler {
    /// The next 64 bits of the sequence, the first in bit 0.
    upcoming: u64,
    /// The recurrence also holds with both lags doubled. These are doubled until they are at
    /// least 32, so that 32 bits can be made at once.
    lags: [u32; 2],
}

impl Scrambler {
    /// x⁷ + x⁴ + 1 (IEEE 802.11-2020, 17.3.5.5). `initial` holds the first 7 bits of the
    /// sequence, the first in bit 0.
    pub fn wifi(initial: u32) -> Self {
        Self::starting_with(initial, 7, 4)
    }

    /// x¹¹ + x⁹ + 1, of 802.11be. `initial` holds the first 11 bits, the first in bit 0.
    pub fn eht(initial: u32) -> Self {
        Self::starting_with(initial, 11, 9)
    }

    /// x²³ + x¹⁸ + 1, of the HB-PHY. `register` has stage 1 in bit 0, and the sequence is the
    /// feedback.
    pub fn hb(register: u32) -> Self {
        // The register holds the 23 bits that came before, the latest in stage 1.
        let mut scrambler = Self::starting_with(register.reverse_bits() >> (32 - 23), 23, 18);
        scrambler.take(23);
        scrambler
    }

    fn starting_with(first: u32, long: u32, short: u32) -> Self {
        let mut upcoming = u64::from(first) & ((1 << long) - 1);
        for n in long..64 {
            upcoming |= ((upcoming >> (n - long) ^ upcoming >> (n - short)) & 1) << n;
        }
        let factor = 32u32.div_ceil(short).next_power_of_two();
        Self { upcoming, lags: [long * factor, short * factor] }
    }

    /// Moves on by 1 to 32 bits, which are the low bits of the result.
    #[inline]
    fn take(&mut self, count: u32) -> u32 {
        let bits = self.upcoming;
        let new = bits >> (64 - self.lags[0]) ^ bits >> (64 - self.lags[1]);
        self.upcoming = bits >> count | new << (64 - count);
        bits as u32
    }

    /// The next bit of the sequence.
    pub fn next_bit(&mut self) -> u8 {
        self.take(1) as u8 & 1
    }

    /// Scrambles octets.
    pub fn apply_octets(&mut self, octets: &mut [u8]) {
        let (words, rest) = octets.as_chunks_mut();
        for word in words {
            *word = (u32::from_le_bytes(*word) ^ self.take(32)).to_le_bytes();
        }
        for octet in rest {
            *octet ^= self.take(8) as u8;
        }
    }

    /// Scrambles bits.
    pub fn apply_bits(&mut self, bits: &mut [u8]) {
        let (groups, rest) = bits.as_chunks_mut();
        for group in groups {
            let sequence = u64::from_le_bytes(spread(self.take(8) as u8));
            *group = (u64::from_le_bytes(*group) ^ sequence).to_le_bytes();
        }
        for bit in rest {
            *bit ^= self.next_bit();
        }
    }
}
