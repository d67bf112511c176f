//! Ties a frame to the one that it answers, so that a worker can read both.

use std::ops::Range;

use super::place::{Place, WORD_BITS, l_sig_of};
use crate::phy::Candidate;
use crate::phy::wifi::band::Band;

/// The gap between the two in seconds: a SIFS of 16 µs, less what L-SIG rounds up.
const GAP_S: Range<f64> = 9e-6..18e-6;
/// A Trigger frame for 74 stations at 6 Mb/s lasts a third of this.
const LONGEST_S: f64 = 2e-3;

/// The frames that the correlator found last, each with its end.
pub(super) struct Previous {
    rate_hz: f64,
    margin: i64,
    frames: Vec<(Candidate, i64)>,
}

impl Previous {
    pub fn new(band: &Band) -> Self {
        Self { rate_hz: band.rate_hz, margin: band.margin, frames: Vec::new() }
    }

    /// Notes the next frame. If it may answer one that it follows closely in the same channel, its
    /// span then covers both.
    pub fn link(&mut self, own: Candidate) -> Candidate {
        let seconds = |samples: i64| samples as f64 / self.rate_hz;
        self.frames.retain(|(_, end)| seconds(own.start - end) < GAP_S.end);
        let may_answer = l_sig_of(&own).is_some_and(|l_sig| l_sig.mcs == 0);
        let is_answered = |(last, end): &&(Candidate, i64)| {
            may_answer && GAP_S.contains(&seconds(own.start - end)) && overlap(last, &own)
        };
        let mut linked = own.clone();
        if let Some((last, _)) = self.frames.iter().rfind(is_answered) {
            let [cfo, offset] =
                [last.cfo_hz, last.band_offset_hz].map(|hz| u64::from((hz as f32).to_bits()));
            linked.span.start = last.span.start;
            linked.header[1] = ((own.start - last.start) as u64) << WORD_BITS | last.header[0];
            linked.header[2] = cfo << 32 | offset;
        }
        let end = own.span.end - self.margin;
        if seconds(end - own.start) < LONGEST_S {
            self.frames.push((own, end));
        }
        linked
    }

    /// The first sample that a frame which starts at `next` or later may need of the last ones.
    pub fn needed_from(&self, next: i64) -> i64 {
        let is_near =
            |(_, end): &&(Candidate, i64)| ((next - end) as f64) < GAP_S.end * self.rate_hz;
        self.frames.iter().filter(is_near).map(|(last, _)| last.span.start).fold(next, i64::min)
    }
}

fn overlap(one: &Candidate, other: &Candidate) -> bool {
    let [(a_hz, a_width_hz), (b_hz, b_width_hz)] = [one, other].map(|frame| {
        let place = Place::of(frame);
        (place.centre_hz(frame.band_offset_hz), place.width_hz())
    });
    (a_hz - b_hz).abs() < a_width_hz.max(b_width_hz) / 2.0
}

/// The frame that `candidate` may answer. It has the same span.
pub fn of(candidate: &Candidate) -> Option<Candidate> {
    let [_, place, frequencies] = candidate.header;
    (place != 0).then(|| Candidate {
        start: candidate.start - (place >> WORD_BITS) as i64,
        cfo_hz: f32::from_bits((frequencies >> 32) as u32).into(),
        band_offset_hz: f32::from_bits(frequencies as u32).into(),
        header: [place & ((1 << WORD_BITS) - 1), 0, 0],
        ..candidate.clone()
    })
}
