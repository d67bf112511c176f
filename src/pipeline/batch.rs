//! The unit of work of a receiver: a few candidates with their samples, and what became of them.

use std::ops::Range;

use super::part::Cut;
use super::stage::{guard, sample_bytes};
use crate::Error;
use crate::dsp::{Recycled, Signal};
use crate::phy::{Candidate, Frame, FrameWorker, Receiver, Rejection, Window};

/// A batch leaves when it has this many bytes of samples or this many jobs: enough to make a
/// hand-over cheap, and few enough for the cache.
const FULL_BYTES: usize = 1 << 18;
const FULL_JOBS: usize = 64;

/// One candidate.
#[derive(Default)]
pub(super) struct Job {
    candidate: Candidate,
    /// The input's sample that the candidate counts from.
    origin: u64,
    /// Where the batch holds the part of its span that exists, and that part's first sample.
    stored: Range<usize>,
    first_sample: u64,
    /// The memory that `frame` has grown to.
    frame_bytes: usize,
    /// The frame, unless there is a rejection.
    pub frame: Frame,
    pub rejection: Option<Rejection>,
}

/// Neighbouring jobs that travel together. Their samples share one buffer, so its size does not
/// depend on the order in which long and short frames come.
#[derive(Default)]
pub(super) struct Batch {
    samples: Signal,
    /// The memory that `samples` and the jobs' frames have grown to.
    grown_bytes: (usize, usize),
    pub jobs: Recycled<Job>,
    /// Its place in the order of the input.
    pub sequence: u64,
    /// The samples that had been searched when it left.
    pub searched_samples: u64,
    /// The cut that follows its last job, if there is one.
    pub cut: Option<Cut>,
    /// Why the worker failed on the job after the last of `jobs`.
    pub failure: Option<Error>,
    /// What the pool has booked for it.
    pub booked_bytes: usize,
}

impl Batch {
    /// Adds `candidate`, with the part of its span that lies in `window`.
    pub fn add(&mut self, candidate: Candidate, window: Window<'_>, origin: u64) {
        let inside = |index: i64| {
            (index - window.first_sample as i64).clamp(0, window.samples.len() as i64) as usize
        };
        let part = inside(candidate.span.start)..inside(candidate.span.end);
        let first_sample = window.first_sample + part.start as u64;
        let shared = self.held_from(first_sample, origin);
        let start = self.samples.len() - shared;
        self.samples.resize(window.samples.channel_count(), start + shared);
        self.samples.append(window.samples.slice((part.start + shared).min(part.end)..part.end));
        self.grown_bytes.0 = self.grown_bytes.0.max(self.sample_bytes());

        let job = self.jobs.add();
        (job.candidate, job.origin) = (candidate, origin);
        job.stored = start..start + part.len();
        job.first_sample = first_sample;
    }

    /// How many samples from `first_sample` on it ends with. Spans often overlap.
    fn held_from(&self, first_sample: u64, origin: u64) -> usize {
        let Some(last) = self.jobs.last().filter(|last| last.origin == origin) else { return 0 };
        let skipped = first_sample.checked_sub(last.first_sample).unwrap_or(u64::MAX);
        ((self.samples.len() - last.stored.start) as u64).saturating_sub(skipped) as usize
    }

    /// Whether it should leave.
    pub fn is_full(&self) -> bool {
        self.jobs.len() >= FULL_JOBS || self.sample_bytes() >= FULL_BYTES
    }

    /// Empties it for reuse.
    pub fn clear(&mut self) {
        self.samples.resize(self.samples.channel_count(), 0);
        self.jobs.clear();
        self.cut = None;
    }

    /// The size of the samples that it holds now.
    pub fn sample_bytes(&self) -> usize {
        sample_bytes(self.samples.channel_count(), self.samples.len())
    }

    /// The memory that it keeps, full or empty.
    pub fn kept_bytes(&self) -> usize {
        self.grown_bytes.0 + self.grown_bytes.1
    }
}

/// The stage that turns a batch's candidates into frames.
pub(super) struct Worker<'a> {
    receiver: &'a dyn Receiver,
    /// Made for the first job, so that an idle thread costs no memory.
    worker: Option<Box<dyn FrameWorker>>,
    span: Signal,
}

impl<'a> Worker<'a> {
    pub fn new(receiver: &'a dyn Receiver) -> Self {
        Self { receiver, worker: None, span: Signal::default() }
    }

    /// Does every job, or as many as come before a panic.
    pub fn work(&mut self, batch: &mut Batch) {
        let mut done = 0;
        let outcome = guard("frame worker", || {
            for job in batch.jobs.iter_mut() {
                self.receive(job, &batch.samples);
                let growth = frame_bytes(&job.frame).saturating_sub(job.frame_bytes);
                job.frame_bytes += growth;
                batch.grown_bytes.1 += growth;
                done += 1;
            }
            Ok(())
        });
        batch.jobs.truncate(done);
        batch.failure = outcome.err();
    }

    fn receive(&mut self, job: &mut Job, samples: &Signal) {
        let samples = samples.slice(job.stored.clone());
        let stored = Window { samples, first_sample: job.first_sample, is_last: true };
        job.frame.clear();
        let worker = self.worker.get_or_insert_with(|| self.receiver.worker());
        job.rejection =
            worker.receive_in(&job.candidate, stored, &mut self.span, &mut job.frame).err();
        job.frame.sample += job.origin;
        for row in job.frame.estimates.iter_mut() {
            row.sample += job.origin as i64;
        }
    }
}

fn frame_bytes(frame: &Frame) -> usize {
    let estimates = frame.estimates.iter().map(|row| sample_bytes(1, row.estimate.h.capacity()));
    estimates.chain(frame.psdus.iter().map(|psdu| psdu.bytes.capacity())).sum()
}
