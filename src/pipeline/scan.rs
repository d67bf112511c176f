//! The first stages of a receiver: it reads the source, runs the correlator and packs what that
//! finds into batches.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use super::Settings;
use super::backlog::Backlog;
use super::batch::Batch;
use super::stage::{guard, sample_bytes};
use crate::capture::Source;
use crate::phy::{Candidate, Correlator, Funnel, Receiver, Rejection, Stage};
use crate::{Error, Result};

/// The default block: it stays in the cache from the read to the end of the search.
const BLOCK_BYTES: usize = 1 << 17;
const SMALLEST_DEFAULT_BLOCK_SAMPLES: usize = 1 << 11;
const LARGEST_BLOCK_BYTES: usize = 16 << 20;
/// A batch leaves this often however empty it is, to carry the progress.
const HEARTBEAT: Duration = Duration::from_millis(50);
/// The gaps that are listed one by one. All are counted.
const LISTED_GAPS: usize = 1000;

const ACROSS_GAP: Rejection = Rejection {
    reached: Stage::HeaderValid,
    reason: "across_gap",
    explanation: "samples were lost inside the frame; lower the sample rate or the load",
};

/// Takes a batch that is ready and leaves an empty one. It breaks when the later stages have ended.
pub(super) type Dispatch<'a> = &'a mut dyn FnMut(&mut Batch) -> ControlFlow<()>;

/// Samples that the source lost.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(super) struct Gap {
    sample: u64,
    lost_samples: u64,
}

/// What the search has seen.
#[derive(Debug, Default)]
pub(super) struct Scanned {
    pub samples: u64,
    /// The candidates that never reached a worker.
    pub funnel: Funnel,
    pub first_gaps: Vec<Gap>,
    pub gaps: u64,
    pub lost_samples: u64,
    pub reached_end: bool,
    pub failure: Option<Error>,
}

/// Searches `source` until it ends, fails or is stopped, and dispatches every frame before that.
pub(super) fn scan(
    source: &mut dyn Source,
    receiver: &dyn Receiver,
    settings: &Settings,
    dispatch: Dispatch<'_>,
) -> Scanned {
    let mut scanner = Scanner {
        receiver,
        dispatch,
        correlator: None,
        backlog: Backlog::default(),
        stretch: 0..0,
        found: Vec::new(),
        waiting: VecDeque::new(),
        batch: Batch::default(),
        is_abandoned: false,
        scanned: Scanned::default(),
    };
    let outcome = guard("correlator", || scanner.read_all(source, settings));
    if scanner.scanned.samples > 0 {
        scanner.dispatch();
    }
    Scanned { failure: outcome.err(), ..scanner.scanned }
}

struct Scanner<'a, 'b> {
    receiver: &'a dyn Receiver,
    dispatch: Dispatch<'b>,
    correlator: Option<Box<dyn Correlator>>,
    backlog: Backlog,
    /// The input's samples since the last gap. The correlator takes them for a whole stream.
    stretch: Range<u64>,
    found: Vec<Candidate>,
    /// Candidates whose samples have not all come, in order.
    waiting: VecDeque<Candidate>,
    batch: Batch,
    is_abandoned: bool,
    scanned: Scanned,
}

impl Scanner<'_, '_> {
    fn read_all(&mut self, source: &mut dyn Source, settings: &Settings) -> Result<()> {
        let samples_in = |bytes: usize| bytes / sample_bytes(source.stream().channels.max(1), 1);
        let block = match settings.block_samples {
            Some(samples) => samples.min(samples_in(LARGEST_BLOCK_BYTES)).max(1),
            None => samples_in(BLOCK_BYTES).max(SMALLEST_DEFAULT_BLOCK_SAMPLES),
        };
        let (mut next_heartbeat, mut outcome) = (Instant::now(), Ok(()));
        while !settings.is_stopped() && !self.is_abandoned {
            match guard("source", || self.backlog.read(source, block)) {
                Ok(Some(read)) => self.take_block(read)?,
                end => {
                    self.scanned.reached_end = end.is_ok();
                    outcome = end.map(drop);
                    break;
                }
            }
            // A frame must not wait for the next read of a live source, which may take for ever.
            let is_urgent = source.is_live() && !self.batch.jobs.is_empty();
            if is_urgent || Instant::now() >= next_heartbeat {
                self.dispatch();
                next_heartbeat = Instant::now() + HEARTBEAT;
            }
        }
        self.search(Some(Rejection::CUT_OFF));
        outcome
    }

    fn take_block(&mut self, read: Range<u64>) -> Result<()> {
        if self.scanned.samples == 0 {
            self.stretch = read.start..read.start;
        } else if read.start < self.stretch.end {
            let (from, to) = (self.stretch.end, read.start);
            return Err(Error::Failed(format!("the source went back from sample {from} to {to}")));
        } else if read.start > self.stretch.end {
            self.cross_gap(read.start);
        }
        self.stretch.end = read.end;
        self.scanned.samples += read.end - read.start;
        self.backlog.extend((read.end - read.start) as usize);
        self.search(None);
        Ok(())
    }

    fn cross_gap(&mut self, next_sample: u64) {
        self.search(Some(ACROSS_GAP));
        let gap = Gap { sample: self.stretch.end, lost_samples: next_sample - self.stretch.end };
        self.scanned.gaps += 1;
        self.scanned.lost_samples += gap.lost_samples;
        if self.scanned.first_gaps.len() < LISTED_GAPS {
            self.scanned.first_gaps.push(gap);
        }
        self.backlog.restart();
        self.correlator = None;
        self.stretch = next_sample..next_sample;
    }

    /// Searches what is new. If the stretch ends here, `ending` is the fate of the frames it cuts.
    fn search(&mut self, ending: Option<Rejection>) {
        let Some(window) = self.backlog.window(ending.is_some()) else { return };
        let correlator = self.correlator.get_or_insert_with(|| self.receiver.correlator());
        let needed = correlator.search(window, &mut self.found, &mut self.scanned.funnel);
        self.waiting.extend(self.found.drain(..));
        let end = window.end();

        let is_whole =
            |candidate: &Candidate| candidate.span.end.max(candidate.needed_end) <= end as i64;
        while self.waiting.front().is_some_and(|first| ending.is_some() || is_whole(first)) {
            self.pack_first(ending);
        }
        let spans = self.waiting.iter().map(|candidate| candidate.span.start.max(0) as u64);
        self.backlog.release(spans.fold(needed.min(end), u64::min));
    }

    fn pack_first(&mut self, ending: Option<Rejection>) {
        let window = self.backlog.window(ending.is_some());
        let (Some(candidate), Some(window)) = (self.waiting.pop_front(), window) else { return };
        match ending {
            Some(cut) if candidate.needed_end > window.end() as i64 => {
                self.scanned.funnel.reject(cut)
            }
            _ if candidate.start < 0 && self.scanned.gaps > 0 => {
                self.scanned.funnel.reject(ACROSS_GAP)
            }
            _ => self.batch.add(candidate, window, self.stretch.start),
        }
        if self.batch.is_full() {
            self.dispatch();
        }
    }

    fn dispatch(&mut self) {
        self.batch.searched_samples = self.scanned.samples;
        self.is_abandoned = self.is_abandoned || (self.dispatch)(&mut self.batch).is_break();
        self.batch.clear();
    }
}
