//! Anything that yields samples.

use std::ops::Range;

use crate::Result;
use crate::dsp::Signal;
use crate::phy::Stream;

/// What was wrong with the samples that a source has delivered so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Faults {
    /// Samples that were NaN or infinite and became zero, over all channels.
    pub non_finite_samples: u64,
    /// Each fault in words, with its cure.
    pub warnings: Vec<String>,
}

/// A stream of samples.
pub trait Source: Send {
    /// Its rate and channels.
    fn stream(&self) -> Stream;

    /// Its length on each channel, if that is known beforehand.
    fn total_samples(&self) -> Option<u64> {
        None
    }

    /// Whether a read may wait for samples that do not exist yet.
    fn is_live(&self) -> bool {
        false
    }

    /// Writes at least one sample, all finite, to the start of `room` in each channel of `block`.
    ///
    /// Returns their indices in the stream, or `None` at its end. Indices that a source skips are
    /// a gap: samples that were lost.
    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>>;

    /// What was wrong with the samples so far.
    fn faults(&self) -> Faults {
        Faults::default()
    }

    /// Reads all that is left into memory, closing up any gaps.
    fn read_to_end(&mut self) -> Result<Signal> {
        const STEP: usize = 1 << 14;
        let (mut signal, channels) = (Signal::default(), self.stream().channels);
        loop {
            let filled = signal.len();
            signal.resize(channels, filled + STEP);
            let Some(read) = self.read(&mut signal, filled..filled + STEP)? else {
                signal.resize(channels, filled);
                return Ok(signal);
            };
            signal.resize(channels, filled + (read.end - read.start) as usize);
        }
    }
}

/// A signal in memory as a [`Source`].
#[derive(Clone, Debug)]
pub struct MemorySource {
    signal: Signal,
    stream: Stream,
    position: usize,
    non_finite_samples: u64,
}

impl MemorySource {
    /// A source of the complex samples of `signal`.
    pub fn new(mut signal: Signal, sample_rate_hz: f64) -> Self {
        let stream = Stream { sample_rate_hz, channels: signal.channel_count(), real: false };
        let non_finite_samples = signal.channels_mut().map(super::format::zero_non_finite).sum();
        Self { signal, stream, position: 0, non_finite_samples }
    }

    /// Starts again with `signal`, which is finite, and hands back the one that is used up.
    pub(crate) fn replace(&mut self, signal: Signal) -> Signal {
        self.position = 0;
        std::mem::replace(&mut self.signal, signal)
    }
}

impl Source for MemorySource {
    fn stream(&self) -> Stream {
        self.stream
    }

    fn total_samples(&self) -> Option<u64> {
        Some(self.signal.len() as u64)
    }

    fn read(&mut self, block: &mut Signal, room: Range<usize>) -> Result<Option<Range<u64>>> {
        let part = self.position..self.signal.len().min(self.position + room.len());
        for (target, channel) in block.channels_mut().zip(self.signal.channels()) {
            target[room.start..][..part.len()].copy_from_slice(&channel[part.clone()]);
        }
        self.position = part.end;
        Ok((!part.is_empty()).then_some(part.start as u64..part.end as u64))
    }

    fn faults(&self) -> Faults {
        Faults { non_finite_samples: self.non_finite_samples, warnings: Vec::new() }
    }
}
