//! How a pipeline is run, and what it tells its caller meanwhile.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::{Monitor, Sent};
use crate::Result;
use crate::phy::{Filter, Frame, Transmitter};

/// More workers than this would wait for the one correlator.
const THREAD_LIMIT: usize = 64;
const FLUSH_INTERVAL: Duration = Duration::from_millis(500);

/// How the work is spread. Only the filter changes a result.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The number of frame workers, or 0 for one a core. With 1, the stages of a transmitter, or of
    /// the receiver of a file, take turns on the calling thread.
    pub threads: usize,
    /// The most samples that the receiver reads at a time; by default what fits the cache.
    pub block_samples: Option<usize>,
    /// How often a receiver saves its run, which is the most work that a kill can lose; by default
    /// twice a second.
    pub flush_interval: Option<Duration>,
    /// Setting it ends the work early, with everything so far saved.
    pub stop: Arc<AtomicBool>,
    /// What watches a receiver's samples and frames as they pass.
    #[doc(hidden)]
    pub monitor: Option<Arc<dyn Monitor>>,
    /// The frames that a receiver keeps. Its funnel counts the others.
    pub filter: Filter,
}

impl Settings {
    pub(super) fn thread_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        if self.threads == 0 { cores() } else { self.threads }.min(THREAD_LIMIT)
    }

    pub(super) fn flush_interval(&self) -> Duration {
        self.flush_interval.unwrap_or(FLUSH_INTERVAL)
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// What a transmitter sends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Schedule {
    /// The number of frames.
    pub frames: u64,
    /// The silence before each frame and after the last.
    pub gap_samples: u64,
    /// The seed of the test payloads.
    pub seed: u64,
}

impl Schedule {
    /// A schedule of `frames` frames between gaps.
    pub fn new(frames: u64, gap_samples: u64, seed: u64) -> Self {
        Self { frames, gap_samples, seed }
    }

    /// The first sample of frame `index`.
    pub fn frame_start(&self, transmitter: &dyn Transmitter, index: u64) -> u64 {
        let period = self.gap_samples.saturating_add(transmitter.frame_samples() as u64);
        index.saturating_mul(period).saturating_add(self.gap_samples)
    }

    /// The length of the whole stream.
    pub fn samples(&self, transmitter: &dyn Transmitter) -> u64 {
        self.frame_start(transmitter, self.frames)
    }
}

/// How far the work has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Samples sent or searched, on each channel.
    pub samples: u64,
    /// How many there are in all, if that is known.
    pub total_samples: Option<u64>,
    /// Frames sent or received.
    pub frames: u64,
}

/// Watches a receiver, on the thread that called it. `()` watches nothing.
pub trait Observer {
    /// Sees each frame in the order of the input, before it is written, and may add to its details.
    /// An error ends the run.
    fn frame(&mut self, _index: u64, _frame: &mut Frame) -> Result<()> {
        Ok(())
    }

    /// Hears how far the work has come.
    fn progress(&mut self, _progress: Progress) {}

    /// Hears, at the end of a loopback, what its transmitter has done.
    fn sent(&mut self, _sent: &Sent) {}
}

impl Observer for () {}

/// Keeps a copy of every frame.
impl Observer for Vec<Frame> {
    fn frame(&mut self, _index: u64, frame: &mut Frame) -> Result<()> {
        self.push(frame.clone());
        Ok(())
    }
}
