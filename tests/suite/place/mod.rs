//! `locate` and `select`, through the program.

mod hall;
mod locate;
mod rooms;
mod select;

use serde_json::Value;

use crate::cli::{Desk, number};

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn numbers(value: &Value) -> Vec<f64> {
    list(value).iter().map(number).collect()
}

fn indices(value: &Value) -> Vec<usize> {
    list(value).iter().map(|index| number(index) as usize).collect()
}

fn quantile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

/// How far a position of `locate` is from `truth`.
fn error_m(found: &Value, truth: [f64; 3]) -> f64 {
    if found.is_null() {
        return f64::INFINITY;
    }
    numbers(&found["position"]).iter().zip(truth).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// Has `select` write a config for `run`, sends it, and returns the predicted and the measured SNR.
fn tried(desk: &Desk, run: &str, options: &str) -> [f64; 2] {
    let written = &desk.json(&format!("select {run} {options} -o tried/it.toml --force"))["config"];
    let seed = &written["seed"];
    let sent =
        format!("loopback tried/it.toml --seed {seed} --set waveform.frames=1 -o sent --force");
    assert_eq!(desk.json(&sent)["payloads_right"], 1, "{run} {options}");
    let line: Value = serde_json::from_slice(&desk.read("sent/frames.jsonl")).unwrap();
    let snrs_db = [&written["payload_snr_db"], &line["payload_snr_db"]].map(number);
    println!("{run} {options}: predicted and measured {snrs_db:.2?} dB");
    snrs_db
}

fn assert_holds(desk: &Desk, run: &str, options: &str) {
    let [predicted, measured] = tried(desk, run, options);
    assert!((predicted - measured).abs() < 1.0, "{run} {options}: {predicted} {measured}");
}
