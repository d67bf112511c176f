//! Bounds the share of a thread's time that goes into watching.

use std::time::Instant;

/// The share, and the most that can be saved up for a burst.
const SHARE: f64 = 0.02;
const MOST_SAVED_S: f64 = 0.05;

/// Time that is earned by the clock and spent on work that may be left out.
#[derive(Debug)]
pub struct Allowance {
    saved_s: f64,
    counted_until: Instant,
}

impl Allowance {
    /// A full one.
    pub fn new() -> Self {
        Self { saved_s: MOST_SAVED_S, counted_until: Instant::now() }
    }

    /// Does the `work` if there is time for it.
    pub fn spend<T>(&mut self, work: impl FnOnce() -> T) -> Option<T> {
        let now = Instant::now();
        let earned_s =
            (now - std::mem::replace(&mut self.counted_until, now)).as_secs_f64() * SHARE;
        self.saved_s = (self.saved_s + earned_s).min(MOST_SAVED_S);
        let outcome = (self.saved_s > 0.0).then(work)?;
        // A thread that was put to sleep in its work must not leave the page frozen for long.
        self.saved_s = (self.saved_s - now.elapsed().as_secs_f64()).max(-MOST_SAVED_S / 5.0);
        Some(outcome)
    }
}
