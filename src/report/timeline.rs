//! The frames' own measurements over time.

use serde_json::{Value, json};

/// The keys of a frame's line that are drawn.
const KEYS: [&str; 4] = ["snr_db", "evm_db", "nmse_db", "cfo_hz"];
const MOST_POINTS: u64 = 1000;

/// The time within one frame.
#[derive(Clone, Copy)]
pub struct Clock {
    /// That of its first sample.
    pub start_s: f64,
    first_sample: u64,
    rate_hz: f64,
}

impl Clock {
    /// A simulation that skips its pauses gives each frame a `channel_time_s` of its own.
    pub fn new(first_sample: u64, channel_time_s: Option<f64>, rate_hz: f64) -> Self {
        Self {
            start_s: channel_time_s.unwrap_or(first_sample as f64 / rate_hz),
            first_sample,
            rate_hz,
        }
    }

    /// The time of a sample of the input.
    pub fn time_s(self, sample: i64) -> f64 {
        self.start_s + (sample as f64 - self.first_sample as f64) / self.rate_hz
    }
}

/// Successive frames that share a point.
#[derive(Default)]
struct Group {
    time_s: f64,
    /// For each key, the sum and the count of its values.
    sums: [(f64, u64); KEYS.len()],
}

/// Means over groups of successive frames.
pub struct Timeline {
    frames_in_group: u64,
    frames: u64,
    groups: Vec<Group>,
}

impl Timeline {
    /// For so many frames.
    pub fn new(frames: u64) -> Self {
        Self { frames_in_group: frames.div_ceil(MOST_POINTS).max(1), frames: 0, groups: Vec::new() }
    }

    /// Adds the next frame, which has a `value` for some keys.
    pub fn add(&mut self, time_s: f64, value: impl Fn(&str) -> Option<f64>) {
        if self.frames.is_multiple_of(self.frames_in_group) {
            self.groups.push(Group { time_s, ..Group::default() });
        }
        self.frames += 1;
        for ((sum, count), key) in
            self.groups.last_mut().into_iter().flat_map(|g| &mut g.sums).zip(KEYS)
        {
            if let Some(value) = value(key).filter(|value| value.is_finite()) {
                (*sum, *count) = (*sum + value, *count + 1);
            }
        }
    }

    /// The model.
    pub fn finish(self) -> Value {
        let times_s: Value = self.groups.iter().map(|group| group.time_s).collect();
        let mut model = json!({ "time_s": times_s, "frames_in_point": self.frames_in_group });
        for (place, key) in KEYS.into_iter().enumerate() {
            let sums = self.groups.iter().map(|group| group.sums[place]);
            model[key] = sums.map(|(sum, count)| sum / count as f64).collect();
        }
        model
    }
}
