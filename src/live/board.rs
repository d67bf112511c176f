//! Where the pipeline leaves its latest results and the server finds them.
//!
//! The server holds a lock only to copy pointers, so a listener can never hold up the pipeline.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use serde_json::Value;
use tokio::sync::watch;

use super::allowance::Allowance;
use super::input::Input;
use crate::dsp::SignalView;
use crate::phy::{Frame, Stream};
use crate::pipeline::{Monitor, Progress};

/// The frames that are remembered, and the memory of their estimates.
const MOST_FRAMES: usize = 1024;
const MOST_BYTES: usize = 64 << 20;
/// A paced run looks so often whether it is to stop.
const LONGEST_SLEEP: Duration = Duration::from_millis(100);

/// A frame with its place in the run.
#[derive(Debug)]
pub struct Posted {
    pub index: u64,
    pub frame: Frame,
}

impl Posted {
    fn bytes(&self) -> usize {
        let estimates = self.frame.estimates.iter().map(|row| size_of_val(&*row.estimate.h));
        estimates.sum::<usize>() + size_of_val(&*self.frame.truth)
    }
}

/// What has come of the run so far.
#[derive(Clone, Debug, Default)]
pub struct Results {
    /// The latest frames, the oldest first.
    pub latest: VecDeque<Arc<Posted>>,
    bytes: usize,
    pub frames: u64,
    /// The frames that there was no time to copy.
    pub skipped_frames: u64,
    pub progress: Progress,
    pub summary: Arc<Value>,
    pub is_finished: bool,
}

/// The monitor of a live run.
#[derive(Debug)]
pub struct Board {
    pub title: String,
    /// The source, and whether it runs on when it is not read.
    source: OnceLock<(Stream, bool)>,
    input: Mutex<(Input, Allowance)>,
    results: Mutex<Results>,
    copying: Mutex<Allowance>,
    news: watch::Sender<()>,
    frames_per_s: Option<f64>,
    first_frame: OnceLock<Instant>,
    stop: Arc<AtomicBool>,
}

impl Board {
    /// One whose pace, if it has one, ends at `stop`.
    pub fn new(title: &str, frames_per_s: Option<f64>, stop: Arc<AtomicBool>) -> Self {
        Self {
            title: title.to_owned(),
            source: OnceLock::new(),
            input: Mutex::new((Input::default(), Allowance::new())),
            results: Mutex::default(),
            copying: Mutex::new(Allowance::new()),
            news: watch::Sender::new(()),
            frames_per_s,
            first_frame: OnceLock::new(),
            stop,
        }
    }

    /// The source, once the run has begun.
    pub fn stream(&self) -> Option<Stream> {
        self.source.get().map(|&(stream, _)| stream)
    }

    /// The latest samples.
    pub fn input(&self) -> Input {
        lock(&self.input).0.clone()
    }

    /// The latest results.
    pub fn results(&self) -> Results {
        lock(&self.results).clone()
    }

    /// Waits for the oldest frame at hand from `index` on; `None` once there can be none.
    pub async fn frame_from(&self, index: u64) -> Option<Arc<Posted>> {
        let mut news = self.news.subscribe();
        loop {
            let (next, is_finished) = {
                let Results { latest, is_finished, .. } = &*lock(&self.results);
                (latest.get(latest.partition_point(|p| p.index < index)).cloned(), *is_finished)
            };
            if next.is_some() || is_finished {
                return next;
            }
            news.changed().await.ok()?;
        }
    }

    /// Ends the run with its `summary`.
    pub fn finish(&self, summary: &Value) {
        let mut results = lock(&self.results);
        (results.summary, results.is_finished) = (Arc::new(summary.clone()), true);
        self.news.send_replace(());
    }

    fn post(&self, posted: Posted) {
        let mut results = lock(&self.results);
        results.bytes += posted.bytes();
        results.latest.push_back(Arc::new(posted));
        while results.latest.len() > if results.bytes > MOST_BYTES { 1 } else { MOST_FRAMES } {
            results.bytes -= results.latest.pop_front().map_or(0, |oldest| oldest.bytes());
        }
        self.news.send_replace(());
    }

    fn wait_for_turn(&self, index: u64) {
        let (Some(frames_per_s), Some((_, false))) = (self.frames_per_s, self.source.get()) else {
            return;
        };
        let started = self.first_frame.get_or_init(Instant::now);
        let left = || {
            Duration::try_from_secs_f64(
                index as f64 / frames_per_s - started.elapsed().as_secs_f64(),
            )
        };
        while let (Ok(left), false) = (left(), self.stop.load(Relaxed)) {
            std::thread::sleep(left.min(LONGEST_SLEEP));
        }
    }
}

impl Monitor for Board {
    fn start(&self, stream: Stream, is_live: bool) {
        self.source.get_or_init(|| (stream, is_live));
    }

    fn samples(&self, first: u64, block: SignalView<'_>) {
        let (input, allowance) = &mut *lock(&self.input);
        input.add(first, block, allowance);
    }

    fn frame(&self, index: u64, frame: &Frame) {
        self.wait_for_turn(index);
        let posted =
            lock(&self.copying).spend(|| self.post(Posted { index, frame: frame.clone() }));
        let mut results = lock(&self.results);
        results.frames = index + 1;
        results.skipped_frames += u64::from(posted.is_none());
    }

    fn totals(&self, progress: Progress, summary: Value) {
        let mut results = lock(&self.results);
        (results.progress, results.summary) = (progress, Arc::new(summary));
    }
}

/// What is behind these locks is only shown, so it is good enough after a panic too.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
