//! The last stage of a receiver: it gives frames, in order, to the observer and the run writer.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::batch::Batch;
use super::part::{Checkpoint, Cut, Part, Seam, Seams, Totals};
use super::{Monitor, Observer, Progress, Settings};
use crate::phy::{Filter, Funnel, Sequencer};
use crate::run::RunWriter;
use crate::{Error, Result};

/// How often a flush is considered while no batch comes.
const PATIENCE: Duration = Duration::from_millis(100);
/// How often a monitor hears the totals.
const TOTALS_INTERVAL: Duration = Duration::from_millis(200);

pub(super) struct Collector<'a> {
    run: &'a mut RunWriter,
    observer: &'a mut dyn Observer,
    sequencer: Option<Box<dyn Sequencer>>,
    filter: &'a Filter,
    monitor: Option<&'a dyn Monitor>,
    /// When the monitor last heard the totals.
    monitored: Option<Instant>,
    /// The candidates that reached a worker.
    funnel: Funnel,
    pub progress: Progress,
    flush_interval: Duration,
    /// When the run was last flushed, and whether it has had a frame or a checkpoint since.
    flushed: Option<Instant>,
    has_news: bool,
    started: Instant,
    /// Until the first cut, frames only pass the sequencer.
    is_leading_in: bool,
    /// The work that this continues, but for its funnel, and the seam at which that stopped.
    earlier: Totals,
    expected: Option<Seam>,
    pub seams: Seams,
}

impl<'a> Collector<'a> {
    pub fn new(
        run: &'a mut RunWriter,
        observer: &'a mut dyn Observer,
        sequencer: Option<Box<dyn Sequencer>>,
        settings: &'a Settings,
        (total_samples, part): (Option<u64>, Option<&Part>),
    ) -> Self {
        let checkpoint = part.and_then(|part| part.earlier.clone());
        let (seams, mut earlier) =
            checkpoint.map(|one| (one.seams, one.totals)).unwrap_or_default();
        let own = part.map_or(0..u64::MAX, |part| part.own.clone());
        let left = total_samples.map(|all| all.min(own.end).saturating_sub(own.start));
        let total_samples = left.map(|left| left.saturating_add(earlier.samples));
        let progress = Progress { samples: earlier.samples, total_samples, frames: run.frames() };
        Self {
            run,
            observer,
            sequencer,
            filter: &settings.filter,
            monitor: settings.monitor.as_deref(),
            monitored: None,
            funnel: std::mem::take(&mut earlier.funnel),
            progress,
            flush_interval: settings.flush_interval(),
            flushed: None,
            has_news: false,
            started: Instant::now(),
            is_leading_in: own.start > 0,
            earlier,
            expected: seams.end,
            seams: Seams { end: None, ..seams },
        }
    }

    /// The totals of the run, given those of the search.
    pub fn totals(&self, scanned: &Totals) -> Totals {
        let mut totals = self.earlier.clone();
        totals.add(scanned);
        totals.funnel.merge(&self.funnel);
        totals.seconds += self.started.elapsed().as_secs_f64();
        totals
    }

    /// Takes the next batch of the input.
    pub fn collect(&mut self, batch: &mut Batch) -> Result<()> {
        for job in batch.jobs.iter_mut() {
            if job.rejection.is_none() {
                self.sequencer.iter_mut().for_each(|stage| stage.follow(&mut job.frame));
                job.rejection = self.filter.check(&job.frame).err();
            }
            if self.is_leading_in {
                continue;
            } else if let Some(rejection) = job.rejection {
                self.funnel.reject(rejection);
                continue;
            }
            self.observer.frame(self.progress.frames, &mut job.frame)?;
            self.run.add(&job.frame)?;
            self.funnel.accept(&job.frame);
            self.monitor.inspect(|monitor| monitor.frame(self.progress.frames, &job.frame));
            self.progress.frames += 1;
            self.has_news = true;
            self.show_totals_if_due();
        }
        // A worker that has failed left out frames from before the cut.
        if let Some(cut) = batch.cut.take().filter(|_| batch.failure.is_none()) {
            self.take_cut(cut)?;
        }
        if !self.is_leading_in {
            self.progress.samples = self.earlier.samples.saturating_add(batch.searched_samples);
        }
        self.observer.progress(self.progress);
        self.show_totals_if_due();
        self.flush_if_due()?;
        batch.failure.take().map_or(Ok(()), Err)
    }

    /// Takes the batches that come through `done` in any order, at most `most_batches` out of
    /// place, and hands them back through `used`.
    pub fn collect_all(
        &mut self,
        done: Receiver<Batch>,
        used: Sender<Batch>,
        most_batches: usize,
    ) -> Result<()> {
        let mut early: Vec<Option<Batch>> = (0..most_batches).map(|_| None).collect();
        let slot = |sequence: u64| (sequence % most_batches as u64) as usize;
        let mut next = 0;
        loop {
            match done.recv_timeout(PATIENCE) {
                Ok(batch) => {
                    let place = slot(batch.sequence);
                    early[place] = Some(batch);
                }
                Err(RecvTimeoutError::Timeout) if next > 0 => self.flush_if_due()?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            while let Some(mut batch) = early[slot(next)].take() {
                self.collect(&mut batch)?;
                used.send(batch).ok();
                next += 1;
            }
        }
    }

    fn take_cut(&mut self, mut cut: Cut) -> Result<()> {
        self.sequencer.iter().for_each(|one| one.hash_memory(cut.earliest_start, &mut cut.memory));
        let seam = Seam { position: cut.position, fingerprint: cut.memory.finalize() };
        if self.is_leading_in {
            match self.expected {
                None => self.seams.start = Some(seam),
                Some(expected) if expected == seam => {}
                Some(_) => return Err(other_state(seam.position)),
            }
            self.is_leading_in = false;
        }
        self.seams.end = cut.is_last.then_some(seam);
        let (seams, totals) = (Seams { end: Some(seam), ..self.seams }, self.totals(&cut.totals));
        self.run.checkpoint(Checkpoint { frames: self.progress.frames, seams, totals });
        self.has_news = true;
        Ok(())
    }

    fn show_totals_if_due(&mut self) {
        if let Some(monitor) = self.monitor
            && self.monitored.is_none_or(|time| time.elapsed() >= TOTALS_INTERVAL)
        {
            self.run.set_funnel(&self.funnel);
            monitor.totals(self.progress, self.run.summary(false));
            self.monitored = Some(Instant::now());
        }
    }

    fn flush_if_due(&mut self) -> Result<()> {
        let is_due = |time: Instant| self.has_news && time.elapsed() >= self.flush_interval;
        if !self.is_leading_in && self.flushed.is_none_or(is_due) {
            self.run.set_funnel(&self.funnel);
            self.run.flush()?;
            (self.flushed, self.has_news) = (Some(Instant::now()), false);
        }
        Ok(())
    }
}

fn other_state(position: u64) -> Error {
    Error::Failed(format!(
        "--resume: at sample {position} the receiver is not in the state in which the run stopped; \
         give the same input from its start or, if it is that, add --lead-in all"
    ))
}
