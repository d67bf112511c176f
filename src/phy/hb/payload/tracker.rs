//! Follows the carrier's phase and the sampling clock through a payload.

use crate::phy::hb::line::Line;

/// What the preamble knows of a rate: the sum of its symbols' squared times.
const PREAMBLE_LEVER: f64 = 180.0;
/// The share of its weight that a symbol keeps with each later one.
const MEMORY: f64 = 0.98;

/// How far a symbol lies from where the preamble and the channel estimation put it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Drift {
    /// In radians.
    pub phase: f64,
    /// In samples.
    pub delay: f64,
}

/// A line through the recent drifts. Time counts symbols from the channel estimation.
pub(super) struct Tracker {
    phase: Line,
    delay: Line,
}

impl Tracker {
    pub fn new() -> Self {
        // Two symbols' weight at time 0, spread so that they also hold the rate as the preamble does.
        let reach = (PREAMBLE_LEVER / 2.0).sqrt();
        let prior = || {
            let mut line = Line::default();
            [-reach, reach].into_iter().for_each(|time| line.add(time, 0.0, 1.0));
            line
        };
        Self { phase: prior(), delay: prior() }
    }

    pub fn add(&mut self, time: f64, drift: Drift) {
        for (line, value) in [(&mut self.phase, drift.phase), (&mut self.delay, drift.delay)] {
            line.fade(MEMORY);
            line.add(time, value, 1.0);
        }
    }

    pub fn predict(&self, time: f64) -> Drift {
        let [phase, delay] = [&self.phase, &self.delay].map(|line| {
            let (offset, slope) = line.solve();
            offset + slope * time
        });
        Drift { phase, delay }
    }
}
