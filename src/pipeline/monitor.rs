//! A look at a receiver's samples and frames as they pass.

use std::ops::Range;

use serde_json::Value;

use super::Progress;
use crate::Result;
use crate::capture::{Faults, Source};
use crate::dsp::{Signal, SignalView};
use crate::phy::{Frame, Stream};

/// Watches a receiver from outside. Each call holds up a stage, so it should only copy.
pub trait Monitor: std::fmt::Debug + Send + Sync {
    /// Hears what the source is like, and whether it runs on when it is not read.
    fn start(&self, stream: Stream, is_live: bool);

    /// Sees each block as it is read, from sample `first` of the input.
    fn samples(&self, first: u64, block: SignalView<'_>);

    /// Sees each frame, in order, as it is written.
    fn frame(&self, index: u64, frame: &Frame);

    /// Hears, a few times a second, how far the work has come and what `run.json` would hold.
    fn totals(&self, progress: Progress, summary: Value);
}

/// A source that shows its blocks to a monitor, if there is one.
pub(super) struct Monitored<'a> {
    source: &'a mut dyn Source,
    monitor: Option<&'a dyn Monitor>,
}

impl<'a> Monitored<'a> {
    pub fn new(source: &'a mut dyn Source, monitor: Option<&'a dyn Monitor>) -> Self {
        monitor.inspect(|monitor| monitor.start(source.stream(), source.is_live()));
        Self { source, monitor }
    }
}

impl Source for Monitored<'_> {
    fn stream(&self) -> Stream {
        self.source.stream()
    }

    fn total_samples(&self) -> Option<u64> {
        self.source.total_samples()
    }

    fn is_live(&self) -> bool {
        self.source.is_live()
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>> {
        let (start, read) = (room.start, self.source.read(block, room)?);
        if let (Some(monitor), Some(read)) = (self.monitor, &read) {
            monitor
                .samples(read.start, block.slice(start..start + (read.end - read.start) as usize));
        }
        Ok(read)
    }

    fn faults(&self) -> Faults {
        self.source.faults()
    }
}
