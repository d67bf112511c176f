//! Files that other programs and instruments wrote.

use pilotwave::Complex;
use pilotwave::capture::Capture;
use serde_json::Value;

use super::{Contents, assert_refused, options, read};
use crate::support::{shared, shared_json};

const REFUSALS: [(&str, &str); 5] = [
    ("rs_no_xml.iq.tar", "no .sigmf-meta or XML member"),
    ("rs_bad_channel_count.iq.tar", "NumberOfChannels cannot be \"--\""),
    ("iqengine_0x0.sigmf-meta", "has no core:sample_rate; give it, as in --rate"),
    ("tek_ragged.csv", "line 8 has 1 where other rows have 2 columns"),
    ("rs_word_in_data.csv", "line 3, column 2 is \"Invalid\""),
];

fn flags(entry: &Value) -> String {
    let words = entry["args"].as_array().into_iter().flatten();
    words.map(|word| format!("{} ", word.as_str().unwrap())).collect()
}

fn check(name: &str, Contents { info, signal, warnings }: Contents, truth: &Value) {
    let number = |key: &str| truth[key].as_f64();
    let shape = (info.sample_rate, info.channels as f64, signal.len() as f64);
    assert_eq!(
        Some(shape),
        number("sample_rate")
            .zip(number("channels"))
            .zip(number("samples"))
            .map(|((a, b), c)| (a, b, c)),
        "{name}"
    );
    assert_eq!((info.samples, warnings), (Some(signal.len() as u64), vec![]), "{name}");
    assert_eq!(truth["real"] == true, info.format.is_real(), "{name}");
    assert!(number("center_hz").is_none_or(|hertz| info.frequency_hz == Some(hertz)), "{name}");
    let (zero, unit) = match &info.format.to_string()[1..] {
        _ if name == "rs_scaling_factor.iq.tar" => (0.0, 3.123),
        "u8" => (128.0, 1.0 / 128.0),
        "i16_le" | "i16_be" => (0.0, 1.0 / 32768.0),
        "i24_le" => (0.0, 1.0 / 8_388_608.0),
        _ => (0.0, 1.0),
    };
    let last = truth.get("last_channel_first_samples").map(|list| (info.channels - 1, list));
    for (channel, listed) in last.into_iter().chain([(0, &truth["first_samples"])]) {
        let listed: Vec<[f32; 2]> = serde_json::from_value(listed.clone()).unwrap();
        for (sample, [re, im]) in signal.channel(channel).iter().zip(listed) {
            let wanted = Complex::new(re - zero, im - zero) * unit;
            assert!((sample - wanted).norm() <= 2e-7 * wanted.norm(), "{name}: {sample} {wanted}");
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn each_gives_its_listed_truth_or_is_refused() {
    let (manifest, mut counts) = (shared_json("captures/MANIFEST.json"), [0; 3]);
    for entry in manifest["entries"].as_array().unwrap() {
        let Some(name) = entry["file"].as_str().unwrap().strip_prefix("formats/") else { continue };
        let path = shared(&format!("captures/formats/{name}"));
        let outcome = read(&path, &flags(entry));
        if entry["truth"].get("invalid").is_some() {
            assert_refused(outcome, REFUSALS.iter().find(|known| known.0 == name).unwrap().1);
            counts[0] += 1;
        } else {
            check(name, outcome.unwrap(), &entry["truth"]);
            counts[1] += 1;
            let holds = Capture::open(&path, &options(&flags(entry))).unwrap().check_sha512();
            counts[2] += holds.unwrap().inspect(|holds| assert!(holds, "{name}")).map_or(0, |_| 1);
        }
        if let Some(truth) = entry.get("with_rate") {
            check(name, read(&path, &flags(truth)).unwrap(), truth);
        }
    }
    assert_eq!(counts, [5, 30, 5], "refused, read, and with a checksum");
}
