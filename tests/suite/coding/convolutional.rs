use pilotwave::coding::{Ending, Rate, Viterbi, bcc};

use super::{differences, digits, quantised, random_bits, through_noise};

const PATTERNS: [(Rate, &str); 4] = [
    (Rate::Half, "11"),
    (Rate::TwoThirds, "1110"),
    (Rate::ThreeQuarters, "111001"),
    (Rate::FiveSixths, "1110011001"),
];

fn encoded(bits: &[u8], rate: Rate) -> Vec<u8> {
    let mut coded = vec![9; 3];
    bcc::encode(bits, rate, &mut coded);
    coded
}

fn frame(seed: u64, length: usize) -> Vec<u8> {
    [random_bits(seed, length - 6), vec![0; 6]].concat()
}

fn decoded(soft: &[i8], rate: Rate, ending: Ending, length: usize) -> Vec<u8> {
    let mut bits = vec![9; length];
    Viterbi::new().decode(soft, rate, ending, &mut bits);
    bits
}

/// The likeliest frame with a zero tail, in floating point. The newest bit is a register's highest.
fn likeliest(ratios: &[f32], pattern: &str, length: usize) -> Vec<u8> {
    let labels: [usize; 128] = std::array::from_fn(|register| {
        ((register & 0o133).count_ones() % 2 + (register & 0o171).count_ones() % 2 * 2) as usize
    });
    let (mut ratios, mut sent) = (ratios.iter(), pattern.bytes().cycle());
    let mut next = || if sent.next() == Some(b'1') { *ratios.next().unwrap() } else { 0.0 };
    let mut scores = [f32::NEG_INFINITY; 64];
    scores[0] = 0.0;
    let mut choices = vec![[false; 64]; length];
    for choices in &mut choices {
        let (a, b, before) = (next(), next(), scores);
        let gains = [-a - b, a - b, b - a, a + b];
        for state in 0..64 {
            let [even, odd] = [2 * state, 2 * state + 1].map(|r| before[r % 64] + gains[labels[r]]);
            (scores[state], choices[state]) = (even.max(odd), odd > even);
        }
    }
    let (mut state, mut bits) = (0, vec![0; length]);
    for (bit, choices) in bits.iter_mut().zip(&choices).rev() {
        *bit = (state >> 5) as u8;
        state = (2 * state + usize::from(choices[state])) % 64;
    }
    bits
}

#[test]
fn the_signal_field_of_the_standards_example_encodes() {
    // IEEE 802.11-2020, Annex I: 36 Mbit/s, 100 octets.
    let wanted = digits("11010001 10100001 00000010 00111110 01110000 00000000");
    assert_eq!(encoded(&digits("1011 0 001001100000 0 000000"), Rate::Half), wanted);
}

#[test]
fn every_length_is_punctured_by_its_pattern_and_decodes() {
    let mut viterbi = Viterbi::new();
    for (rate, pattern) in PATTERNS {
        for length in (0..70).chain(370..400).chain([4099, 24]) {
            let bits = random_bits(length as u64, length);
            let whole = encoded(&bits, Rate::Half).into_iter().zip(pattern.bytes().cycle());
            let wanted: Vec<u8> = whole.filter(|pair| pair.1 == b'1').map(|pair| pair.0).collect();
            assert_eq!(encoded(&bits, rate), wanted);
            let mut soft: Vec<i8> =
                wanted.iter().map(|&bit| [-128, 127][usize::from(bit)]).collect();
            soft.extend([127; 20]);
            let mut got = vec![9; length];
            viterbi.decode(&soft, rate, Ending::BestState, &mut got);
            assert_eq!(got, bits, "{rate:?}, {length} bits");
        }
    }
}

#[test]
fn every_length_decodes_with_a_wrong_bit() {
    let mut viterbi = Viterbi::new();
    for (rate, _) in PATTERNS {
        for length in (12..140).chain(370..400).chain([4099]) {
            for ending in [Ending::ZeroTail, Ending::BestState] {
                let make = if ending == Ending::ZeroTail { frame } else { random_bits };
                let (bits, mut got) = (make(length as u64, length), vec![9; length]);
                let mut soft: Vec<i8> =
                    encoded(&bits, rate).iter().map(|&bit| [-30, 30][usize::from(bit)]).collect();
                soft[length / 3] /= -10;
                viterbi.decode(&soft, rate, ending, &mut got);
                assert_eq!(got, bits, "{rate:?}, {length} bits");
            }
        }
    }
}

#[test]
fn a_clean_word_without_its_tail_still_ends_in_zeros() {
    let soft: Vec<i8> =
        encoded(&[1; 40], Rate::Half).iter().map(|&bit| 2 * bit as i8 - 1).collect();
    assert_eq!(decoded(&soft, Rate::Half, Ending::ZeroTail, 40)[34..], [0; 6]);
}

#[test]
fn any_four_hard_errors_in_a_signal_field_are_corrected() {
    for seed in 0..3000 {
        let bits = frame(seed, 24);
        let mut soft: Vec<i8> =
            encoded(&bits, Rate::Half).iter().map(|&bit| [-127, 127][usize::from(bit)]).collect();
        for place in random_bits(!seed, 32).chunks(8) {
            soft[pilotwave::coding::bits::field(place, 0, 8) as usize % 48] *= -1;
        }
        assert_eq!(decoded(&soft, Rate::Half, Ending::ZeroTail, 24), bits);
    }
}

#[test]
fn the_decoder_is_within_a_twentieth_of_a_db_of_floating_point() {
    for ((rate, pattern), eb_n0_db) in PATTERNS.into_iter().zip([2.5, 3.0, 3.5, 4.0]) {
        let (mut ours, mut ideal) = (0, 0);
        for seed in 0..100 {
            let bits = frame(seed, 8000);
            let receive = |db| through_noise(seed, &encoded(&bits, rate), bits.len(), db);
            let soft = quantised(&receive(eb_n0_db));
            ours += differences(&bits, &decoded(&soft, rate, Ending::ZeroTail, bits.len()));
            ideal += differences(&bits, &likeliest(&receive(eb_n0_db - 0.05), pattern, bits.len()));
        }
        assert!(ours > 100 && ours < ideal, "{rate:?}: {ours} errors beside {ideal}");
    }
}

#[test]
fn the_error_rate_lies_just_under_the_union_bound() {
    // The data errors of all paths at distances 10, 12, …
    let spectrum = [36.0, 211.0, 1404.0, 11633.0, 77433.0, 502_690.0, 3_322_763.0];
    let term = |(i, errors)| {
        errors * super::normal_tail((f64::from(10 + 2 * i) * 10f64.powf(0.35)).sqrt())
    };
    let bound: f64 = (0..).zip(spectrum).map(term).sum();
    let errors = |seed| {
        let bits = frame(seed, 8000);
        let soft = quantised(&through_noise(seed, &encoded(&bits, Rate::Half), 8000, 3.5));
        differences(&bits, &decoded(&soft, Rate::Half, Ending::ZeroTail, 8000))
    };
    let ratio = (0..1000).map(errors).sum::<usize>() as f64 / 8e6 / bound;
    assert!((0.6..1.1).contains(&ratio), "{ratio} of the bound");
}
