//! The transmitted samples against the draft and the public tables.

use std::f32::consts::TAU;

use pilotwave::Complex;
use pilotwave::coding::{LdpcCode, Scrambler};
use pilotwave::phy::TRANSMIT_RMS;
use pilotwave::phy::edmg::EdmgTransmitter;

use super::{Sent, settings, spectrum};
use crate::support::shared_json;

/// P16 and P12 of each stream, from the text of the draft's Table 2.
const TABLE_2: [(&str, &str); 8] = [
    ("+++-++-++++---+-", "-+-++-----++"),
    ("---+--+-+++---+-", "+-++-----++-"),
    ("---+++-+---+--+-", "-++-----++-+"),
    ("+++---+----+--+-", "++-----++-+-"),
    ("--+----+--+-+++-", "+---+--+-+-+"),
    ("++-++++---+-+++-", "--+---++--++"),
    ("++-+---+++-++++-", "---+-+-+++++"),
    ("--+-+++-++-++++-", "----+-+-+++-"),
];
const HIGHEST_TONES: [i32; 4] = [177, 386, 596, 805];

fn amplitude(tones: i32) -> f32 {
    TRANSMIT_RMS / (tones as f32).sqrt()
}

/// Table 1.
fn signs(bonded: usize, stream: usize) -> String {
    let (p16, p12) = TABLE_2[stream];
    [&[p16][..], &[p12, p12, p12], &[p16, p12, p12, p16], &[p16, p16, p12, p16, p16]][bonded - 1]
        .concat()
}

#[test]
fn every_pilot_of_the_draft_is_in_the_samples() {
    let mut p = vec![1u8; 7];
    (0..200).for_each(|n| p.push(p[n] ^ p[n + 3]));
    assert_eq!(p[7..23], [0, 0, 0, 0, 1, 1, 1, 0, 1, 1, 1, 1, 0, 0, 1, 0]);
    for (bonded, streams) in (1..=4).flat_map(|bonded| (1..=8).map(move |n| (bonded, n))) {
        // Three streams outlast the scrambler's period, which is no multiple of theirs.
        let symbols = if (bonded, streams) == (1, 3) { 140 } else { 9 };
        let sent = Sent::new(settings(bonded, streams, 1, 24 * bonded * streams * symbols));
        let amplitude = amplitude(2 * HIGHEST_TONES[bonded - 1] - 2);
        for (stream, samples) in sent.burst.signal.channels().enumerate() {
            let signs = signs(bonded, stream);
            assert_eq!(signs.len(), [16, 36, 56, 76][bonded - 1]);
            let field = samples[sent.field("data")].chunks_exact((96 + 512) * bonded);
            assert!(field.len() >= symbols);
            for (n, symbol) in field.enumerate() {
                let on_tone = spectrum(&symbol[96 * bonded..]);
                let w = Complex::cis(-TAU * (stream * (n % streams)) as f32 / streams as f32);
                for (k, sign) in signs.chars().enumerate() {
                    let value = if sign == '+' { amplitude } else { -amplitude };
                    let wanted = w * (2.0 * f32::from(p[7 + n]) - 1.0) * value;
                    let found = on_tone(20 * k as i32 + 10 - 10 * signs.len() as i32);
                    assert!(
                        (found - wanted).norm() < 1e-4 * amplitude,
                        "{bonded} {stream} {n} {k}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_data_fill_the_other_tones_of_the_band() {
    for (bonded, data_tones) in [(1, 336), (2, 734), (3, 1134), (4, 1532)] {
        let sent = Sent::new(settings(bonded, 1, 11, 100));
        let body = &sent.burst.signal.channel(0)[sent.field("data")][96 * bonded..][..512 * bonded];
        let (on_tone, edge) = (spectrum(body), 256 * bonded as i32);
        let used: Vec<i32> = (-edge..edge).filter(|&tone| on_tone(tone).norm() > 1e-5).collect();
        assert_eq!(used.len(), data_tones + 20 * bonded - 4);
        assert!(used.iter().all(|tone| (2..=HIGHEST_TONES[bonded - 1]).contains(&tone.abs())));
    }
}

#[test]
fn the_first_data_tones_hold_the_scrambled_payload_stream_by_stream() {
    for (mcs, width) in [(3, 1), (8, 2), (13, 4), (18, 6)] {
        let (sent, mut s) = (Sent::new(settings(1, 3, mcs, 500)), vec![1u8; 7]);
        (0..100).for_each(|n| s.push(s[n] ^ s[n + 3]));
        for (stream, samples) in sent.burst.signal.channels().enumerate() {
            let sign = |place: usize| {
                let n = (place / width * 3 + stream) * width + place % width;
                2.0 * f32::from((sent.payload[n / 8] >> (n % 8) & 1) ^ s[7 + n]) - 1.0
            };
            let qpsk = |re: usize, im: usize| Complex::new(sign(re), sign(im)) / 2f32.sqrt();
            let level_16 = |at: usize| sign(at) * (2.0 - sign(at + 1));
            let level_64 = |at: usize| sign(at) * (4.0 - level_16(at + 1));
            // Data tones 0, 1 and 168 are the tones -177, -176 and 2.
            let wanted = match width {
                1 => [(-177, qpsk(0, 1)), (2, qpsk(0, 1).conj())],
                2 => [
                    (-177, (qpsk(0, 2) + 2.0 * qpsk(1, 3)) / 5f32.sqrt()),
                    (2, (qpsk(1, 3) - 2.0 * qpsk(0, 2)) / 5f32.sqrt()),
                ],
                4 => [(-177, 0), (-176, 4)].map(|(k, at)| {
                    (k, Complex::new(level_16(at), level_16(at + 2)) / 10f32.sqrt())
                }),
                _ => [(-177, 0), (-176, 6)].map(|(k, at)| {
                    (k, Complex::new(level_64(at), level_64(at + 3)) / 42f32.sqrt())
                }),
            };
            let on_tone = spectrum(&samples[sent.field("data")][96..608]);
            for (tone, point) in wanted {
                assert!((on_tone(tone) / amplitude(352) - point).norm() < 1e-4, "{mcs} {stream}");
            }
        }
    }
}

#[test]
fn settings_that_802_11ay_lacks_are_refused_by_their_key() {
    for (wrong, key) in [
        (settings(0, 1, 1, 0), "bonded_channels"),
        (settings(5, 1, 1, 0), "bonded_channels"),
        (settings(1, 0, 1, 0), "streams"),
        (settings(1, 9, 1, 0), "streams"),
        (settings(1, 1, 0, 0), "mcs"),
        (settings(1, 1, 21, 0), "mcs"),
        (settings(1, 1, 1, 4), "payload_bytes"),
        (settings(1, 1, 1, 200_000), "payload_bytes"),
        (settings(4, 8, 20, 1 << 22), "payload_bytes"),
    ] {
        let error = EdmgTransmitter::new(&wrong).unwrap_err().to_string();
        assert!(error.starts_with(&format!("waveform.{key}:")), "{error}");
    }
}

/// Compares a symbol with a sequence of the tables, times `factor`.
fn assert_holds(body: &[Complex], table: &serde_json::Value, stream: usize, factor: Complex) {
    let (on_tone, digits) = (spectrum(body), table["streams"][stream].as_str().unwrap());
    let [first, step] = ["first", "step"].map(|key| table[key].as_i64().unwrap() as i32);
    let amplitude = amplitude(digits.chars().filter(|&digit| digit != '.').count() as i32);
    for (place, digit) in digits.chars().enumerate() {
        let wanted = digit.to_digit(4).map_or(Complex::ZERO, |d| Complex::I.powu(d) * factor);
        assert!((on_tone(first + step * place as i32) / amplitude - wanted).norm() < 1e-4);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_training_fields_are_those_of_the_public_tables() {
    let tables = shared_json("tables/wifi_edmg.json");
    for (bonded, streams) in (1..=4).flat_map(|bonded| (1..=8).map(move |n| (bonded, n))) {
        let sent = Sent::new(settings(bonded, streams, 1, 0));
        let size = tables["P_CEF"]["n_cef_by_streams"][streams - 1].as_u64().unwrap();
        assert_eq!(sent.field("edmg-cef").len(), size as usize * 704 * bonded);
        for (stream, samples) in sent.burst.signal.channels().enumerate() {
            for (n, symbol) in samples[sent.field("edmg-cef")].chunks(704 * bonded).enumerate() {
                let p = &tables["P_CEF"][size.to_string()];
                let [re, im] = ["re", "im"].map(|part| p[part][stream][n].as_f64().unwrap() as f32);
                let table = &tables["edmg_cef"][bonded.to_string()];
                assert_holds(&symbol[192 * bonded..], table, stream, Complex::new(re, im));
            }
            if bonded == 1 {
                for body in samples[sent.field("edmg-stf")].chunks_exact(512) {
                    assert_holds(body, &tables["edmg_stf"], stream, Complex::ONE);
                }
            }
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_codes_give_the_tabulated_test_words() {
    let tables = shared_json("tables/wifi_ldpc.json");
    for (rate, data_bits) in [("1/2", 336), ("5/8", 420), ("3/4", 504), ("13/16", 546)] {
        let hex = tables["dmg"][format!("672_{rate}")]["test_parity_hex"].as_str().unwrap();
        let mut word = [0; 672];
        Scrambler::wifi(0x70).apply_bits(&mut word);
        LdpcCode::dmg(data_bits).unwrap().encode(&mut word);
        for (n, &bit) in word[data_bits..].iter().enumerate() {
            let digit = u8::from_str_radix(&hex[n / 4..][..1], 16).unwrap();
            assert_eq!(bit, digit >> (3 - n % 4) & 1);
        }
    }
}
