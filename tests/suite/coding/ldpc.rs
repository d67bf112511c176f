use pilotwave::coding::{LdpcCode, LdpcDecoder, Rate, Scrambler};
use serde_json::Value;

use super::{quantised, random_bits, through_noise};
use crate::support::shared_json;

const RATES: [Rate; 4] = [Rate::Half, Rate::TwoThirds, Rate::ThreeQuarters, Rate::FiveSixths];

fn all_codes() -> Vec<&'static LdpcCode> {
    let of_rate = |rate| {
        let wifi = [648, 1296, 1944].map(|length| LdpcCode::wifi(length, rate));
        wifi.into_iter().chain([168, 960, 4320].map(|bits| LdpcCode::hb(bits, rate))).flatten()
    };
    RATES.into_iter().flat_map(of_rate).collect()
}

fn word(code: &LdpcCode, seed: u64) -> Vec<u8> {
    let mut word = random_bits(seed, code.length());
    code.encode(&mut word);
    word
}

/// The words, of `count`, that do not come through. Every word called valid must be a code word.
fn failures(code: &LdpcCode, eb_n0_db: f32, gain: f32, count: u64) -> usize {
    let mut decoder = LdpcDecoder::new();
    let fails = |&seed: &u64| {
        let sent = word(code, seed);
        let mut ratios = through_noise(seed, &sent, code.data_bits(), eb_n0_db);
        ratios.iter_mut().for_each(|ratio| *ratio *= gain);
        let mut got = vec![9; sent.len()];
        let valid = decoder.decode(code, &quantised(&ratios), 20, &mut got);
        let mut encoded_again = got.clone();
        code.encode(&mut encoded_again);
        assert_eq!(valid, encoded_again == got);
        got[..code.data_bits()] != sent[..code.data_bits()]
    };
    (0..count).filter(fails).count()
}

#[test]
fn every_encoded_word_satisfies_its_checks_until_a_bit_flips() {
    let codes = all_codes();
    assert_eq!(codes.len(), 12 + 7);
    for code in codes {
        let mut soft: Vec<i8> = word(code, 1).iter().map(|&bit| 2 * bit as i8 - 1).collect();
        assert!(LdpcDecoder::new().decode(code, &soft, 0, &mut []));
        soft[code.length() - 1] *= -1;
        assert!(!LdpcDecoder::new().decode(code, &soft, 0, &mut []));
    }
}

#[test]
fn every_code_works_near_the_shannon_limit_and_not_below_it() {
    for code in all_codes() {
        // The least Eb/N0 at which BPSK can carry each rate.
        let limit_db = match 12 * code.data_bits() / code.length() {
            6 => 0.19,
            8 => 1.06,
            9 => 1.63,
            _ => 2.36,
        };
        // The gap that a finite length costs shrinks as its square root.
        let gap_db = 0.9 + 36.0 / (code.length() as f32).sqrt();
        let (above, below) =
            (failures(code, limit_db + gap_db, 1.0, 300), failures(code, limit_db - 0.5, 1.0, 30));
        assert!(
            above <= 6 && below >= 27,
            "{} of {}: {above}, {below}",
            code.data_bits(),
            code.length()
        );
    }
}

#[test]
fn a_misjudged_noise_level_leaves_no_error_floor() {
    for code in all_codes() {
        for gain in [0.25, 1.0, 4.0] {
            assert_eq!(
                failures(code, 6.5, gain, 100),
                0,
                "{} of {}",
                code.data_bits(),
                code.length()
            );
        }
    }
}

#[test]
fn shortened_and_punctured_bits_are_filled_in() {
    let code = LdpcCode::wifi(1296, Rate::ThreeQuarters).unwrap();
    let mut sent = [random_bits(4, 500), vec![0; 796]].concat();
    code.encode(&mut sent);
    let mut soft = quantised(&through_noise(4, &sent, code.data_bits(), 5.0));
    soft[500..code.data_bits()].fill(-127);
    soft[1200..].fill(0);
    let mut data = [9; 500];
    assert!(LdpcDecoder::new().decode(code, &soft, 20, &mut data));
    assert_eq!(data, sent[..500]);
}

/// Encodes the scrambler's sequence and holds it against the entry's parity and its matrix.
fn check(code: &LdpcCode, entry: &Value, mut data: Scrambler, place_in_octet: fn(usize) -> usize) {
    let mut encoded = vec![0; code.length()];
    data.apply_bits(&mut encoded);
    code.encode(&mut encoded);
    let hex = entry["test_parity_hex"].as_str().unwrap();
    for (n, &bit) in encoded[code.data_bits()..].iter().enumerate() {
        let octet = u8::from_str_radix(&hex[n / 8 * 2..][..2], 16).unwrap();
        assert_eq!(bit, octet >> place_in_octet(n % 8) & 1);
    }
    let base: Vec<Vec<i64>> = serde_json::from_value(entry["base"].clone()).unwrap();
    let (random, z) = (word(code, 2), code.length() / 24);
    for (row, t) in base.iter().flat_map(|row| (0..z).map(move |t| (row, t))) {
        let taken = row.iter().zip(random.chunks(z)).filter(|(shift, _)| **shift >= 0);
        assert_eq!(taken.map(|(&shift, block)| block[(t + shift as usize) % z]).sum::<u8>() % 2, 0);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn encoders_give_the_tabulated_test_words() {
    let (wifi, hb) = (shared_json("tables/wifi_ldpc.json"), shared_json("tables/hb_ldpc.json"));
    for (rate, name) in RATES.into_iter().zip(["1/2", "2/3", "3/4", "5/6"]) {
        for length in [648, 1296, 1944] {
            let entry = &wifi["wifi"][format!("{length}_{name}")];
            check(LdpcCode::wifi(length, rate).unwrap(), entry, Scrambler::wifi(0x70), |n| 7 - n);
        }
        for entry in hb["codes"].as_array().unwrap().iter().filter(|entry| entry["rate"] == name) {
            let code = LdpcCode::hb(entry["k"].as_u64().unwrap() as usize, rate).unwrap();
            check(code, entry, Scrambler::hb(0x2A_AAAA), |n| n);
        }
    }
}
