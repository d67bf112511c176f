//! The first stages of a receiver: it reads the source, runs the correlator and packs what that
//! finds into batches.

mod cut;

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use super::Settings;
use super::backlog::Backlog;
use super::batch::Batch;
use super::part::{Gap, Part, Totals};
use super::stage::{guard, sample_bytes};
use crate::capture::Source;
use crate::phy::{Candidate, Correlator, Receiver, Rejection, Stage};
use crate::{Error, Result};
use cut::Memory;

/// The default block: it stays in the cache from the read to the end of the search.
const BLOCK_BYTES: usize = 1 << 17;
const SMALLEST_DEFAULT_BLOCK_SAMPLES: usize = 1 << 11;
const LARGEST_BLOCK_BYTES: usize = 16 << 20;
/// A batch leaves this often however empty it is, to carry the progress and a checkpoint.
const HEARTBEAT: Duration = Duration::from_millis(50);

const ACROSS_GAP: Rejection = Rejection {
    reached: Stage::HeaderValid,
    reason: "across_gap",
    explanation: "samples were lost inside the frame; lower the sample rate or the load",
};

/// Takes a batch that is ready and leaves an empty one. It breaks when the later stages have ended.
pub(super) type Dispatch<'a> = &'a mut dyn FnMut(&mut Batch) -> ControlFlow<()>;

/// What the search has seen.
#[derive(Debug, Default)]
pub(super) struct Scanned {
    /// Their funnel holds the candidates that never reached a worker.
    pub totals: Totals,
    pub reached_end: bool,
    pub failure: Option<Error>,
}

/// Searches `source`, or a `part` of it, until that ends, fails or is stopped, and dispatches every
/// frame before that.
pub(super) fn scan(
    (source, part): (&mut dyn Source, Option<&Part>),
    receiver: &dyn Receiver,
    settings: &Settings,
    dispatch: Dispatch<'_>,
) -> Scanned {
    let mut scanner = Scanner {
        receiver,
        dispatch,
        own: part.map(|part| part.own.clone()),
        position: 0,
        is_leading_in: part.is_some_and(|part| part.own.start > 0),
        non_finite_before: 0,
        correlator: None,
        backlog: Backlog::default(),
        stretch: 0..0,
        follows_gap: false,
        memory: Memory::default(),
        found: Vec::new(),
        waiting: VecDeque::new(),
        batch: Batch::default(),
        is_abandoned: false,
        scanned: Scanned::default(),
    };
    part.into_iter().for_each(|part| scanner.skip(part));
    let outcome = guard("correlator", || scanner.read_all(source, settings));
    if scanner.position > 0 {
        scanner.dispatch();
    }
    let totals = if scanner.is_leading_in { Totals::default() } else { scanner.totals(source) };
    Scanned { totals, failure: outcome.err(), ..scanner.scanned }
}

struct Scanner<'a, 'b> {
    receiver: &'a dyn Receiver,
    dispatch: Dispatch<'b>,
    /// The positions of the part. Without one, nothing is cut.
    own: Option<Range<u64>>,
    /// The samples that were read or skipped.
    position: u64,
    is_leading_in: bool,
    non_finite_before: u64,
    correlator: Option<Box<dyn Correlator>>,
    backlog: Backlog,
    /// The input's samples since the last gap. The correlator takes them for a whole stream.
    stretch: Range<u64>,
    follows_gap: bool,
    memory: Memory,
    found: Vec<Candidate>,
    /// Candidates whose samples have not all come, in order.
    waiting: VecDeque<Candidate>,
    batch: Batch,
    is_abandoned: bool,
    scanned: Scanned,
}

impl Scanner<'_, '_> {
    fn read_all(&mut self, source: &mut dyn Source, settings: &Settings) -> Result<()> {
        let block = block_samples(source.stream().channels, settings);
        let heartbeat = settings.flush_interval().min(HEARTBEAT);
        let (mut next_heartbeat, mut outcome) = (Instant::now(), Ok(()));
        while !self.is_abandoned {
            let to_cut = self.next_cut() - self.position;
            if to_cut == 0 && self.is_leading_in {
                self.end_lead_in(source);
                continue;
            } else if to_cut == 0 {
                self.cut(source);
                self.scanned.reached_end = true;
                return Ok(());
            } else if settings.is_stopped() {
                self.beat(source);
                break;
            }
            match guard("source", || self.backlog.read(source, to_cut.min(block) as usize)) {
                Ok(Some(read)) => self.take_block(read)?,
                end => {
                    outcome = end.and_then(|_| self.check_end());
                    self.scanned.reached_end = outcome.is_ok();
                    break;
                }
            }
            if Instant::now() >= next_heartbeat {
                self.beat(source);
                next_heartbeat = Instant::now() + heartbeat;
            } else if source.is_live() && !self.batch.jobs.is_empty() {
                // A frame must not wait for the next read, which may take for ever.
                self.dispatch();
            }
        }
        self.search(Some(Rejection::CUT_OFF));
        outcome
    }

    fn take_block(&mut self, read: Range<u64>) -> Result<()> {
        if self.position == 0 {
            self.stretch = read.start..read.start;
        } else if read.start < self.stretch.end {
            let (from, to) = (self.stretch.end, read.start);
            return Err(Error::Failed(format!("the source went back from sample {from} to {to}")));
        } else if read.start > self.stretch.end {
            self.cross_gap(read.start);
        }
        self.stretch.end = read.end;
        self.position += read.end - read.start;
        self.scanned.totals.samples += read.end - read.start;
        self.backlog.extend((read.end - read.start) as usize);
        self.search(None);
        Ok(())
    }

    fn cross_gap(&mut self, next_sample: u64) {
        self.search(Some(ACROSS_GAP));
        let gap = Gap { sample: self.stretch.end, lost_samples: next_sample - self.stretch.end };
        self.scanned.totals.add_gap(gap);
        self.backlog.restart(0);
        (self.correlator, self.memory, self.follows_gap) = (None, Memory::default(), true);
        self.stretch = next_sample..next_sample;
    }

    /// Searches what is new. If the stretch ends here, `ending` is the fate of the frames it cuts.
    fn search(&mut self, ending: Option<Rejection>) {
        let Some(window) = self.backlog.window(ending.is_some()) else { return };
        let correlator = self.correlator.get_or_insert_with(|| self.receiver.correlator());
        let needed = correlator.search(window, &mut self.found, &mut self.scanned.totals.funnel);
        self.waiting.extend(self.found.drain(..));
        let end = window.end();

        let is_whole =
            |candidate: &Candidate| candidate.span.end.max(candidate.needed_end) <= end as i64;
        while self.waiting.front().is_some_and(|first| ending.is_some() || is_whole(first)) {
            self.pack_first(ending);
        }
        let spans = self.waiting.iter().map(|candidate| candidate.span.start.max(0) as u64);
        self.memory.first_needed = spans.fold(needed.min(end), u64::min);
        self.memory.recent.retain(|candidate| candidate.span.end > needed as i64);
        self.backlog.release(self.memory.first_needed);
    }

    fn pack_first(&mut self, ending: Option<Rejection>) {
        let window = self.backlog.window(ending.is_some());
        let (Some(candidate), Some(window)) = (self.waiting.pop_front(), window) else { return };
        self.memory.recent.extend(self.own.as_ref().map(|_| candidate.clone()));
        let funnel = &mut self.scanned.totals.funnel;
        match ending {
            Some(cut) if candidate.needed_end > window.end() as i64 => funnel.reject(cut),
            _ if candidate.start < 0 && self.follows_gap => funnel.reject(ACROSS_GAP),
            _ => self.batch.add(candidate, window, self.stretch.start),
        }
        if self.batch.is_full() {
            self.dispatch();
        }
    }

    fn dispatch(&mut self) {
        self.batch.searched_samples = self.scanned.totals.samples;
        self.is_abandoned = self.is_abandoned || (self.dispatch)(&mut self.batch).is_break();
        self.batch.clear();
    }
}

fn block_samples(channels: usize, settings: &Settings) -> u64 {
    let samples_in = |bytes: usize| bytes / sample_bytes(channels.max(1), 1);
    let samples = match settings.block_samples {
        Some(samples) => samples.min(samples_in(LARGEST_BLOCK_BYTES)).max(1),
        None => samples_in(BLOCK_BYTES).max(SMALLEST_DEFAULT_BLOCK_SAMPLES),
    };
    samples as u64
}
