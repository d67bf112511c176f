//! The far end of a reader's queue, and a continuous source made of it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};

use super::reader::{Block, Shared, TIMEOUT};
use super::{Counts, ns_of};
use crate::capture::Source;
use crate::dsp::Signal;
use crate::phy::Stream;
use crate::{Complex, Error, Result};

/// A part of a sample that is this large has reached the end of the converter's range.
pub(super) const CLIPPING_LEVEL: f32 = 0.99;

/// Received samples, numbered from the end of the settling time.
pub struct Tap {
    pub stream: Stream,
    pub(super) shared: Arc<Shared>,
    full: Receiver<Block>,
    used: Sender<Block>,
    block: Option<Block>,
    /// False for the simulated radio, which has no converter to clip.
    pub(super) has_full_scale: bool,
    clipped_samples: u64,
}

/// What a tap has next.
pub(super) enum Next {
    /// The indices of the samples that were copied.
    Samples(Range<i64>),
    NotYet,
    /// The reader has ended, and the queue is empty.
    End,
}

impl Tap {
    pub(super) fn new(
        stream: Stream,
        shared: Arc<Shared>,
        full: Receiver<Block>,
        used: Sender<Block>,
    ) -> Self {
        Self { stream, shared, full, used, block: None, has_full_scale: true, clipped_samples: 0 }
    }

    /// The receiver's faults so far.
    pub fn counts(&self) -> Counts {
        Counts {
            overflows: self.shared.overflows.load(Relaxed),
            dropped_blocks: self.shared.dropped_blocks.load(Relaxed),
            clipped_samples: if self.has_full_scale { self.clipped_samples } else { 0 },
            ..Counts::default()
        }
    }

    /// Why the radio ended the stream, if it did.
    pub fn failure(&self) -> Option<Error> {
        self.shared.failure.get().cloned().map(Error::Failed)
    }

    /// The time of a sample on the radio's clock, if it has one and has begun.
    pub fn time_ns(&self, sample: i64) -> Option<i64> {
        Some(self.shared.origin_ns.get()? + ns_of(sample, self.stream.sample_rate_hz))
    }

    /// Copies the oldest samples that lie in `wanted` to the start of `room`. If all lie beyond it,
    /// their range is empty.
    pub(super) fn next(&mut self, wanted: Range<i64>, to: &mut Signal, room: Range<usize>) -> Next {
        let block = loop {
            match self.block.take() {
                Some(block) if block.end() > wanted.start => break self.block.insert(block),
                Some(block) => drop(self.used.send(block)),
                None => match self.full.recv_timeout(TIMEOUT) {
                    Ok(block) => self.block = Some(block),
                    Err(RecvTimeoutError::Timeout) => return Next::NotYet,
                    Err(RecvTimeoutError::Disconnected) => return Next::End,
                },
            }
        };
        let first = block.first.max(wanted.start);
        let end = block.end().min(wanted.end).min(first + room.len() as i64).max(first);
        let part = (first - block.first) as usize..(end - block.first) as usize;
        for (to, from) in to.channels_mut().zip(block.signal.channels()) {
            let to = &mut to[room.start..][..part.len()];
            self.clipped_samples += copy_checked(&from[part.clone()], to);
            if self.stream.real {
                to.iter_mut().for_each(|sample| sample.im = 0.0);
            }
        }
        Next::Samples(first..end)
    }
}

/// Copies samples, makes zeros of any that are not finite, and counts those at full scale.
fn copy_checked(from: &[Complex], to: &mut [Complex]) -> u64 {
    // Magnitudes order as their bits do, with infinity and NaN above all others.
    let (parts, copies): (&[i32], &mut [i32]) =
        (bytemuck::cast_slice(from), bytemuck::cast_slice_mut(to));
    let mut is_any_large = false;
    for (copy, &part) in copies.iter_mut().zip(parts) {
        *copy = part;
        is_any_large |= part & i32::MAX >= CLIPPING_LEVEL.to_bits() as i32;
    }
    if !is_any_large {
        return 0;
    }
    to.iter_mut().filter(|sample| !sample.is_finite()).for_each(|sample| *sample = Complex::ZERO);
    from.iter().filter(|sample| !sample.is_finite() || is_clipped(sample)).count() as u64
}

pub(super) fn is_clipped(sample: &Complex) -> bool {
    sample.re.abs().max(sample.im.abs()) >= CLIPPING_LEVEL
}

/// Everything that a radio receives, as a source. When it is stopped, and when the radio fails, it
/// gives what is queued and then ends; its tap knows the cause.
pub struct Listener<'a> {
    pub tap: &'a mut Tap,
    stop: &'a AtomicBool,
    limit: Option<u64>,
    position: i64,
}

impl<'a> Listener<'a> {
    /// Listens for `duration_s` seconds, or until `stop` is set.
    pub fn new(tap: &'a mut Tap, duration_s: Option<f64>, stop: &'a AtomicBool) -> Self {
        let limit = duration_s.map(|seconds| (seconds * tap.stream.sample_rate_hz).ceil() as u64);
        if let Some(limit) = limit {
            tap.shared.limit.get_or_init(|| limit as i64);
        }
        Self { tap, stop, limit, position: 0 }
    }
}

impl Source for Listener<'_> {
    fn stream(&self) -> Stream {
        self.tap.stream
    }

    fn total_samples(&self) -> Option<u64> {
        self.limit
    }

    fn is_live(&self) -> bool {
        true
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>> {
        let limit = self.limit.map_or(i64::MAX, |limit| limit as i64);
        while self.position < limit {
            if self.stop.load(Relaxed) {
                self.tap.shared.is_closing.store(true, Relaxed);
            }
            match self.tap.next(self.position..limit, block, room.clone()) {
                Next::Samples(read) if read.is_empty() => self.position = limit,
                Next::Samples(read) => {
                    self.position = read.end;
                    return Ok(Some(read.start as u64..read.end as u64));
                }
                Next::NotYet => {}
                Next::End => break,
            }
        }
        Ok(None)
    }
}
