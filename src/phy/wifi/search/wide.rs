//! The search of a stream that is wider than one channel.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use super::Scope;
use super::gate::{BLOCK, Edge};
use super::previous::Previous;
use super::reader::{BEFORE_EDGE, HEADER_END, Reader, Sighting, after_edge};
use super::spread::{self, Spread};
use super::survey::{GRID_HZ, HOP, Hint, Survey};
use super::timing::Timing;
use crate::phy::wifi::band::{Band, SUBCHANNEL_HZ};
use crate::phy::wifi::preamble::BODY;
use crate::phy::wifi::rejections::NO_LONG_TRAINING;
use crate::phy::{Candidate, Correlator, Funnel, Rejection, Window};

/// Where an L-STF may end, from the middle of the transform that showed it.
const EDGES: Range<i64> = -2 * BLOCK as i64..12 * BLOCK as i64;
/// The L-STF's tones lie this far apart, so the gate knows a frequency only to a multiple of it.
const AMBIGUITY_HZ: f64 = 1.25e6;
/// A frame off the grid is said to lie on a multiple of this. The rest is its carrier offset.
const FINE_GRID_HZ: f64 = 0.5e6;
/// A lane sees the L-STF of a frame whose edge is this near to its centre.
const LANE_REACH_HZ: f64 = 7.6e6;

/// What an L-LTF must reach, beyond the timer's own test.
struct Least {
    likeness: f32,
    compactness: f32,
}

/// That of one 5 dB under the noise.
const ALONE: Least = Least { likeness: 0.24, compactness: 0.0 };
/// While a frame is on the air, neither its later training nor its sidelobes may pass for one.
const BESIDE_FRAME: Least = Least { likeness: 0.5, compactness: 0.66 };

/// A frame that is still on the air.
struct Occupant {
    samples: Range<i64>,
    band_hz: Range<f64>,
}

pub struct WideSearch {
    reader: Reader,
    survey: Survey,
    scope: Scope,
    previous: Previous,
    /// The middle of the next transform, at 20 MS/s.
    now: i64,
    occupants: Vec<Occupant>,
    /// The end of the frames found so far. What repeats before it may be their doing.
    frames_end: i64,
    /// Candidates before which another may yet turn up, in order.
    pending: Vec<Candidate>,
    /// What has become of the preamble at a time, which several lanes may show. `None` is a frame.
    outcome: Option<(i64, Option<Rejection>)>,
    /// Those that wait, and those that are being followed.
    hints: Vec<Hint>,
    due: Vec<Hint>,
    edges: Vec<Edge>,
}

impl WideSearch {
    pub fn new(band: Band, scope: Scope) -> Self {
        Self {
            survey: Survey::new(band.rate_hz, &lanes_hz(&band, scope)),
            previous: Previous::new(&band),
            reader: Reader::new(band, spread::SYMBOLS),
            scope,
            now: -2 * HOP,
            occupants: Vec::new(),
            frames_end: i64::MIN,
            pending: Vec::new(),
            outcome: None,
            hints: Vec::new(),
            due: Vec::new(),
            edges: Vec::new(),
        }
    }

    /// The input that the next hop, and the start of its candidates' spans, depend on.
    fn needed(&self) -> Range<i64> {
        let [before, after] =
            [BEFORE_EDGE, after_edge(spread::SYMBOLS)].map(|n| (n + BODY + 1) as i64);
        self.reader.input_for(self.now - HOP + EDGES.start - before..self.now + EDGES.end + after)
    }

    /// A hint waits for one hop, since the lane that suits its frame best may peak only then.
    fn take_due_hints(&mut self) {
        self.due.extend(self.hints.extract_if(.., |hint| hint.time < self.now));
        for index in 0..self.due.len() {
            let centre_hz = self.due[index].centre_hz;
            let overlaps = |hint: &mut Hint| (hint.centre_hz - centre_hz).abs() < SUBCHANNEL_HZ;
            self.due.extend(self.hints.extract_if(.., overlaps));
        }
    }

    /// Follows each hint, the strongest first: a frame that is found explains its neighbours.
    fn follow_hints(&mut self, window: Window<'_>) {
        self.occupants.retain(|occupant| self.now - HOP < occupant.samples.end);
        // All lanes of a wide frame are as strong. Its sub-channels mostly lie at ±10, ±30 MHz...
        let rank = |hint: &Hint| {
            let is_usual = hint.centre_hz.rem_euclid(SUBCHANNEL_HZ) == SUBCHANNEL_HZ / 2.0;
            hint.strength * if is_usual { 1.1 } else { 1.0 }
        };
        self.due.sort_unstable_by(|a, b| rank(a).total_cmp(&rank(b)));
        while let Some(hint) = self.due.pop() {
            self.edges.clear();
            if !self.is_explained(hint) {
                let positions = hint.time + EDGES.start..hint.time + EDGES.end;
                self.reader.find_edges(window, hint.centre_hz, positions, &mut self.edges);
            }
            for index in 0..self.edges.len() {
                if !self.is_explained(hint) {
                    self.confirm(window, hint, self.edges[index]);
                }
            }
        }
    }

    fn confirm(&mut self, window: Window<'_>, hint: Hint, edge: Edge) {
        let Some((centre_hz, timing)) = self.synchronise(window, hint, edge) else {
            if hint.time > self.frames_end {
                self.note(Some(NO_LONG_TRAINING));
            }
            return;
        };
        match self.reader.read(window, edge, centre_hz, timing) {
            Ok(sighting) if centre_hz == hint.centre_hz => self.add(window, sighting),
            Ok(sighting) => {
                let hz = centre_hz + sighting.cfo_hz;
                let found_hz = (hz / FINE_GRID_HZ).round() * FINE_GRID_HZ;
                self.add(window, Sighting { found_hz, cfo_hz: hz - found_hz, ..sighting });
            }
            Err(rejection) => self.note(Some(rejection)),
        }
    }

    /// Finds the L-LTF in the lane's centre or else, off the grid, where it is clearest.
    fn synchronise(&mut self, window: Window<'_>, hint: Hint, edge: Edge) -> Option<(f64, Timing)> {
        let least = if hint.time > self.frames_end { ALONE } else { BESIDE_FRAME };
        let is_told = self.scope.offset_hz.is_some();
        let mut at = |shift: f64| {
            let centre_hz = hint.centre_hz + shift * AMBIGUITY_HZ;
            let timing = self.reader.synchronise(window, edge, centre_hz)?;
            let is_sound = timing.compactness > least.compactness
                && self.reader.likeness(timing) > least.likeness
                && self.reader.is_own(window, edge, timing);
            is_sound.then_some((centre_hz, timing))
        };
        let on_grid = at(0.0);
        if on_grid.is_some() || is_told {
            return on_grid;
        }
        let tried = [-2.0, -1.0, 1.0, 2.0].map(|shift| Some((shift, at(shift)?.1.compactness)));
        at(tried.into_iter().flatten().max_by(|a, b| a.1.total_cmp(&b.1))?.0)
    }

    fn add(&mut self, window: Window<'_>, sighting: Sighting) {
        self.note(None);
        let Spread { sighting, place, band_hz } =
            spread::measure(&mut self.reader, window, &sighting, self.scope);
        let is_wanted =
            self.scope.offset_hz.is_none_or(|hz| band_hz.start < hz && hz < band_hz.end);
        let start = sighting.start as i64;
        self.frames_end = self.frames_end.max(start + sighting.length() + HOP);
        // The last transforms of a frame's time may already hold the next one's L-STF.
        let samples = start..start + (sighting.length() - 2 * HOP).max(HEADER_END);
        self.occupants.push(Occupant { samples, band_hz });
        if is_wanted {
            let candidate = self.reader.candidate(&sighting, place);
            let position = self.pending.partition_point(|other| other.start <= candidate.start);
            self.pending.insert(position, candidate);
        }
    }

    /// Inside a frame, and after its preamble, only a stronger one can be read. Beside it, its
    /// sidelobes repeat by chance.
    fn is_explained(&self, hint: Hint) -> bool {
        self.occupants.iter().any(|Occupant { samples, band_hz }| {
            let distance_hz = (band_hz.start - hint.centre_hz).max(hint.centre_hz - band_hz.end);
            let is_preamble = distance_hz < LANE_REACH_HZ && hint.time < samples.start + HEADER_END;
            is_preamble || (distance_hz < SUBCHANNEL_HZ && !hint.rises)
        })
    }

    /// Keeps the fate of the attempt that came furthest.
    fn note(&mut self, fate: Option<Rejection>) {
        let kept = &mut self.outcome.get_or_insert((self.now, fate)).1;
        *kept = kept.zip(fate).map(|(kept, fate)| kept.max(fate));
    }

    /// Gives out the candidates before the input's sample `before`, and the fates before `time`.
    fn release(
        &mut self,
        (before, time): (i64, i64),
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) {
        let ready = self.pending.partition_point(|candidate| candidate.start < before);
        found.extend(self.pending.drain(..ready).map(|candidate| self.previous.link(candidate)));
        if let Some((_, Some(rejection))) = self.outcome.take_if(|(since, _)| *since < time) {
            funnel.reject(rejection);
        }
    }
}

impl Correlator for WideSearch {
    fn search(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> u64 {
        let end = window.end() as i64;
        while self.needed().end <= end || (window.is_last && self.needed().start < end) {
            self.survey.step(window, self.now, &mut self.hints);
            if !self.hints.is_empty() {
                self.take_due_hints();
                self.follow_hints(window);
            }
            self.now += HOP;
            self.release((self.needed().start, self.now - 2 * HOP), found, funnel);
        }
        if window.is_last {
            self.release((i64::MAX, i64::MAX), found, funnel);
        }
        let first = self.pending.first().map_or(i64::MAX, |candidate| candidate.span.start);
        self.previous.needed_from(self.needed().start.min(first)).clamp(0, end) as u64
    }

    fn skip_to(&mut self, sample: u64) -> bool {
        self.now += (sample as f64 / self.reader.band.subchannel.step) as i64 / HOP * HOP;
        true
    }

    fn hash_memory(&self, mut hasher: &mut dyn Hasher) {
        // Frames in other channels than the one asked for are no candidates, yet hide some.
        self.frames_end.max(self.now - 2 * HOP).hash(&mut hasher);
        let on_air = self.occupants.iter().filter(|one| self.now < one.samples.end);
        on_air.for_each(|one| one.samples.hash(&mut hasher));
        self.pending.iter().for_each(|one| (one.start, one.header).hash(&mut hasher));
        self.outcome.map(|(since, fate)| (since, fate.map(|fate| fate.reason))).hash(&mut hasher);
    }
}

/// The centres that are watched. A frame that covers a given offset has a sub-channel there or, if
/// that is its own centre, on both sides.
fn lanes_hz(band: &Band, scope: Scope) -> Vec<f64> {
    if let Some(offset_hz) = scope.offset_hz {
        let centres = [0.0, -0.5, 0.5].map(|side| offset_hz + side * SUBCHANNEL_HZ);
        return centres.into_iter().filter(|&hz| band.holds(hz, SUBCHANNEL_HZ)).collect();
    }
    let each_side = (band.furthest_hz(SUBCHANNEL_HZ) / GRID_HZ + 0.5) as i32;
    (-each_side..=each_side).map(|index| f64::from(index) * GRID_HZ).collect()
}
