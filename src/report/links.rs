//! The links of one estimate: their tones and impulse responses, with the truth where it is known.

use serde_json::{Value, json};

use super::pack::{db, pack};
use crate::Complex;
use crate::analysis::{DelayTransform, ImpulseResponse, ToneTransform, present_entries};
use crate::estimate::Estimate;

/// The points that are shown before and after the paths of all links.
const MARGIN_POINTS: f64 = 24.0;

/// An estimate or the truth in both domains.
pub struct Responses {
    pub tones: Estimate,
    /// `[rx, tx]`.
    pub impulses: Vec<ImpulseResponse>,
}

impl Responses {
    /// Those of `estimate`.
    pub fn of(estimate: &Estimate) -> Self {
        let (mut transform, transmitters) =
            (DelayTransform::new(&estimate.layout), estimate.transmitters());
        let links = estimate.h.chunks(estimate.layout.axis.len()).zip(&estimate.variance);
        let impulses =
            links.enumerate().map(|(at, (h, &v))| transform.apply(h, at % transmitters, v));
        let tones = ToneTransform::new(&estimate.layout).apply(estimate).into_owned();
        Self { tones, impulses: impulses.collect() }
    }
}

/// Which points of each link go into the page.
pub struct Thinning {
    /// For each transmitter.
    entries: Vec<Vec<usize>>,
    /// One range for all links, so that their delays can be compared by eye.
    delays_s: [f64; 2],
    most_delays: usize,
}

impl Thinning {
    /// Keeps at most `most` tones of a link, and half as many delays.
    pub fn new(responses: &Responses, most: usize) -> Self {
        let thinned = |tx| {
            let present = present_entries(&responses.tones.layout, tx);
            present.iter().copied().step_by(present.len().div_ceil(most).max(1)).collect()
        };
        let extents = responses.impulses.iter().filter_map(|impulse| {
            let ([first, last], margin_s) =
                (impulse.delays()?.extent_s, MARGIN_POINTS * impulse.step_s);
            Some([first - margin_s, last + margin_s.max((last - first) / 4.0)])
        });
        let union = extents.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        Self {
            entries: (0..responses.tones.transmitters()).map(thinned).collect(),
            delays_s: union.unwrap_or([f64::MIN, f64::MAX]),
            most_delays: most.div_ceil(2),
        }
    }

    /// The tones that are kept of transmitter `tx`, and each one's share of the variance.
    pub fn comb(&self, tones: &Estimate, tx: usize) -> Value {
        let shares = &tones.layout.profile[tx * tones.layout.axis.len()..];
        json!({
            "entries": pack(self.entries[tx].iter().map(|&entry| entry as f32)),
            "share_db": pack(self.entries[tx].iter().map(|&entry| db(shares[entry]))),
        })
    }

    /// The model of a `link`, which is a place in `[rx, tx]`.
    pub fn link(&self, responses: &Responses, link: usize) -> Value {
        let (rx, tx) = (link / self.entries.len(), link % self.entries.len());
        let (h, impulse) = (responses.tones.link(rx, tx), &responses.impulses[link]);
        let point = |delay_s: f64| ((delay_s - impulse.start_s) / impulse.step_s) as usize;
        let [first, end] = self.delays_s.map(|delay_s| point(delay_s).min(impulse.power.len()));
        let stride = (end - first).div_ceil(self.most_delays).max(1);
        // The highest of each group, so that no path falls between two points.
        let peaks =
            impulse.power[first..end].chunks(stride).map(|p| p.iter().copied().fold(0.0, f32::max));
        let parts = |h: Complex| [h.re, h.im];
        json!({
            "h": pack(self.entries[tx].iter().flat_map(|&entry| parts(h[entry]))),
            "variance": responses.tones.variance[link],
            "impulse": {
                "start_s": impulse.delay_s(first as f64 + (stride - 1) as f64 / 2.0),
                "step_s": impulse.step_s * stride as f64,
                "noise": impulse.noise,
                "amplitude": pack(peaks.map(f32::sqrt)),
            },
        })
    }
}
