//! The samples that the correlator, or a frame that it has found, still needs.

use std::ops::Range;

use super::stage::sample_bytes;
use crate::Result;
use crate::capture::Source;
use crate::dsp::Signal;
use crate::phy::Window;

/// What is held is moved to the front once this much lies before it, or once it is small.
const RELEASED_BYTES: usize = 1 << 18;
/// The samples in a cache line.
const LINE_SAMPLES: usize = 8;

/// A buffer that the source writes into and the correlator reads from. Only the overlap from one
/// block to the next is ever moved, so the buffer stays in the cache.
#[derive(Default)]
pub(super) struct Backlog {
    buffer: Signal,
    held: Range<usize>,
    /// The index of the first sample held, counted from the last restart.
    first_sample: u64,
}

impl Backlog {
    /// Reads up to `samples` samples behind those that are held, without yet holding them.
    pub fn read(&mut self, source: &mut dyn Source, samples: usize) -> Result<Option<Range<u64>>> {
        // Moving no more than was released keeps the cost linear while a long frame comes in.
        let is_far = sample_bytes(self.buffer.channel_count(), self.held.start) >= RELEASED_BYTES;
        let front = self.front();
        if front + self.held.len() * if is_far { 1 } else { 4 } <= self.held.start {
            for channel in self.buffer.channels_mut() {
                channel.copy_within(self.held.clone(), front);
            }
            self.held = front..front + self.held.len();
        }
        let room = self.held.end..self.held.end + samples;
        if self.buffer.len() < room.end {
            self.buffer.resize(source.stream().channels, room.end);
        }
        source.read(&mut self.buffer, room)
    }

    /// The first place for what is held at which the stream's round indices start cache lines.
    fn front(&self) -> usize {
        let address = self.buffer.channels().next().map_or(0, |channel| channel.as_ptr().addr());
        (self.first_sample as usize).wrapping_sub(address / sample_bytes(1, 1)) % LINE_SAMPLES
    }

    /// Holds the `samples` samples that were just read.
    pub fn extend(&mut self, samples: usize) {
        self.held.end += samples;
    }

    /// Lets go of everything, and counts on from `sample`.
    pub fn restart(&mut self, sample: u64) {
        (self.held.start, self.first_sample) = (self.held.end, sample);
    }

    /// Lets go of the samples before `sample`, which lies in the last window or before it.
    pub fn release(&mut self, sample: u64) {
        let count = sample.saturating_sub(self.first_sample);
        self.held.start += count as usize;
        self.first_sample += count;
    }

    /// What is held, if anything. The newest sample waits for the next window, so that each window
    /// ends later than the one before, the last included.
    pub fn window(&self, is_last: bool) -> Option<Window<'_>> {
        let end = self.held.end.saturating_sub(usize::from(!is_last));
        (end > self.held.start).then(|| Window {
            samples: self.buffer.slice(self.held.start..end),
            first_sample: self.first_sample,
            is_last,
        })
    }
}
