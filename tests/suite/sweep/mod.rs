//! Comparing pilot designs: sweeps, a user's own grid, expectations, and what helps to write configs.

mod budgets;
mod expect;
mod grid;
mod runs;
mod schema;

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;

use crate::cli::{Desk, number};

/// Four front ends and one detector on a flat channel, estimated by plain least squares.
const FLAT: &str = "
[waveform]
phy = 'hb'
bandwidth = '50 MHz'
frames = 4
gap = '5 us'
[ofe_grid]
columns = 4
[channel]
snr = '20 dB'
[estimate]
method = 'ls'
";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("flat.toml", FLAT);
    desk
}

/// One figure of each point of a sweep.
fn column(sweep: &Value, name: &str) -> Vec<f64> {
    sweep["points"].as_array().unwrap().iter().map(|point| number(&point[name])).collect()
}

fn table(path: &Path) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected} +- {tolerance}");
}

fn db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}
