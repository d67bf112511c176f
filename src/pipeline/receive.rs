//! Source, correlator, frame workers, run writer.

use std::ops::ControlFlow;
use std::thread;

use crossbeam_channel::{Sender, bounded};

use super::batch::{Batch, Worker};
use super::collect::Collector;
use super::monitor::Monitored;
use super::part::{Part, Seams, Totals};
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
    receive_part((source, None), receiver, run, settings, observer)
}

/// The same for a `part` of `source`. Its run gets the checkpoints from which it can be taken up.
pub(crate) fn receive_part(
    (source, part): (&mut dyn Source, Option<&Part>),
    receiver: &dyn Receiver,
    run: &mut RunWriter,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Received> {
    if settings.filter != Filter::default() {
        run.set("filter", &settings.filter);
    }
    let monitor = settings.monitor.as_deref();
    let source = &mut Monitored::new(source, monitor);
    let extent = (source.total_samples(), part);
    let mut collector = Collector::new(run, observer, receiver.sequencer(), settings, extent);
    // The frames of a live source must be saved while a read waits, which takes a second thread.
    let (scanned, outcome) = if settings.thread_count() > 1 || source.is_live() {
        on_threads((source, part), receiver, settings, &mut collector)
            .unwrap_or_else(|error| (Scanned::default(), Err(error)))
    } else {
        in_turns((source, part), receiver, settings, &mut collector)
    };
    let totals = collector.totals(&scanned.totals);
    let Collector { progress, seams, .. } = collector;
    let outcome = outcome.and(scanned.failure.map_or(Ok(()), Err));

    let (rate_hz, warnings) = (source.stream().sample_rate_hz, source.faults().warnings);
    let mut received = Received::new(&totals, progress.frames, rate_hz, warnings);
    received.complete = scanned.reached_end;
    received.record(&totals, run);
    if seams != Seams::default() {
        run.set("seams", seams);
    }
    outcome.inspect_err(|error| run.abandon(error)).map(|()| received)
}

impl Received {
    /// A complete run with these `totals`. The warning of any gaps joins the others.
    pub(crate) fn new(totals: &Totals, frames: u64, rate_hz: f64, warnings: Vec<String>) -> Self {
        let Totals { samples, seconds, non_finite_samples, gaps, lost_samples, .. } = *totals;
        Self {
            frames,
            samples,
            funnel: totals.funnel.clone(),
            gaps,
            lost_samples,
            non_finite_samples,
            warnings: warnings.into_iter().chain(totals.gap_warning()).collect(),
            complete: true,
            seconds,
            realtime_factor: samples as f64 / rate_hz / seconds,
        }
    }

    /// Sets the totals of `run`.
    pub(crate) fn record(&self, totals: &Totals, run: &mut RunWriter) {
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
        run.set("first_gaps", &totals.first_gaps);
    }
}

fn in_turns(
    input: (&mut dyn Source, Option<&Part>),
    receiver: &dyn Receiver,
    settings: &Settings,
    collector: &mut Collector<'_>,
) -> (Scanned, Result<()>) {
    let (mut worker, mut outcome) = (Worker::new(receiver), Ok(()));
    let scanned = scan(input, receiver, settings, &mut |batch| {
        worker.work(batch);
        outcome = guard("run writer", || collector.collect(batch));
        if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    (scanned, outcome)
}

/// Batches go round a ring: correlator, any worker, collector. Each channel has room for all of
/// them, so a thread waits only when it has nothing to do.
fn on_threads(
    input: (&mut dyn Source, Option<&Part>),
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
            Ok(scan(input, receiver, settings, &mut dispatch))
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
