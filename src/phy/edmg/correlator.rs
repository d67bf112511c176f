//! The search for frames: a cheap gate on all samples, then the end of the EDMG-STF, the known
//! symbol and the header.
//!
//! Positions count the waveform's samples from the start of the stream. The gate looks at the group
//! after each frame, and else at fixed ones. Each decision waits for all the samples that it reads.
//! So neither windows nor frames long past matter.

use std::f64::consts::TAU;
use std::hash::{Hash, Hasher};

use super::format::{HEADER_PERIODS, STF_PERIODS, period};
use super::header::Header;
use super::header_field::HeaderReader;
use super::sampler::Sampler;
use crate::Complex;
use crate::dsp::Signal;
use crate::kernel::correlate::{BlockSums, block_sums};
use crate::kernel::{self, samples::rotate};
use crate::phy::repetition::{likeness, repeats};
use crate::phy::{Candidate, Correlator, Funnel, Rejection, Stage, Window};
use crate::pilot::edmg::Bonding;

/// The periods that the gate tests at once.
const GROUP: usize = 8;
/// The correlation from one period to the next that opens the gate. An EDMG-STF has it at -7 dB,
/// and white noise in one group of 10¹².
const GATE_CORRELATION: f32 = 0.17;
/// The latest period, from a group's start, in which an EDMG-STF that opened the gate can end.
const LAST_END: usize = GROUP + 2 + STF_PERIODS;
/// From a group's start to the end of the latest header that it can lead to.
const LOOKAHEAD: usize = LAST_END + 7 + HEADER_PERIODS;
/// The known symbol's peak over the mean of all delays. Noise on one receiver reaches it in one
/// transform of 10⁴, and the header's checksum stops those.
const LEAST_PEAK: f32 = 17.0;
/// Each further receiver averages the profile, so that less of a peak is significant.
const LEAST_PEAK_OF_MANY: f32 = 3.0;
/// The sampling offset for which a candidate's span has room.
const MOST_DRIFT: f64 = 1e-3;

const NO_PREAMBLE: Rejection = Rejection {
    reached: Stage::Detected,
    reason: "no_preamble",
    explanation: "something repeats, but is no EDMG preamble: a tone, swapped I and Q, another \
                  number of bonded channels, or a carrier offset beyond two tones",
};
const CUT_IN_HEADER: Rejection = Rejection {
    reached: Stage::Synchronised,
    reason: "cut_in_header",
    explanation: "the input ends before the frame's header does",
};

pub(super) struct EdmgCorrelator {
    bonding: Bonding,
    period: usize,
    sampler: Sampler,
    reader: HeaderReader,
    copy: Signal,
    /// The start of the next group.
    next: i64,
    /// Whether the gate is open on something that is not yet known to be a preamble.
    unexplained: bool,
}

impl EdmgCorrelator {
    pub fn new(bonding: Bonding, sampler: Sampler) -> Self {
        let (period, reader) = (period(bonding), HeaderReader::new(bonding));
        Self {
            bonding,
            period,
            sampler,
            reader,
            copy: Signal::default(),
            next: 0,
            unexplained: false,
        }
    }

    fn in_stream(&self, position: i64) -> i64 {
        (position as f64 * self.sampler.step).round() as i64
    }

    /// The first of the fixed groups that starts at `position` or later.
    fn group_from(&self, position: i64) -> i64 {
        (position.max(0) as u64).next_multiple_of((GROUP * self.period) as u64) as i64
    }

    /// The stream's samples that a worker wants to each side of a frame.
    fn margin(&self) -> i64 {
        self.in_stream(2 * self.period as i64) + self.sampler.reach()
    }

    fn holds(&self, window: Window<'_>, periods: usize) -> bool {
        let reach = if window.is_last { 0 } else { self.sampler.reach() };
        self.in_stream(self.next + (periods * self.period) as i64) + reach <= window.end() as i64
    }

    fn take(&mut self, window: Window<'_>, periods: usize) {
        let (input, span) =
            ((window.samples, window.first_sample as i64), (self.next, periods * self.period));
        self.sampler.cut(input, &self.sampler.nominal(0.0), span, &mut self.copy);
    }

    fn gate_opens(&mut self, window: Window<'_>) -> bool {
        let group = if self.sampler.step == 1.0 {
            let offset = (self.next - window.first_sample as i64) as usize;
            window.samples.slice(offset..offset + (GROUP + 2) * self.period)
        } else {
            self.take(window, GROUP + 2);
            self.copy.view()
        };
        group.channels().any(|x| repeats::<{ GROUP + 1 }>(x, self.period, GATE_CORRELATION))
    }

    /// Counts a stretch of repetition that held no preamble, once however long it was.
    fn close_gate(&mut self, funnel: &mut Funnel) {
        if std::mem::take(&mut self.unexplained) {
            funnel.reject(NO_PREAMBLE);
        }
    }

    /// The period of the copy in which repetition ends, and the carrier offset in turns a sample.
    fn end_of_repetition(&self) -> Option<(usize, f64)> {
        const PAIRS: usize = LAST_END + 2 + GROUP;
        let (mut sums, mut products) = ([BlockSums::default(); PAIRS + 1], [Complex::ZERO; PAIRS]);
        for samples in self.copy.channels() {
            block_sums(kernel::level(), samples, self.period, self.period, &mut sums);
            for (product, pair) in products.iter_mut().zip(sums.windows(2)) {
                *product += likeness(pair, self.period);
            }
        }
        let around = |end: usize| -> [Complex; 2] {
            [end.saturating_sub(GROUP)..end, end..end + GROUP].map(|run| products[run].iter().sum())
        };
        let fall = |end: usize| around(end)[0].norm() - around(end)[1].norm();
        let end = (1..=PAIRS - GROUP).max_by(|&a, &b| fall(a).total_cmp(&fall(b)))?;
        // A steady tone is in both sums, and so not in their difference.
        let [before, after] = around(end);
        let turns = f64::from((before - after).arg()) / (TAU * self.period as f64);
        (end <= LAST_END).then_some((end, turns))
    }

    /// Where in the copy the known symbol's body starts, and the carrier offset, which it removes.
    fn locate(&mut self) -> Option<(usize, f64)> {
        let (end, cfo_turns) = self.end_of_repetition()?;
        let from = end * self.period;
        for samples in self.copy.channels_mut() {
            rotate(kernel::level(), &mut samples[from - self.period..], 0.0, -cfo_turns);
        }
        let tries = [1, 4, 7].map(|halves| {
            let first = from + halves * self.period / 2;
            (first, self.reader.peak(self.copy.slice(first..self.copy.len())))
        });
        let (first, peak) = tries.into_iter().max_by(|a, b| a.1.height.total_cmp(&b.1.height))?;
        let spare = (LEAST_PEAK - LEAST_PEAK_OF_MANY) / (self.copy.channel_count() as f32).sqrt();
        (peak.height > LEAST_PEAK_OF_MANY + spare)
            .then_some(((first as i64 + peak.delay) as usize, cfo_turns))
            .filter(|&(body, _)| body >= self.period)
    }

    /// Reads the frame whose EDMG-STF the next group touches, and says where to go on after it.
    fn examine(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> Option<i64> {
        self.take(window, LOOKAHEAD);
        let lock = self.locate();
        self.unexplained = lock.is_none();
        let ((body, cfo_turns), shape) = (lock?, self.bonding.long_symbol());
        let start = self.next + body as i64 - (shape.prefix + STF_PERIODS * self.period) as i64;
        let header_end = start + ((STF_PERIODS + HEADER_PERIODS) * self.period) as i64;
        let header = self.reader.read(self.copy.slice(body - shape.prefix / 2..self.copy.len()));
        let is_cut = self.in_stream(header_end) > window.end() as i64;
        match if is_cut { Err(CUT_IN_HEADER) } else { self.candidate(start, cfo_turns, header) } {
            Ok((candidate, end)) => {
                found.push(candidate);
                Some(end)
            }
            Err(rejection) => {
                funnel.reject(rejection);
                Some(header_end)
            }
        }
    }

    /// The candidate, and a position just before its end.
    fn candidate(
        &self,
        start: i64,
        cfo_turns: f64,
        header: Header,
    ) -> Result<(Candidate, i64), Rejection> {
        let samples = header.format(self.bonding)?.samples();
        let (end, drift) = (start + samples as i64, (samples as f64 * MOST_DRIFT) as i64);
        // The strongest path may be that of the chain with the latest cyclic shift.
        let surely_inside = end - drift / 10 - self.period as i64 / 2;
        let candidate = Candidate {
            start: self.in_stream(start),
            needed_end: self.in_stream(surely_inside),
            span: self.in_stream(start) - self.margin()
                ..self.in_stream(end + drift) + self.margin(),
            cfo_hz: cfo_turns * self.bonding.sample_rate_hz(),
            band_offset_hz: 0.0,
            header: header.0,
        };
        Ok((candidate, surely_inside))
    }
}

impl Correlator for EdmgCorrelator {
    fn search(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> u64 {
        while self.holds(window, GROUP + 2) {
            let mut resume = None;
            if !self.gate_opens(window) {
                self.close_gate(funnel);
            } else if window.is_last || self.holds(window, LOOKAHEAD) {
                resume = self.examine(window, found, funnel);
            } else {
                break;
            }
            self.next = resume.unwrap_or(self.group_from(self.next + 1));
        }
        if window.is_last {
            self.close_gate(funnel);
        }
        let earliest_start = self.next - ((STF_PERIODS + 2) * self.period) as i64;
        (self.in_stream(earliest_start) - self.margin()).clamp(0, window.end() as i64) as u64
    }

    fn skip_to(&mut self, sample: u64) -> bool {
        self.next = self.group_from((sample as f64 / self.sampler.step).ceil() as i64);
        true
    }

    fn hash_memory(&self, mut hasher: &mut dyn Hasher) {
        (self.next, self.unexplained).hash(&mut hasher);
    }
}
