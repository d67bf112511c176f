//! How a column moves from row to row, which tells a time axis from samples.

use crate::capture::containers::labels::roundest;

/// Fewer rows than this may rise by chance.
pub(super) const FEWEST_ROWS: u64 = 16;

/// A step between two rows, and the line of the second.
type Step = (f64, u64);

#[derive(Clone, Debug)]
pub(super) struct Trend {
    rows: u64,
    rises: u64,
    falls: u64,
    first: f64,
    last: f64,
    least: Step,
    greatest: Step,
}

impl Default for Trend {
    fn default() -> Self {
        let (least, greatest) = ((f64::INFINITY, 0), (f64::NEG_INFINITY, 0));
        Self { rows: 0, rises: 0, falls: 0, first: 0.0, last: 0.0, least, greatest }
    }
}

impl Trend {
    pub fn add(&mut self, value: f64, line: u64) {
        if self.rows == 0 {
            self.first = value;
        } else {
            let step = value - self.last;
            self.rises += u64::from(step > 0.0);
            self.falls += u64::from(step < 0.0);
            if step < self.least.0 {
                self.least = (step, line);
            }
            if step > self.greatest.0 {
                self.greatest = (step, line);
            }
        }
        (self.rows, self.last) = (self.rows + 1, value);
    }

    /// Whether the column rises as no waveform does, whatever its name. Rounded times stand still
    /// between their rises.
    pub fn is_axis(&self) -> bool {
        self.falls == 0 && self.rises + 1 >= FEWEST_ROWS.max(self.rows / FEWEST_ROWS)
    }

    /// Whether it numbers the rows.
    pub fn counts(&self) -> bool {
        self.least.0 == 1.0 && self.first.fract() == 0.0
    }

    fn mean_step(&self) -> f64 {
        (self.last - self.first) / (self.rows - 1) as f64
    }

    /// A line whose step is off the mean by half or more.
    pub fn uneven_line(&self) -> Option<u64> {
        let mean = self.mean_step();
        let too_short = (self.least.0 <= 0.5 * mean.abs()).then_some(self.least.1);
        too_short.or((self.greatest.0 >= 1.5 * mean).then_some(self.greatest.1))
    }

    /// The rate of times in units of `unit_s`, to no more digits than their rounding leaves sure.
    pub fn rate_hz(&self, unit_s: f64) -> Option<f64> {
        let doubt = (self.greatest.0 - self.least.0) / (self.last - self.first);
        let rate_hz = 1.0 / (self.mean_step() * unit_s);
        (rate_hz.is_normal() && rate_hz > 0.0).then(|| roundest(rate_hz, doubt + 1e-12))
    }
}
