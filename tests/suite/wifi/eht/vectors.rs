//! Against the frames of an outside generator.

use pilotwave::phy::Value as Field;
use pilotwave::phy::wifi::{Coding, HeUser};
use serde_json::{Value, json};

use super::super::outside::{named, number, psdu_of, read, spectrum};
use super::*;

/// The subfield of `width` bits from `first` on, in a signal field as the truth writes it.
fn subfield(truth: &Value, name: &str, first: usize, width: usize) -> u64 {
    let bits = &truth["sig_bits"][name].as_str().unwrap()[first..first + width];
    bits.chars().rfold(0, |word, bit| word << 1 | u64::from(bit == '1'))
}

fn vectors() -> Vec<Value> {
    let entries = named("vectors", &["eht"]);
    assert_eq!(entries.len(), 8);
    entries
}

#[test]
#[ignore = "reads ../shared"]
fn every_vector_gives_its_truth() {
    for entry in vectors() {
        let ((signal, rate_hz), truth) =
            (read("vectors", &entry), &entry["truth"]["frame_list"][0]);
        let (frames, funnel) = receive(&signal, rate_hz);
        let [frame] = &frames[..] else { panic!("{}: {funnel:?}", entry["file"]) };
        let header = |key: &str| match frame.header.get(key) {
            Some(Field::Bool(flag)) => json!(flag),
            Some(Field::Integer(count)) => json!(count),
            Some(Field::Number(number)) => json!(number),
            Some(Field::Word(word)) => json!(word),
            other => panic!("{key}: {other:?}"),
        };
        let keys = "coding guard_us scrambler_init l_sig_length data_symbols pre_fec_factor \
                    ldpc_extra pe_disambiguity pe_us bss_color";
        keys.split_whitespace()
            .for_each(|key| assert_eq!(header(key), truth[key], "{key} of {truth}"));
        assert_eq!(header("ltf"), format!("{}x", truth["ltf"]));
        assert_eq!(header("u_sig"), subfield(truth, "u_sig", 0, 52));
        assert_eq!(header("id"), subfield(truth, "eht_sig", 20, 11));

        let (psdu, prefix) = (&frame.psdus[0], number(&truth["psdu_prefix_len"]) as usize);
        let found = json!({
            "format": frame.format,
            "bandwidth_mhz": (frame.bandwidth_hz / 1e6) as usize,
            "streams": frame.streams,
            "mcs": frame.mcs,
            "fcs_ok": psdu.ok,
            "mpdu_lengths": frame.mpdus.iter().map(|mpdu| mpdu.length).collect::<Vec<_>>(),
            "psdu_prefix_crc32": format!("{:08x}", crc32fast::hash(&psdu.bytes[..prefix])),
        });
        found
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(key, value)| assert_eq!(value, &truth[key], "{key}"));
        assert!(truth["psdu_len"].is_null() || psdu.bytes == psdu_of(&entry));
        assert!((frame.sample as f64 - number(&truth["start"])).abs() <= 2.0, "{}", frame.sample);
    }
}

fn settings_of(entry: &Value) -> HeSettings {
    let truth = &entry["truth"]["frame_list"][0];
    let count = |key: &str| number(&truth[key]) as usize;
    let mode =
        (if truth["ltf"] == 2 { LtfSize::X2 } else { LtfSize::X4 }, number(&truth["guard_us"]));
    let mut settings =
        he(count("bandwidth_mhz"), 1, mode, count("mcs") as u8, count("apep_length"));
    (settings.format, settings.users) = (EhtMultiUser, vec![HeUser::default()]);
    settings.users[0].id = Some(subfield(truth, "eht_sig", 20, 11) as u16);
    settings.coding = Some(if truth["coding"] == "bcc" { Coding::Bcc } else { Coding::Ldpc });
    settings.scrambler_init = Some(count("scrambler_init") as u16);
    (settings.bss_color, settings.uplink) =
        (count("bss_color") as u8, subfield(truth, "u_sig", 6, 1) == 1);
    let padding = entry["changed"].as_str().unwrap().split("Padding=").nth(1).unwrap();
    settings.nominal_padding_s =
        1e-6 * padding.split([',', ' ']).next().unwrap().parse::<f64>().unwrap();
    settings
}

#[test]
#[ignore = "reads ../shared"]
fn our_frames_equal_the_vectors_tone_by_tone() {
    for entry in vectors() {
        let ((theirs, rate_hz), truth) =
            (read("vectors", &entry), &entry["truth"]["frame_list"][0]);
        let settings = settings_of(&entry);
        let ours = transmit_frame(&HeTransmitter::new(&settings).unwrap(), &psdu_of(&entry), 0);
        let (mhz, guard_us) = (settings.bandwidth_hz / 1e6, number(&truth["guard_us"]));
        let length = theirs.len() as f64 - 2.0 * number(&truth["start"]);
        assert_eq!(ours.signal.len() as f64, (length * mhz * 1e6 / rate_hz).round());

        // The start and length of each transform in µs, clear of the symbols' edges.
        let (ltf_us, symbols) =
            (3.2 * number(&truth["ltf"]), number(&truth["data_symbols"]) as usize);
        let early = (0..11).map(|symbol| (4.0 * f64::from(symbol) + 0.4, 3.2));
        let data_us = 44.0 + 1.5 * guard_us + ltf_us;
        let data = (0..symbols).map(|symbol| (data_us + (12.8 + guard_us) * symbol as f64, 12.8));
        let windows = early.chain([(44.0 + guard_us / 2.0, ltf_us)]).chain(data);
        let (mut gain, mut worst) = (None, 0.0_f32);
        for (place, (start_us, length_us)) in windows.enumerate() {
            let window = |signal: &Signal, first: f64, per_us: f64| {
                let first = (first + start_us * per_us).round() as usize;
                spectrum(&signal.channel(0)[first..][..(length_us * per_us).round() as usize])
            };
            let (a, b) = (
                window(&theirs, number(&truth["start"]), rate_hz / 1e6),
                window(&ours.signal, 0.0, mhz),
            );
            let edge = (mhz * length_us / 2.0).round() as i32;
            // At 320 MHz the generator turns the early fields' sub-channels in a way of its own.
            let b = |tone: i32| match truth["gamma"].get(((tone + edge) / 64) as usize) {
                Some(gamma) if place < 10 => {
                    let is_positive = ((tone + edge) / 64 % 4 == 0) == (tone + edge < 256);
                    b(tone) * number(gamma) as f32 * if is_positive { 1.0 } else { -1.0 }
                }
                _ => b(tone),
            };
            let power: f32 = (-edge..edge).map(|k| b(k).norm_sqr()).sum();
            let gain = *gain
                .get_or_insert((-edge..edge).map(|k| a(k) * b(k).conj()).sum::<Complex>() / power);
            let errors = (-edge..edge).map(|k| (a(k) / gain - b(k)).norm_sqr() / power);
            if place < 11 + symbols || truth["pre_fec_factor"] == 4 {
                worst = worst.max(errors.sum());
            } else if !truth["psdu_len"].is_null() {
                // The last symbol is a quarter code for each of the factor, and then free padding.
                let used = (-edge..edge).filter(|&k| b(k).norm_sqr() > 1e-9 * power);
                let equal =
                    used.clone().filter(|&k| (a(k) / gain - b(k)).norm() < 1e-2 * b(k).norm());
                let share = equal.count() as f64 / used.count() as f64;
                assert!(
                    share > 0.24 * number(&truth["pre_fec_factor"]),
                    "{}: {share}",
                    entry["file"]
                );
            }
        }
        println!("{}: {:.1} dB in the worst symbol", entry["file"], 10.0 * worst.log10());
        assert!(worst < 1e-6, "{}: {worst}", entry["file"]);
    }
}
