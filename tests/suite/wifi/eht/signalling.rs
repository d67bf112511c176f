//! The codes of U-SIG and EHT-SIG in the transmitted samples, against their tables.

use pilotwave::coding::{Ending, Rate, Viterbi, bits};
use serde_json::Value;

use super::super::outside::spectrum;
use super::*;
use crate::support::shared_json;

/// The bits of a field of MCS 0 in one sub-channel of the first chain.
fn decode(settings: &HeSettings, label: &str, subchannel: usize) -> Vec<u8> {
    let (burst, mhz) = (send(settings, 0).1, (settings.bandwidth_hz / 1e6) as usize);
    let (samples, centre) =
        (burst.signal.channel(0), (64 * subchannel + 32) as i32 - mhz as i32 * 8 / 5);
    // L-SIG has 1 on its first pilot, which shows the sub-channel's rotation.
    let rotation = spectrum(&samples[field(&burst, "l-sig")][mhz * 4 / 5..])(centre - 21);
    let tones: Vec<i32> = (-28..=28_i32).filter(|tone| ![0, 7, 21].contains(&tone.abs())).collect();
    let mut soft = Vec::new();
    for symbol in samples[field(&burst, label)].chunks(4 * mhz) {
        let on_tone = spectrum(&symbol[mhz * 4 / 5..]);
        soft.extend((0..52).map(|k| 4 * (k % 13) + k / 13).map(|m| {
            let is_negated = label == "eht-sig" && m >= 26 && m % 2 == 1;
            if ((on_tone(centre + tones[m]) / rotation).re > 0.0) != is_negated { 50 } else { -50 }
        }));
    }
    let mut data = vec![0; soft.len() / 2];
    Viterbi::new().decode(&soft, Rate::Half, Ending::ZeroTail, &mut data);
    data
}

fn count(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

#[test]
#[ignore = "reads ../shared"]
fn each_allocation_has_its_code_and_its_users_in_order() {
    let (table, mut rows) = (shared_json("tables/wifi_ru.json"), 0);
    for row in table["eht_ru_allocation"]["rows"].as_array().unwrap() {
        let code = row["codes"][0].as_u64().unwrap();
        if let Some(units) = row["rus"].as_array() {
            let users =
                units.iter().map(|ru| user(size_named(ru[0].as_str().unwrap()), count(&ru[1]), 1));
            let sig = decode(&several(EhtMultiUser, 20, users.collect()), "eht-sig", 0);
            assert_eq!(bits::field(&sig, 17, 9), code);
            for place in 0..units.len() {
                assert_eq!(
                    bits::field(&sig, 36 + place / 2 * 54 + place % 2 * 22, 11),
                    place as u64 + 1
                );
            }
            rows += 1;
        } else if row["large"].is_string() && code >= 64 {
            let size = size_named(row["large"].as_str().unwrap());
            let settings = on_unit(320, size, row["gap"].as_u64().unwrap_or(1) as usize, &[1; 3]);
            let sig = decode(&settings, "eht-sig", 0);
            let codes = [17, 26, 45, 54, 63, 72, 81, 90].map(|first| bits::field(&sig, first, 9));
            // The first content channel names all of three users on 242 tones, and otherwise two.
            let named: Vec<_> =
                codes.into_iter().filter(|code| !(27..=30).contains(code)).collect();
            assert_eq!(named, [code + if size == Tones242 { 2 } else { 1 }], "{row}");
            rows += 1;
        }
    }
    assert_eq!(rows, 50 + 30);
}

#[test]
#[ignore = "reads ../shared"]
fn each_puncturing_has_its_code_its_unit_and_its_silence() {
    let table = &shared_json("tables/wifi_ru.json")["eht_puncturing"];
    let gaps = |present: &Value| {
        present.as_str().unwrap().chars().rfold(0, |mask, bit| mask << 1 | u16::from(bit == '0'))
    };
    for mhz in [80, 160, 320] {
        for row in table[mhz.to_string()].as_array().unwrap() {
            let mut settings = eht(mhz, 1, 0, 100);
            settings.punctured = gaps(&row["present"]);
            let ru = HeTransmitter::new(&settings).unwrap().settings().users[0].ru.unwrap();
            assert_eq!(
                (ru.size.name(), ru.index),
                (row["ru"].as_str().unwrap(), count(&row["index"]))
            );
            let u_sig = decode(&settings, "u-sig", settings.punctured.trailing_ones() as usize);
            assert_eq!(
                (bits::field(&u_sig, 26, 2), row["code"].as_u64()),
                (1, Some(bits::field(&u_sig, 29, 5)))
            );

            let burst = send(&settings, 0).1;
            for label in
                ["l-stf", "l-ltf", "l-sig", "u-sig", "eht-sig", "eht-stf", "eht-ltf", "data"]
            {
                let bins = if ["eht-ltf", "data"].contains(&label) { 256 } else { 64 };
                let end = field(&burst, label).end;
                let on_bin = spectrum(&burst.signal.channel(0)[end - bins * mhz / 20..end]);
                let silent = (0..mhz / 20).filter(|at| {
                    let first = (at * bins) as i32 - (bins * mhz / 40) as i32;
                    // A unit's edge lies a few tones beyond its sub-channel's.
                    (first + 4..first + bins as i32 - 4).all(|bin| on_bin(bin).norm() < 1e-5)
                });
                assert_eq!(
                    silent.map(|at| 1 << at).sum::<u16>(),
                    settings.punctured,
                    "{label} of {row}"
                );
            }
        }
    }
    for present in table["ofdma"]["present"].as_array().unwrap() {
        let mut settings = on_unit(160, Tones106, 1, &[1]);
        settings.punctured = gaps(present) << 4;
        let upper = 4 + gaps(present).trailing_ones() as usize;
        let codes = [0, upper].map(|at| bits::field(&decode(&settings, "u-sig", at), 29, 5));
        assert_eq!(codes, [31, 31 ^ u64::from(gaps(present))]);
    }
}
