//! The data characters of 8B10B (IEEE 802.3, clause 36). A code group is `abcdei fghj`, with `a`,
//! which is sent first, in the most significant of ten places.

use std::sync::LazyLock;

/// The bits of a code group.
pub const GROUP_BITS: usize = 10;

/// `abcdei` for the low five bits, at a negative running disparity.
const SIX_BITS: [u16; 32] = [
    0b100111, 0b011101, 0b101101, 0b110001, 0b110101, 0b101001, 0b011001, 0b111000, 0b111001,
    0b100101, 0b010101, 0b110100, 0b001101, 0b101100, 0b011100, 0b010111, 0b011011, 0b100011,
    0b010011, 0b110010, 0b001011, 0b101010, 0b011010, 0b111010, 0b110011, 0b100110, 0b010110,
    0b110110, 0b001110, 0b101110, 0b011110, 0b101011,
];
/// `fghj` for the high three bits, likewise.
const FOUR_BITS: [u16; 8] = [0b1011, 0b1001, 0b0101, 0b1100, 0b1101, 0b1010, 0b0110, 0b1110];
/// Takes the place of the last of those where it would make a run of five.
const ALTERNATE_SEVEN: u16 = 0b0111;

static OCTETS: LazyLock<[Option<u8>; 1 << GROUP_BITS]> = LazyLock::new(|| {
    let mut octets = [None; 1 << GROUP_BITS];
    for is_positive in [false, true] {
        for octet in 0..=u8::MAX {
            octets[usize::from(Encoder { is_positive }.encode(octet))] = Some(octet);
        }
    }
    octets
});

/// An encoder with its running disparity, which starts negative.
#[derive(Clone, Copy, Debug, Default)]
pub struct Encoder {
    is_positive: bool,
}

impl Encoder {
    /// The code group of the next octet.
    pub fn encode(&mut self, octet: u8) -> u16 {
        let (low, high) = (usize::from(octet & 31), usize::from(octet >> 5));
        let six = self.choose(SIX_BITS[low], 6, low == 7);
        let long_runs = if self.is_positive { [11, 13, 14] } else { [17, 18, 20] };
        let is_alternate = high == 7 && long_runs.contains(&low);
        let four = if is_alternate { ALTERNATE_SEVEN } else { FOUR_BITS[high] };
        six << 4 | self.choose(four, 4, high == 3)
    }

    /// A sub-block or its complement. `has_two_forms` marks the balanced ones that alternate too.
    fn choose(&mut self, block: u16, width: u32, has_two_forms: bool) -> u16 {
        let is_unbalanced = 2 * block.count_ones() != width;
        let is_inverted = self.is_positive && (is_unbalanced || has_two_forms);
        self.is_positive ^= is_unbalanced;
        if is_inverted { block ^ ((1 << width) - 1) } else { block }
    }
}

/// The octet of a code group at either disparity; `None` if it is no data character.
pub fn decode(group: u16) -> Option<u8> {
    OCTETS.get(usize::from(group)).copied().flatten()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_code_groups() {
        // Dx.y, then its code group at negative and at positive disparity.
        for (x, y, negative, positive) in [
            (0, 0, 0b10_0111_0100, 0b01_1000_1011),
            (21, 5, 0b10_1010_1010, 0b10_1010_1010),
            (10, 2, 0b01_0101_0101, 0b01_0101_0101),
            (16, 2, 0b01_1011_0101, 0b10_0100_0101),
            (5, 6, 0b10_1001_0110, 0b10_1001_0110),
            (7, 3, 0b11_1000_1100, 0b00_0111_0011),
            (17, 7, 0b10_0011_0111, 0b10_0011_0001),
            (11, 7, 0b11_0100_1110, 0b11_0100_1000),
            (31, 7, 0b10_1011_0001, 0b01_0100_1110),
        ] {
            let groups =
                [false, true].map(|is_positive| Encoder { is_positive }.encode(y << 5 | x));
            assert_eq!(groups, [negative, positive], "D{x}.{y}");
        }
        assert_eq!(decode(0b00_1111_1010), None, "K28.5 is no data");
    }

    #[test]
    fn every_pair_of_octets_is_balanced_and_has_no_comma_or_long_run() {
        for case in 0..1u32 << 17 {
            let [first, second, start, _] = case.to_le_bytes();
            let mut encoder = Encoder { is_positive: start == 1 };
            let groups = [first, second].map(|octet| encoder.encode(octet));
            assert_eq!(groups.map(decode), [Some(first), Some(second)]);
            let bits = u32::from(groups[0]) << 10 | u32::from(groups[1]);
            assert_eq!(bits.count_ones() + u32::from(start), 10 + u32::from(encoder.is_positive));
            assert!((0..15).all(|at| ![0, 63].contains(&(bits >> at & 63))));
            assert!((0..14).all(|at| ![0b001_1111, 0b110_0000].contains(&(bits >> at & 127))));
        }
    }
}
