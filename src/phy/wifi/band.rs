//! The captured band, and what can lie in it.

use super::tuner::{RATE_TOLERANCE, Tuner};
use crate::pilot::wifi::Bandwidth;

/// How far the timing may drift through a frame: 140 ppm of the longest.
pub(super) const MAX_DRIFT_NS: usize = 800;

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

    /// Where to look for the early fields. A wider frame has a sub-channel on each side of its
    /// centre.
    pub fn subchannel_centres_hz(&self) -> &'static [f64] {
        if self.frames.len() > 1 { &[0.0, -10e6, 10e6] } else { &[0.0] }
    }

    /// The centre of a frame whose early fields were found at `subchannel_hz`, and its tuner, if
    /// the band holds the frame.
    pub fn place(&mut self, width: Bandwidth, subchannel_hz: f64) -> Option<(f64, &mut Tuner)> {
        let centre_hz = match width {
            Bandwidth::Mhz20 => subchannel_hz,
            _ if subchannel_hz == 0.0 => return None,
            _ => 0.0,
        };
        Some((centre_hz, self.frames.get_mut(width as usize)?))
    }
}

/// Whether samples at `rate_hz` hold a band of `width_hz`.
pub(super) fn holds(rate_hz: f64, width_hz: f64) -> bool {
    rate_hz / width_hz - 1.0 >= -RATE_TOLERANCE
}
