//! Ties a frame to the one that it answers, so that a worker can read both.

use crate::phy::Candidate;

/// The gap between the two in seconds: a SIFS of 16 µs, less what L-SIG rounds up.
const GAP_S: std::ops::Range<f64> = 9e-6..18e-6;
/// A Trigger frame for 74 stations at 6 Mb/s lasts a third of this.
const LONGEST_S: f64 = 2e-3;
/// The bits of `header[1]` below the distance, which hold L-SIG.
const L_SIG_BITS: u32 = 24;

/// The last frame that the correlator found, and its end.
#[derive(Default)]
pub(super) struct Previous(Option<(Candidate, i64)>);

impl Previous {
    /// Notes the frame `candidate`, which ends at `end`. If it `may_answer` and follows the last
    /// one closely, its span then covers both.
    pub fn link(&mut self, candidate: &mut Candidate, end: i64, may_answer: bool, rate_hz: f64) {
        let is_short = ((end - candidate.start) as f64) < LONGEST_S * rate_hz;
        let last = std::mem::replace(&mut self.0, is_short.then(|| (candidate.clone(), end)));
        let Some((last, last_end)) = last.filter(|_| may_answer) else { return };
        if GAP_S.contains(&((candidate.start - last_end) as f64 / rate_hz)) {
            let [cfo, offset] =
                [last.cfo_hz, last.band_offset_hz].map(|hz| u64::from((hz as f32).to_bits()));
            candidate.span.start = last.span.start;
            candidate.header[1] =
                ((candidate.start - last.start) as u64) << L_SIG_BITS | last.header[0];
            candidate.header[2] = cfo << 32 | offset;
        }
    }

    /// The first sample that a frame which starts at `next` or later may need of the last one.
    pub fn needed_from(&self, next: i64, rate_hz: f64) -> i64 {
        let is_near = |(_, end): &&(Candidate, i64)| ((next - end) as f64) < GAP_S.end * rate_hz;
        self.0.as_ref().filter(is_near).map_or(next, |(last, _)| last.span.start.min(next))
    }
}

/// The frame that `candidate` may answer. It has the same span.
pub fn of(candidate: &Candidate) -> Option<Candidate> {
    let [_, place, frequencies] = candidate.header;
    (place != 0).then(|| Candidate {
        start: candidate.start - (place >> L_SIG_BITS) as i64,
        cfo_hz: f32::from_bits((frequencies >> 32) as u32).into(),
        band_offset_hz: f32::from_bits(frequencies as u32).into(),
        header: [place & ((1 << L_SIG_BITS) - 1), 0, 0],
        ..candidate.clone()
    })
}
