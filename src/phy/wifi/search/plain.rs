//! The search of a stream that is one 20 MHz channel.

use std::ops::Range;

use super::Place;
use super::gate::{self, Edge};
use super::previous::Previous;
use super::reader::{BEFORE_EDGE, HEADER_END, Reader, after_edge};
use crate::phy::wifi::band::Band;
use crate::phy::wifi::rejections::NO_LONG_TRAINING;
use crate::phy::{Candidate, Correlator, Funnel, Rejection, Window};

/// The search advances by chunks of this many positions.
const CHUNK: i64 = 1024;
/// The gate takes up to this many at once, so that its margins count for little.
const MOST_CHUNKS: i64 = 32;
/// Inside a frame only a stronger one can be read. Asking for that spares a look at the frame's
/// own second STF, which is half as long.
const MIN_LIKENESS_IN_FRAME: f32 = 0.68;

pub struct PlainSearch {
    reader: Reader,
    previous: Previous,
    /// The first position that the gate has yet to test.
    next: i64,
    /// Edges before this position belong to the preamble last found.
    preamble_end: i64,
    /// The end of the frames found so far.
    frames_end: i64,
    edges: Vec<Edge>,
}

impl PlainSearch {
    pub fn new(band: Band) -> Self {
        Self {
            previous: Previous::new(&band),
            reader: Reader::new(band, 1),
            next: 0,
            preamble_end: 0,
            frames_end: 0,
            edges: Vec::new(),
        }
    }

    /// The input that the next chunk, and the start of its candidates' spans, depend on.
    fn needed(&self) -> Range<i64> {
        let before = BEFORE_EDGE.max(gate::LOOK_BACK) as i64;
        let after = after_edge(1).max(gate::LOOK_AHEAD) as i64;
        self.reader.input_for(self.next - before..self.next + CHUNK + after)
    }

    fn confirm(&mut self, window: Window<'_>, edge: Edge) -> Result<Candidate, Rejection> {
        let timing = self.reader.synchronise(window, edge, 0.0).ok_or(NO_LONG_TRAINING)?;
        let sighting = self.reader.read(window, edge, 0.0, timing)?;
        self.preamble_end = sighting.start as i64 + HEADER_END;
        self.frames_end = self.frames_end.max(sighting.start as i64 + sighting.length());
        Ok(self.previous.link(self.reader.candidate(&sighting, Place::ALONE)))
    }
}

impl Correlator for PlainSearch {
    fn search(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> u64 {
        let end = window.end() as i64;
        while self.needed().end <= end || (window.is_last && self.needed().start < end) {
            let chunks = (1 + (end - self.needed().end) / CHUNK).clamp(1, MOST_CHUNKS);
            let positions = self.next..self.next + chunks * CHUNK;
            self.reader.find_edges(window, 0.0, positions.clone(), &mut self.edges);
            for index in 0..self.edges.len() {
                let edge = self.edges[index];
                let in_frame = edge.position < self.frames_end;
                if edge.position < self.preamble_end
                    || (in_frame && edge.likeness < MIN_LIKENESS_IN_FRAME)
                {
                    continue;
                }
                match self.confirm(window, edge) {
                    Ok(candidate) => found.push(candidate),
                    Err(NO_LONG_TRAINING) if in_frame => {}
                    Err(rejection) => funnel.reject(rejection),
                }
            }
            self.next = positions.end;
        }
        self.previous.needed_from(self.needed().start).clamp(0, end) as u64
    }

    fn skip_to(&mut self, sample: u64) -> bool {
        self.next = sample.next_multiple_of(CHUNK as u64) as i64;
        true
    }
}
