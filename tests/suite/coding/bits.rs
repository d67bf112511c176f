use pilotwave::coding::bits::{field, pack, push_field, set_field, unpack};
use pilotwave::coding::{Scrambler, crc};

use super::{digits, random_bits};
use crate::support::shared_json;

fn sequence(mut scrambler: Scrambler, count: usize) -> Vec<u8> {
    (0..count).map(|_| scrambler.next_bit()).collect()
}

#[test]
fn fields_go_least_significant_bit_first() {
    let mut bits = vec![1];
    push_field(&mut bits, 0b1_0110, 4);
    assert_eq!(bits, digits("1 0110"));
    set_field(&mut bits, 2, 3, 0b100);
    assert_eq!(bits, digits("10 001"));
    assert_eq!(field(&bits, 0, 5), 17);
}

#[test]
fn every_octet_unpacks_and_packs() {
    let octets: Vec<u8> = (0..=255).collect();
    let mut bits = vec![9; 2045];
    unpack(&octets, &mut bits);
    assert!(bits.iter().enumerate().all(|(n, &bit)| bit == octets[n / 8] >> (n % 8) & 1));
    let mut packed = [9; 256];
    pack(&bits, &mut packed);
    assert_eq!((&packed[..255], packed[255]), (&octets[..255], 31));
}

#[test]
fn checksums_give_their_published_examples() {
    // IEEE 802.11-2020, 19.3.9.4.4.
    let signal = digits("1111 0001 0010 0110 0000 0000 1110 0000 00");
    assert_eq!(crc::crc8(&signal)[..], digits("1010 1000"));
    assert_eq!(crc::crc4(&signal)[..], digits("1010"));
    // The check value of CRC-16/CCITT-FALSE is 0x29B1.
    let text = digits(&b"123456789".map(|octet| format!("{octet:08b}")).concat());
    assert_eq!(crc::crc16(&text)[..], digits("0010 1001 1011 0001"));
}

#[test]
fn the_wifi_scrambler_gives_the_sequence_of_the_standard() {
    let wanted = digits("00001110 11110010 11001001 00000010 00100110 00101110 10110110");
    assert_eq!(sequence(Scrambler::wifi(0b111_0000), wanted.len()), wanted);
}

#[test]
fn scramblers_follow_their_recurrence_through_any_mix_of_calls() {
    let all =
        [(Scrambler::wifi(93), 7, 4), (Scrambler::eht(1234), 11, 9), (Scrambler::hb(77), 23, 18)];
    for (mut scrambler, long, short) in all {
        let s = sequence(scrambler, 1000);
        assert!(s.contains(&1) && (long..1000).all(|n| s[n] == s[n - long] ^ s[n - short]));
        let data = random_bits(1, 1000);
        let (mut bits, mut octets) = (data.clone(), [0; 115]);
        scrambler.apply_bits(&mut bits[..77]);
        pack(&bits[77..997], &mut octets);
        scrambler.apply_octets(&mut octets);
        unpack(&octets, &mut bits[77..997]);
        scrambler.apply_bits(&mut bits[997..]);
        assert!((0..1000).all(|n| bits[n] == data[n] ^ s[n]));
    }
    assert_eq!(field(&sequence(Scrambler::eht(1234), 11), 0, 11), 1234);
}

#[test]
#[ignore = "reads ../shared"]
fn the_hb_scrambler_gives_the_tabulated_sequences() {
    let table = shared_json("tables/hb_scramblers.json");
    for register in [0x2A_AAAA, 0x7F_FFFF] {
        let wanted =
            digits(table["data"]["first_bits"][format!("{register:#X}")].as_str().unwrap());
        assert_eq!(sequence(Scrambler::hb(register), wanted.len()), wanted);
    }
}
