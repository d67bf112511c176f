//! The settings that shape a set-up's response, and how they have changed.

use serde_json::{Map, Value};

use super::Calibration;

/// The keys that leave the response as it is.
const HARMLESS: &[&str] = &[
    "frames",
    "gap",
    "payload_bytes",
    "payload_prefix",
    "block_size",
    "fec_rate",
    "bits",
    "bits_from",
    "margin",
    "serving",
    "precoder",
    "for_detector",
    "lead",
    "buffer",
    "burst_frames",
];

/// The settings in a resolved `config` whose samples are received at `sample_rate`, by their keys.
pub fn settings_of(config: &Value, sample_rate: Value) -> Map<String, Value> {
    let mut settings = Map::new();
    for (name, section) in [
        ("waveform", &config["waveform"]),
        ("radio.tx", &config["radio"]["tx"]),
        ("radio.rx", &config["radio"]["rx"]),
    ] {
        let keys = section.as_object().into_iter().flatten();
        let shaping = keys.filter(|(key, _)| !HARMLESS.contains(&key.as_str()));
        settings.extend(shaping.map(|(key, value)| (format!("{name}.{key}"), value.clone())));
    }
    for (place, ofe) in config["ofe"].as_array().into_iter().flatten().enumerate() {
        for key in ["channel", "port"].into_iter().filter(|&key| !ofe[key].is_null()) {
            settings.insert(format!("ofe[{place}].{key}"), ofe[key].clone());
        }
    }
    settings.insert("sample_rate".into(), sample_rate);
    settings
}

impl Calibration {
    /// Each setting that is known then and `now`, and differs, in words.
    pub(crate) fn changes(&self, now: &Map<String, Value>) -> Vec<String> {
        let change = |(key, then): (&String, &Value)| {
            let now = now.get(key)?;
            // Reading a number from JSON may cost it its last digit.
            let is_close = |(a, b): (f64, f64)| (a - b).abs() <= 1e-12 * a.abs();
            let is_same = then == now || then.as_f64().zip(now.as_f64()).is_some_and(is_close);
            (!is_same).then(|| format!("{key} was {then} and is {now}"))
        };
        self.settings.iter().filter_map(change).collect()
    }
}
