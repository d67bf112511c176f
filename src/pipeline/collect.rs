//! The last stage of a receiver: it gives frames, in order, to the observer and the run writer.

use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::batch::Batch;
use super::{Monitor, Observer, Progress, Settings};
use crate::Result;
use crate::phy::{Filter, Funnel, Sequencer};
use crate::run::RunWriter;

/// The most work that a kill can lose.
const FLUSH_INTERVAL: Duration = Duration::from_millis(500);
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
    pub funnel: Funnel,
    pub progress: Progress,
    /// When the run was last flushed, and its frames then.
    flushed: Option<(Instant, u64)>,
}

impl<'a> Collector<'a> {
    pub fn new(
        run: &'a mut RunWriter,
        observer: &'a mut dyn Observer,
        sequencer: Option<Box<dyn Sequencer>>,
        settings: &'a Settings,
        total_samples: Option<u64>,
    ) -> Self {
        let progress = Progress { total_samples, ..Progress::default() };
        Self {
            run,
            observer,
            sequencer,
            filter: &settings.filter,
            monitor: settings.monitor.as_deref(),
            monitored: None,
            funnel: Funnel::default(),
            progress,
            flushed: None,
        }
    }

    /// Takes the next batch of the input.
    pub fn collect(&mut self, batch: &mut Batch) -> Result<()> {
        for job in batch.jobs.iter_mut() {
            if job.rejection.is_none() {
                self.sequencer.iter_mut().for_each(|stage| stage.follow(&mut job.frame));
                job.rejection = self.filter.check(&job.frame).err();
            }
            if let Some(rejection) = job.rejection {
                self.funnel.reject(rejection);
                continue;
            }
            self.observer.frame(self.progress.frames, &mut job.frame)?;
            self.run.add(&job.frame)?;
            self.funnel.accept(&job.frame);
            self.monitor.inspect(|monitor| monitor.frame(self.progress.frames, &job.frame));
            self.progress.frames += 1;
            self.show_totals_if_due();
        }
        self.progress.samples = batch.searched_samples;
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
            match done.recv_timeout(FLUSH_INTERVAL) {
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
        let frames = self.progress.frames;
        let is_due =
            |(time, saved): (Instant, u64)| saved < frames && time.elapsed() >= FLUSH_INTERVAL;
        if self.flushed.is_none_or(is_due) {
            self.run.set_funnel(&self.funnel);
            self.run.flush()?;
            self.flushed = Some((Instant::now(), frames));
        }
        Ok(())
    }
}
