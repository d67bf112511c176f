//! Where a run's rows are, and when they were measured.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Run;
use crate::{Error, Result};

/// An item of `estimates` in a frame's line.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Place {
    pub set: String,
    pub row: u64,
    pub source: String,
    pub sample: i64,
    /// Only a refined run writes it. [`Run::places`] fills it in.
    #[serde(default)]
    pub time_s: Option<f64>,
}

impl Run {
    /// The names of its sets, in the order of their first rows.
    pub(crate) fn set_names(&self) -> Vec<&str> {
        let sets = self.summary()["sets"].as_object();
        sets.into_iter().flat_map(|sets| sets.keys()).map(String::as_str).collect()
    }

    /// The rate at which its lines count samples.
    pub(crate) fn sample_rate_hz(&self) -> Result<f64> {
        let rate_hz = self.summary()["input"]["sample_rate"].as_f64().filter(|&rate| rate > 0.0);
        let problem = "its run.json lacks input.sample_rate";
        rate_hz.ok_or_else(|| Error::file(self.folder(), problem, "receive the frames again"))
    }

    /// The rows of the frame whose `line` this is.
    pub(crate) fn places(&self, line: &Value) -> Result<Vec<Place>> {
        let damaged = || {
            let problem = format!("the line of frame {} is damaged", line["index"]);
            Error::file(self.folder(), problem, "copy the run again")
        };
        let mut places = Vec::<Place>::deserialize(&line["estimates"]).map_err(|_| damaged())?;
        let (first, rate_hz) =
            (line["sample"].as_f64().ok_or_else(damaged)?, self.sample_rate_hz()?);
        // A simulation that skips its pauses gives each frame a time of its own.
        let start_s = line["channel_time_s"].as_f64().unwrap_or(first / rate_hz);
        for place in &mut places {
            let rows = self.summary()["sets"][&place.set]["shape"][0].as_u64();
            if rows.is_none_or(|rows| place.row >= rows) {
                return Err(damaged());
            }
            place.time_s.get_or_insert(start_s + (place.sample as f64 - first) / rate_hz);
        }
        Ok(places)
    }
}

/// The items of a JSON list, and none of anything else.
pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}
