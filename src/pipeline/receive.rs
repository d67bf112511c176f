//! Source, correlator, frame workers, run writer.

use std::ops::ControlFlow;
use std::thread;
use std::time::Instant;

use crossbeam_channel::{Sender, bounded};

use super::batch::{Batch, Worker};
use super::collect::Collector;
use super::monitor::Monitored;
use super::pool::Pool;
use super::scan::{Scanned, scan};
use super::stage::{Running, guard};
use super::{Observer, Settings};
use crate::Result;
use crate::capture::Source;
use crate::phy::{Filter, Funnel, Receiver};
use crate::run::RunWriter;

/// A worker keeps buffers of a few times its longest frame. Once frames are so long that one batch
/// for each worker passes this size, the surplus workers retire, down to `FEWEST_WORKERS`.
const WORKER_BATCHES_BYTES: usize = 12 << 20;
const FEWEST_WORKERS: usize = 4;

/// What a receiver has done.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Received {
    /// The frames of the run.
    pub frames: u64,
    /// The samples that were read on each channel.
    pub samples: u64,
    /// What became of every candidate.
    pub funnel: Funnel,
    /// The places at which the source lost samples.
    pub gaps: u64,
    /// The samples that it lost there.
    pub lost_samples: u64,
    /// Samples that were NaN or infinite and became zero.
    pub non_finite_samples: u64,
    /// What was wrong with the input, in words.
    pub warnings: Vec<String>,
    /// Whether the input was read to its end.
    pub complete: bool,
    /// The time that the work took, by the clock.
    pub seconds: f64,
    /// The duration of the samples over `seconds`: above 1 is faster than real time.
    pub realtime_factor: f64,
}

/// Receives every frame of `source` into `run`, and sets the run's totals.
///
/// The caller adds its own and then calls [`RunWriter::finish`]. After an error the run is closed
/// already, with the frames before the error and with its cause.
pub fn receive(
    source: &mut dyn Source,
    receiver: &dyn Receiver,
    run: &mut RunWriter,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Received> {
    let started = Instant::now();
    if settings.filter != Filter::default() {
        run.set("filter", &settings.filter);
    }
    let monitor = settings.monitor.as_deref();
    let source = &mut Monitored::new(source, monitor);
    let mut collector =
        Collector::new(run, observer, receiver.sequencer(), settings, source.total_samples());
    // The frames of a live source must be saved while a read waits, which takes a second thread.
    let (mut scanned, outcome) = if settings.thread_count() > 1 || source.is_live() {
        on_threads(source, receiver, settings, &mut collector)
            .unwrap_or_else(|error| (Scanned::default(), Err(error)))
    } else {
        in_turns(source, receiver, settings, &mut collector)
    };
    let Collector { mut funnel, progress, .. } = collector;
    funnel.merge(&scanned.funnel);
    let outcome = outcome.and(scanned.failure.take().map_or(Ok(()), Err));

    let (faults, seconds) = (source.faults(), started.elapsed().as_secs_f64());
    let received = Received {
        frames: progress.frames,
        samples: scanned.samples,
        funnel,
        gaps: scanned.gaps,
        lost_samples: scanned.lost_samples,
        non_finite_samples: faults.non_finite_samples,
        warnings: faults.warnings.into_iter().chain(gap_warning(&scanned)).collect(),
        complete: scanned.reached_end,
        seconds,
        realtime_factor: scanned.samples as f64 / source.stream().sample_rate_hz / seconds,
    };
    received.record(run);
    run.set("first_gaps", &scanned.first_gaps);
    outcome.inspect_err(|error| run.abandon(error)).map(|()| received)
}

impl Received {
    fn record(&self, run: &mut RunWriter) {
        if !self.complete {
            run.interrupt();
        }
        run.set_funnel(&self.funnel);
        run.set("samples", self.samples);
        run.set("seconds", self.seconds);
        run.set("realtime_factor", self.realtime_factor);
        run.set("warnings", &self.warnings);
        run.set("non_finite_samples", self.non_finite_samples);
        run.set("gaps", self.gaps);
        run.set("lost_samples", self.lost_samples);
    }
}

fn gap_warning(&Scanned { gaps, lost_samples, .. }: &Scanned) -> Option<String> {
    (gaps > 0).then(|| {
        let places = if gaps == 1 { "place" } else { "places" };
        format!(
            "the source lost {lost_samples} samples in {gaps} {places}, and the frames there; \
             lower the sample rate or the load"
        )
    })
}

fn in_turns(
    source: &mut dyn Source,
    receiver: &dyn Receiver,
    settings: &Settings,
    collector: &mut Collector<'_>,
) -> (Scanned, Result<()>) {
    let (mut worker, mut outcome) = (Worker::new(receiver), Ok(()));
    let scanned = scan(source, receiver, settings, &mut |batch| {
        worker.work(batch);
        outcome = guard("run writer", || collector.collect(batch));
        if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    (scanned, outcome)
}

/// Batches go round a ring: correlator, any worker, collector. Each channel has room for all of
/// them, so a thread waits only when it has nothing to do.
fn on_threads(
    source: &mut dyn Source,
    receiver: &dyn Receiver,
    settings: &Settings,
    collector: &mut Collector<'_>,
) -> Result<(Scanned, Result<()>)> {
    let workers = settings.thread_count();
    let most_batches = 2 * workers + 2;
    thread::scope(|scope| {
        let [jobs, done, used] = [(); 3].map(|()| bounded(most_batches));
        let mut running = Vec::with_capacity(workers);
        for rank in 1..=workers {
            let (jobs, done) = (jobs.1.clone(), done.0.clone());
            let work = move || work_on(jobs, Worker::new(receiver), rank, done);
            running.push(Running::start(scope, "frame worker", work)?);
        }
        drop((jobs.1, done.0));
        let scanner = Running::start(scope, "correlator", move || {
            let mut dispatch = dispatcher(Pool::new(used.1, most_batches), jobs.0);
            Ok(scan(source, receiver, settings, &mut dispatch))
        })?;
        let outcome = guard("run writer", || collector.collect_all(done.1, used.0, most_batches));
        let scanned = scanner.join()?;
        Ok((scanned, outcome.and(running.into_iter().try_for_each(Running::join))))
    })
}

fn dispatcher(mut pool: Pool, jobs: Sender<Batch>) -> impl FnMut(&mut Batch) -> ControlFlow<()> {
    let mut sequence = 0;
    move |batch| {
        batch.sequence = sequence;
        sequence += 1;
        pool.book(batch);
        let Some(empty) = jobs.send(std::mem::take(batch)).ok().and_then(|()| pool.take()) else {
            return ControlFlow::Break(());
        };
        *batch = empty;
        ControlFlow::Continue(())
    }
}

/// The life of the `rank`-th worker, counted from 1.
fn work_on(
    jobs: crossbeam_channel::Receiver<Batch>,
    mut worker: Worker<'_>,
    rank: usize,
    done: Sender<Batch>,
) -> Result<()> {
    for mut batch in jobs {
        worker.work(&mut batch);
        let is_surplus =
            rank > FEWEST_WORKERS && rank * batch.sample_bytes() > WORKER_BATCHES_BYTES;
        let has_failed = batch.failure.is_some();
        if done.send(batch).is_err() || is_surplus || has_failed {
            break;
        }
    }
    Ok(())
}
