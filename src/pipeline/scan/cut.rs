//! Where the search of a part begins and ends, and what it carries across a cut.

use std::hash::{Hash, Hasher};

use super::Scanner;
use crate::capture::Source;
use crate::phy::{Candidate, Window};
use crate::pipeline::part::{Cut, Part, Totals};
use crate::{Error, Result};

/// The newest samples that are hashed. They tell one input from another.
const HASHED_SAMPLES: u64 = 256;

/// The traces that the samples so far have left outside the correlator.
#[derive(Default)]
pub(super) struct Memory {
    /// The first sample of the stretch that was read.
    first_read: u64,
    /// The first that the correlator or a waiting candidate needs.
    pub first_needed: u64,
    /// The candidates that have left and reach into what the correlator has yet to search.
    pub recent: Vec<Candidate>,
}

impl Memory {
    /// Hashes them with the `waiting` candidates and the samples that are `held`.
    fn hash<'a>(
        &'a self,
        waiting: impl Iterator<Item = &'a Candidate>,
        held: Option<Window<'_>>,
        hasher: &mut impl Hasher,
    ) {
        // A lead-in that lacks samples which are still needed must match no other search.
        (self.first_needed, self.first_read.saturating_sub(self.first_needed)).hash(hasher);
        self.recent.len().hash(hasher);
        for one in self.recent.iter().chain(waiting) {
            (one.start, one.needed_end, &one.span, one.header).hash(hasher);
            [one.cfo_hz, one.band_offset_hz].map(f64::to_bits).hash(hasher);
        }
        let Some(held) = held else { return };
        let first = self.first_needed.max(held.end().saturating_sub(HASHED_SAMPLES));
        let offset = first.saturating_sub(held.first_sample) as usize;
        for channel in held.samples.channels() {
            hasher.write(bytemuck::cast_slice(&channel[offset..]));
        }
    }
}

impl Scanner<'_, '_> {
    /// Starts where the source of `part` stands.
    pub(super) fn skip(&mut self, part: &Part) {
        (self.position, self.stretch) = (part.skipped, part.skipped_stretch.clone());
        self.follows_gap = part.skipped > 0 && self.stretch.start > 0;
        self.memory.first_read = self.stretch.end - self.stretch.start;
        if self.memory.first_read > 0 {
            self.backlog.restart(self.memory.first_read);
            self.correlator.insert(self.receiver.correlator()).skip_to(self.memory.first_read);
        }
    }

    /// The position that no read may cross.
    pub(super) fn next_cut(&self) -> u64 {
        self.own
            .as_ref()
            .map_or(u64::MAX, |own| if self.is_leading_in { own.start } else { own.end })
    }

    /// Counts from here. The later stages know the end of the lead-in as the first cut.
    pub(super) fn end_lead_in(&mut self, source: &dyn Source) {
        self.scanned.totals = Totals::default();
        self.non_finite_before = source.faults().non_finite_samples;
        self.cut(source);
        self.is_leading_in = false;
    }

    /// Dispatches the batch, with a cut if the run could go on from here.
    pub(super) fn beat(&mut self, source: &dyn Source) {
        if self.own.is_some() && !self.is_leading_in && self.position > 0 {
            self.cut(source);
        } else if self.position > 0 {
            self.dispatch();
        }
    }

    pub(super) fn cut(&mut self, source: &dyn Source) {
        let mut memory = crc32fast::Hasher::new();
        self.memory.hash(self.waiting.iter(), self.backlog.window(true), &mut memory);
        self.correlator.iter().for_each(|correlator| correlator.hash_memory(&mut memory));
        self.batch.cut = Some(Cut {
            position: self.position,
            memory,
            earliest_start: self.stretch.start + self.memory.first_needed,
            totals: self.totals(source),
            is_last: self.own.as_ref().is_some_and(|own| own.end == self.position),
        });
        self.dispatch();
    }

    pub(super) fn totals(&self, source: &dyn Source) -> Totals {
        let non_finite_samples = source.faults().non_finite_samples - self.non_finite_before;
        Totals { non_finite_samples, ..self.scanned.totals.clone() }
    }

    /// Refuses an input that has ended short of a cut.
    pub(super) fn check_end(&self) -> Result<()> {
        match self.next_cut() {
            u64::MAX => Ok(()),
            position => Err(Error::Failed(format!(
                "the input ends before sample {position}, which this run must reach; give it the \
                 whole capture, from the start"
            ))),
        }
    }
}
