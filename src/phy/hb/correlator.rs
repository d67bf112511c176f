//! The search for frames: a cheap gate on all samples, then the known preamble, then the header.
//!
//! The gate looks at the group of samples after each frame, and else at fixed groups, counted from
//! the start of the stream. Each decision waits for all the samples that it reads. So neither
//! windows nor frames long past matter.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::format::{POSITIVE_PERIODS, PREAMBLE_PERIODS};
use super::header::Header;
use super::header_reader::HeaderReader;
use super::preamble::{GROUP_PERIODS, PreambleFinder, SEARCH_PERIODS};
use super::receiver::Setup;
use crate::Complex;
use crate::dsp::Signal;
use crate::phy::repetition::repeats;
use crate::phy::{Candidate, Correlator, Funnel, Rejection, Stage, Window};

/// The correlation from one period to the next that opens the gate. A preamble has it at -7 dB,
/// and white noise in one group of 10¹³.
const GATE_CORRELATION: f32 = 0.17;
/// From a group's start to the end of the latest header that it can lead to.
const LOOKAHEAD_PERIODS: usize = SEARCH_PERIODS + 32;

/// By how much a payload may be longer or shorter than the receiver's clock has it: at most, and
/// with two ordinary crystals.
const MOST_DRIFT: f64 = 1e-3;
const USUAL_DRIFT: f64 = 1e-4;

const NO_PREAMBLE: Rejection = Rejection {
    reached: Stage::Detected,
    reason: "no_preamble",
    explanation: "something repeats, but is no preamble: a tone, swapped I and Q, another \
                  bandwidth or scrambler_advance, or a carrier offset beyond 390 kHz",
};
const CUT_IN_PREAMBLE: Rejection = Rejection { reached: Stage::Detected, ..Rejection::CUT_OFF };
const CUT_IN_HEADER: Rejection = Rejection {
    reached: Stage::Synchronised,
    reason: "cut_in_header",
    explanation: "the input ends before the frame's header does",
};

/// Brings the stream to the waveform's rate where that is needed, and searches it.
pub(super) struct HbCorrelator {
    search: Search,
    converted: Signal,
    converted_start: u64,
    scratch: Vec<Complex>,
}

impl HbCorrelator {
    pub fn new(setup: Arc<Setup>) -> Self {
        let format = setup.format;
        let search = Search {
            setup,
            finder: PreambleFinder::new(format),
            reader: HeaderReader::new(format),
            copy: Signal::default(),
            next: 0,
            unexplained: false,
        };
        Self { search, converted: Signal::default(), converted_start: 0, scratch: Vec::new() }
    }

    fn search_converted(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) {
        let converter = &self.search.setup.converter;
        let reach = if window.is_last { 0 } else { converter.rough_reach() as u64 };
        let end = (window.end().saturating_sub(reach) as f64 / converter.step).ceil() as u64;
        let first = self.converted_start + self.converted.len() as u64;
        let (input_start, count) = (window.first_sample as i64, end.saturating_sub(first) as usize);
        let input = (window.samples, input_start);
        converter.rough(input, first as i64, count, &mut self.scratch, &mut self.converted);

        let (samples, first_sample) = (self.converted.view(), self.converted_start);
        self.search.run(Window { samples, first_sample, ..window }, found, funnel);
        let spent = (self.search.next - self.converted_start).min(self.converted.len() as u64);
        self.converted.discard(spent as usize);
        self.converted_start += spent;
    }
}

impl Correlator for HbCorrelator {
    fn search(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> u64 {
        if self.search.setup.converter.step == 1.0 {
            self.search.run(window, found, funnel);
        } else {
            self.search_converted(window, found, funnel);
        }
        let (Setup { format, converter, .. }, next) = (&*self.search.setup, self.search.next);
        let earliest_start = next.saturating_sub((POSITIVE_PERIODS * format.period()) as u64);
        let needed = ((earliest_start as f64 * converter.step) as u64).min(window.end());
        needed.saturating_sub(converter.margin as u64)
    }

    fn skip_to(&mut self, sample: u64) -> bool {
        let first = (sample as f64 / self.search.setup.converter.step).ceil() as u64;
        self.search.next = first.next_multiple_of(self.search.group());
        self.converted_start = self.search.next;
        true
    }

    fn hash_memory(&self, mut hasher: &mut dyn Hasher) {
        (self.search.next, self.search.unexplained).hash(&mut hasher);
    }
}

/// The search itself, on samples at the waveform's rate.
struct Search {
    setup: Arc<Setup>,
    finder: PreambleFinder,
    reader: HeaderReader,
    copy: Signal,
    /// The start of the next group.
    next: u64,
    /// Whether the gate is open on something that is not yet known to be a preamble.
    unexplained: bool,
}

impl Search {
    fn group(&self) -> u64 {
        (GROUP_PERIODS * self.setup.format.period()) as u64
    }

    fn run(&mut self, window: Window<'_>, found: &mut Vec<Candidate>, funnel: &mut Funnel) {
        let period = self.setup.format.period();
        let holds = |start: u64, periods: usize| start + (periods * period) as u64 <= window.end();
        while holds(self.next, GROUP_PERIODS + 2) {
            let offset = (self.next - window.first_sample) as usize;
            let group = window.samples.slice(offset..offset + (GROUP_PERIODS + 2) * period);
            let mut resume = None;
            let opens =
                |samples| repeats::<{ GROUP_PERIODS + 1 }>(samples, period, GATE_CORRELATION);
            if !group.channels().any(opens) {
                self.close_gate(funnel);
            } else if window.is_last || holds(self.next, LOOKAHEAD_PERIODS) {
                self.unexplained = true;
                if self.finder.recognises(group) {
                    resume = self.examine(window, found, funnel);
                }
            } else {
                return;
            }
            self.next = resume.unwrap_or((self.next + 1).next_multiple_of(self.group()));
        }
        if window.is_last {
            self.examine_rest(window, funnel);
            self.close_gate(funnel);
        }
    }

    /// Looks for the beginning of a preamble in the last samples, which fill no group.
    fn examine_rest(&mut self, window: Window<'_>, funnel: &mut Funnel) {
        let (first, period) = (self.next as i64, self.setup.format.period());
        if self.next + period as u64 > window.end() {
            return;
        }
        let start = first.max(window.end() as i64 - (GROUP_PERIODS * period) as i64);
        window.copy_span(start..start + (GROUP_PERIODS * period) as i64, &mut self.copy);
        if self.finder.recognises(self.copy.view()) {
            (self.unexplained, self.next) = (false, window.end());
            funnel.reject(CUT_IN_PREAMBLE);
        }
    }

    /// Counts a stretch of repetition that held no preamble, once however long it was.
    fn close_gate(&mut self, funnel: &mut Funnel) {
        if std::mem::take(&mut self.unexplained) {
            funnel.reject(NO_PREAMBLE);
        }
    }

    /// Reads the frame whose preamble the next group touches, and says where to go on after it.
    fn examine(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> Option<u64> {
        let (format, first) = (self.setup.format, self.next as i64);
        window
            .copy_span(first..first + (LOOKAHEAD_PERIODS * format.period()) as i64, &mut self.copy);
        let lock = self.finder.locate(&mut self.copy);
        let is_cut = self.next + (SEARCH_PERIODS * format.period()) as u64 > window.end();
        self.unexplained = lock.is_none() && !is_cut;
        if lock.is_none() && is_cut {
            funnel.reject(CUT_IN_PREAMBLE);
            return Some(window.end());
        }
        let lock = lock?;
        let start = first + lock.sign_change as i64 - (POSITIVE_PERIODS * format.period()) as i64;
        let header_end = start + format.header_end() as i64;
        let estimation = lock.sign_change + (PREAMBLE_PERIODS - POSITIVE_PERIODS) * format.period();
        let header = if header_end - (format.period() / 2) as i64 > window.end() as i64 {
            Err(CUT_IN_HEADER)
        } else {
            self.reader.read(self.copy.slice(estimation..self.copy.len()))
        };
        match header.and_then(|header| self.candidate(start, lock.cfo_turns, &header)) {
            Ok((candidate, end)) => {
                found.push(candidate);
                Some(end as u64)
            }
            Err(rejection) => {
                funnel.reject(rejection);
                Some(header_end as u64)
            }
        }
    }

    /// The candidate in the stream's own samples, and its end in the waveform's.
    fn candidate(
        &self,
        start: i64,
        cfo_turns: f64,
        header: &Header,
    ) -> Result<(Candidate, i64), Rejection> {
        let Setup { format, table, options, converter, .. } = &*self.setup;
        let pilots = header.pilots(*format)?;
        let payload = header.payload(&pilots, table.as_ref()).ok().flatten();
        let payload_samples = payload.map_or(0.0, |payload| payload.samples() as f64);
        let wanted = if options.skip_payload { 0.0 } else { payload_samples };
        let pilots_end = (start + format.pilots_end(&pilots) as i64) as f64;
        let ends_with_header = pilots.symbols == 0 && wanted == 0.0;
        let last_shape = if ends_with_header { format.header_shape() } else { pilots.shape() };
        let in_stream = |index: f64| (index * converter.step).round() as i64;
        let (first, margin) = (in_stream(start as f64), converter.margin);
        let earliest_end = |samples: f64| pilots_end + samples * (1.0 - USUAL_DRIFT);
        let candidate = Candidate {
            start: first,
            // The last transform ends about half a prefix before its symbol does.
            needed_end: in_stream(earliest_end(wanted) - (last_shape.prefix / 2) as f64),
            span: first - margin..in_stream(pilots_end + wanted * (1.0 + MOST_DRIFT)) + margin,
            cfo_hz: if format.real { 0.0 } else { cfo_turns * format.bandwidth_hz() },
            band_offset_hz: 0.0,
            header: header.pack(),
        };
        Ok((candidate, earliest_end(payload_samples) as i64))
    }
}
