//! Which rows are of one channel, seen through one oscillator.

use serde::Serialize;
use serde_json::Value;

use crate::run::{Place, list};

/// What the rows of one series have in common.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(super) struct Sender {
    /// The raw set.
    #[serde(rename = "from")]
    pub set: String,
    #[serde(rename = "sender")]
    address: Option<String>,
    /// The ids of the users in an uplink row. The frame's address is only that of its first user.
    stations: Vec<u64>,
    /// A beam is part of the estimate, and differs with its receiver.
    beam_to: Option<String>,
    band_offset_khz: i64,
    /// An estimate from the data shares the noise of the pilots' own.
    is_from_data: bool,
}

impl Sender {
    /// That of the row at `position` among the estimates of `line`.
    pub fn of(line: &Value, position: usize, place: &Place) -> Self {
        let word = |key: &str| line[key].as_str().map(str::to_owned);
        let is_uplink = line["format"].as_str().is_some_and(|format| format.ends_with("-tb"));
        // A user names its unit's first row, and the later ones are in the same set.
        let is_own = |user: &&Value| {
            let first = user["estimate"].as_u64().map_or(position, |first| first as usize);
            line["estimates"][first]["set"] == *place.set
        };
        let users = list(&line["users"]).iter().filter(is_own);
        let is_steered = users.clone().any(|user| user["beamformed"] == true);
        let ids = users.filter_map(|user| user["id"].as_u64());
        let stations: Vec<u64> = ids.filter(|_| is_uplink || is_steered).collect();
        Self {
            set: place.set.clone(),
            address: word("transmitter_address").filter(|_| !is_uplink || stations.is_empty()),
            stations,
            beam_to: word("receiver_address").filter(|_| line["header"]["beamformed"] == true),
            band_offset_khz: (line["band_offset_hz"].as_f64().unwrap_or(0.0) / 1e3).round() as i64,
            is_from_data: place.source == "data",
        }
    }

    /// The name of its set.
    pub fn name(&self) -> String {
        let digits = |address: &String| address.replace(':', "");
        let side = if self.band_offset_khz < 0 { "below" } else { "above" };
        let offset_khz = self.band_offset_khz.unsigned_abs();
        let mut parts = vec![self.set.clone()];
        parts.extend(self.address.iter().map(digits));
        parts.extend(self.stations.iter().map(|id| format!("sta{id}")));
        parts.extend(self.beam_to.iter().map(|address| format!("to-{}", digits(address))));
        parts.extend((offset_khz != 0).then(|| format!("{offset_khz}khz-{side}")));
        parts.extend((self.is_from_data && !self.set.ends_with("-data")).then(|| "data".into()));
        parts.join("-")
    }
}
