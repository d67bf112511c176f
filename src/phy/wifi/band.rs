//! The captured band, and what can lie in it.

use super::tuner::{RATE_TOLERANCE, Tuner};
use crate::pilot::wifi::Bandwidth;

/// How far the timing may drift through a frame: 140 ppm of the longest.
pub(super) const MAX_DRIFT_NS: usize = 800;
/// The width of a sub-channel.
pub(super) const SUBCHANNEL_HZ: f64 = 20e6;
/// The early fields leave this much free at each edge of a frame.
const EMPTY_EDGE_HZ: f64 = 1.25e6;

/// What the stages of a receiver share: the stream's rate, and the filters made for it.
#[derive(Clone)]
pub(super) struct Band {
    pub rate_hz: f64,
    pub subchannel: Tuner,
    /// One for each bandwidth that fits, the narrowest first.
    frames: Vec<Tuner>,
    /// The input samples that a worker needs on both sides of a frame.
    pub margin: i64,
}

impl Band {
    pub fn new(rate_hz: f64) -> Self {
        let fitting = Bandwidth::ALL.into_iter().filter(|width| holds(rate_hz, width.hz()));
        let frames: Vec<_> = fitting.map(|width| Tuner::frame(rate_hz, width)).collect();
        let subchannel = Tuner::subchannel(rate_hz);
        let reach = |tuner: &Tuner| tuner.input_span(0..0).end;
        let reach = frames.iter().map(reach).fold(reach(&subchannel), i64::max);
        let margin = reach + (MAX_DRIFT_NS as f64 * 1e-9 * rate_hz).ceil() as i64;
        Self { rate_hz, subchannel, frames, margin }
    }

    /// How far from the stream's centre that of a band of `width_hz` may lie.
    pub fn furthest_hz(&self, width_hz: f64) -> f64 {
        (self.rate_hz - width_hz) / 2.0 + EMPTY_EDGE_HZ
    }

    /// Whether the stream holds a band of `width_hz` around `centre_hz`.
    pub fn holds(&self, centre_hz: f64, width_hz: f64) -> bool {
        holds(self.rate_hz, width_hz) && centre_hz.abs() <= self.furthest_hz(width_hz)
    }

    /// The tuner of a frame around `centre_hz`, if the stream holds it.
    pub fn tuner(&mut self, width: Bandwidth, centre_hz: f64) -> Option<&mut Tuner> {
        let is_held = self.holds(centre_hz, width.hz());
        self.frames.get_mut(width as usize).filter(|_| is_held)
    }
}

/// Whether samples at `rate_hz` hold a band of `width_hz`.
pub(super) fn holds(rate_hz: f64, width_hz: f64) -> bool {
    rate_hz / width_hz - 1.0 >= -RATE_TOLERANCE
}
