//! A loopback against the `[expect]` of its config.

use serde::Serialize;
use serde_json::{Value, json};

use crate::channel::Score;
use crate::config::Config;
use crate::{Error, Result};

/// One key of `[expect]`, and how it came out.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Expectation {
    /// The key within `[expect]`.
    pub key: &'static str,
    /// What the config asks for.
    pub limit: f64,
    /// What the loopback gave; `None` if it gave nothing to measure, which is a miss.
    pub value: Option<f64>,
    /// Whether the value is within the limit.
    pub met: bool,
    /// The same in words.
    pub text: String,
}

/// Holds a loopback to each limit that its config has.
pub(super) fn judge(
    config: &Config,
    score: &Score,
    frames_found: u64,
    packet_errors: Option<u64>,
) -> Vec<Expectation> {
    let (limits, count) = (config.expectations, |count: u64| count as f64);
    let over_bound = score.nmse_db() - score.ls_bound_db();
    let rows = [
        ("error", limits.error, Some(score.nmse_db()), " dB"),
        ("over_bound", limits.over_bound, Some(over_bound), " dB"),
        ("frames_found", limits.frames_found.map(count), Some(count(frames_found)), ""),
        ("packet_errors", limits.packet_errors.map(count), packet_errors.map(count), ""),
    ];
    let judged = rows.into_iter().filter_map(|(key, limit, value, unit)| {
        let (limit, value) = (limit?, value.filter(|value| value.is_finite()));
        let is_least = key == "frames_found";
        let met = value.is_some_and(|value| if is_least { value >= limit } else { value <= limit });
        let found = match value {
            Some(value) => format!("{}{unit}", (value * 100.0).round() / 100.0),
            None if key == "packet_errors" => "unknown, as no payload was decoded".into(),
            None => "unknown, as no channel was estimated".into(),
        };
        let side = if is_least { "least" } else { "most" };
        let text = format!("{key} is {found}, and must be at {side} {limit}{unit}");
        Some(Expectation { key, limit, value, met, text })
    });
    judged.collect()
}

/// What `run.json` holds under `expect`.
pub(super) fn summary(all: &[Expectation]) -> Option<Value> {
    (!all.is_empty()).then(|| json!({ "met": all.iter().all(|one| one.met), "checks": all }))
}

/// Fails with those that were missed.
pub(super) fn require(all: &[Expectation]) -> Result<()> {
    let missed: Vec<&str> = all.iter().filter(|one| !one.met).map(|one| &*one.text).collect();
    if missed.is_empty() {
        return Ok(());
    }
    Err(Error::Failed(format!("[expect] is missed: {}", missed.join("; "))))
}
