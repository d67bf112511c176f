//! Finds preambles and reads their headers.

use std::hash::{Hash, Hasher};

use super::Prefix;
use super::clock::MOST_OFFSET;
use super::equaliser::Equaliser;
use super::format::{HEADER_BLOCKS, HEADER_END, HEADER_SHAPE, PREAMBLE_END};
use super::header::{BAD_HEADER, Header};
use super::preamble::{BLOCK_CELLS, Cells, Matcher};
use crate::dsp::Signal;
use crate::phy::{Candidate, Correlator, Funnel, Rejection, Stage, Window};
use crate::pilot::pm::Ocr;

/// Real noise reaches this score at 7.6 standard deviations, and the lobes after a peak stay below.
const THRESHOLD: f32 = 0.15;
/// The header's equaliser has so many taps, of which `EARLY_TAPS` come before the peak.
const HEADER_TAPS: usize = 10;
const EARLY_TAPS: usize = 2;
/// The header's chips that a worker needs to each side of a frame, to search for its origin.
const MARGIN_CHIPS: f64 = 64.0;

const HEADER_CUT_OFF: Rejection = Rejection { reached: Stage::Synchronised, ..Rejection::CUT_OFF };

pub(super) struct PmCorrelator {
    cells: Cells,
    pilot_prefix: Prefix,
    margin: i64,
    matcher: Matcher,
    /// The scores of the block that starts at `scored`, if any does.
    scores: Box<[f32; BLOCK_CELLS]>,
    scored: Option<i64>,
    /// The next cell to look at, and the best so far that is not yet known to be a peak.
    next: i64,
    best: Option<(i64, f32)>,
    equaliser: Equaliser,
    chips: Signal,
    bits: Vec<u8>,
}

impl PmCorrelator {
    /// `reach` is what the worker's interpolator reads to each side.
    pub fn new(cells: Cells, pilot_prefix: Prefix, reach: usize) -> Self {
        Self {
            cells,
            pilot_prefix,
            margin: (MARGIN_CHIPS * cells.chip_samples) as i64 + reach as i64,
            matcher: Matcher::new(cells),
            scores: Box::new([0.0; BLOCK_CELLS]),
            scored: None,
            next: 0,
            best: None,
            equaliser: Equaliser::new(Ocr::LOWEST, HEADER_SHAPE.prefix, HEADER_TAPS),
            chips: Signal::default(),
            bits: Vec::new(),
        }
    }

    fn cells_in(&self, chips: usize) -> i64 {
        (chips * self.cells.per_chip()) as i64
    }

    fn block_start(&self) -> i64 {
        self.next - self.next % BLOCK_CELLS as i64
    }

    /// The next cell that no other beats within a preamble's length, if the window shows one.
    fn next_peak(&mut self, window: Window<'_>) -> Option<i64> {
        loop {
            let is_over = window.is_last && self.cells.start(self.next) >= window.end() as i64;
            match self.best {
                Some((cell, _)) if is_over || self.next > cell + self.cells_in(PREAMBLE_END) => {
                    return Some(cell);
                }
                None if is_over => return None,
                _ => {}
            }
            let first = self.block_start();
            if self.scored != Some(first) {
                if !window.is_last && self.matcher.end(first) > window.end() as i64 {
                    return None;
                }
                self.matcher.score(window, first, &mut self.scores);
                self.scored = Some(first);
            }
            let rest = &self.scores[(self.next - first) as usize..];
            let quiet = if self.best.is_none() {
                rest.iter().take_while(|&&x| x <= THRESHOLD).count()
            } else {
                0
            };
            if rest[0] > self.best.map_or(THRESHOLD, |(_, score)| score) {
                self.best = Some((self.next, rest[0]));
            }
            self.next += quiet.max(1) as i64;
        }
    }

    fn read_header(&mut self, window: Window<'_>, cell: i64) -> Result<Header, Rejection> {
        if self.cells.start(cell + self.cells_in(HEADER_END - EARLY_TAPS)) > window.end() as i64 {
            return Err(HEADER_CUT_OFF);
        }
        let (first, length) =
            (cell + self.cells_in(PREAMBLE_END - EARLY_TAPS), HEADER_SHAPE.samples());
        self.chips.resize(window.samples.channel_count(), HEADER_END - PREAMBLE_END);
        for (rx, chips) in self.chips.channels_mut().enumerate() {
            self.cells.read(window, rx, first, self.cells.per_chip(), chips);
        }
        self.equaliser.train(self.chips.view());
        self.bits.clear();
        for start in (1..=HEADER_BLOCKS).map(|block| block * length) {
            self.equaliser.decide(self.chips.slice(start..start + length), &mut self.bits);
        }
        Header::decode(&self.bits).ok_or(BAD_HEADER)
    }

    /// The frame at `cell`. The search goes on just before its end.
    fn candidate(&mut self, window: Window<'_>, cell: i64) -> Result<Candidate, Rejection> {
        let header = self.read_header(window, cell)?;
        let contents = header.contents()?;
        let chips =
            HEADER_END + contents.chips(self.pilot_prefix) / contents.chips_per_header_chip();
        let drift = (chips as f64 * MOST_OFFSET).ceil() as usize;
        let end = |chips| self.cells.start(cell + self.cells_in(chips));
        let candidate = Candidate {
            start: end(0),
            needed_end: end(chips - drift),
            span: end(0) - self.margin..end(chips + drift) + self.margin,
            header: header.pack(),
            ..Candidate::default()
        };
        self.next = self.next.max(cell + self.cells_in(chips - drift - HEADER_SHAPE.prefix));
        Ok(candidate)
    }
}

impl Correlator for PmCorrelator {
    fn search(
        &mut self,
        window: Window<'_>,
        found: &mut Vec<Candidate>,
        funnel: &mut Funnel,
    ) -> u64 {
        while !window.samples.is_empty()
            && let Some(cell) = self.next_peak(window)
            && (window.is_last
                || self.cells.start(cell + self.cells_in(HEADER_END)) < window.end() as i64)
        {
            self.best = None;
            match self.candidate(window, cell) {
                Ok(candidate) => found.push(candidate),
                Err(rejection) => funnel.reject(rejection),
            }
        }
        let earliest = self.best.map_or(i64::MAX, |(cell, _)| cell).min(self.block_start());
        (self.cells.start(earliest) - self.margin).clamp(0, window.end() as i64) as u64
    }

    fn skip_to(&mut self, sample: u64) -> bool {
        let chips = (sample as f64 / self.cells.chip_samples).ceil() as usize;
        self.next = (chips * self.cells.per_chip()).next_multiple_of(BLOCK_CELLS) as i64;
        true
    }

    fn hash_memory(&self, mut hasher: &mut dyn Hasher) {
        (self.next, self.best.map(|(cell, _)| cell)).hash(&mut hasher);
    }
}
