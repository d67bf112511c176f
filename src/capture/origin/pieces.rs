//! Stretches of an origin, read as one.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use super::{Bytes, Input, Origin, overclaimed};

/// A recording that lacks more than this was not merely cut short: its header is wrong.
const MISSING_LIMIT_BYTES: u64 = 1 << 32;

impl Origin {
    /// The bytes in `ranges`, which are in order. The last may end at `u64::MAX`.
    pub fn pieces(&self, ranges: Vec<Range<u64>>) -> Self {
        let within = |end: u64| ranges.iter().map(|r| r.end.min(end).saturating_sub(r.start)).sum();
        let is_open = self.is_pipe || ranges.last().is_some_and(|range| range.end == u64::MAX);
        let (len, most) = (self.len.or((!is_open).then_some(self.most)), within(self.most));
        let (len, ranges) = (len.map(within), Arc::new(ranges));
        let pieces = self.through(1, move |input, _| {
            Ok(Listed { ranges: Arc::clone(&ranges), index: 0, position: 0 }.of(input))
        });
        Self { len, most, can_seek: self.can_seek, ..pieces }
    }

    /// The bytes from `start` to the end.
    pub fn rest(&self, start: u64) -> Self {
        self.pieces(vec![Range { start, end: u64::MAX }])
    }

    /// The `bytes` from `start` that a header claims, all of which must be there.
    pub fn part(&self, start: u64, bytes: u64) -> io::Result<Self> {
        self.claimed(start, bytes, 0)
    }

    /// As [`part`](Self::part), for samples that are of use even if their end is missing.
    pub fn recording(&self, start: u64, bytes: u64) -> io::Result<Self> {
        self.claimed(start, bytes, MISSING_LIMIT_BYTES)
    }

    fn claimed(&self, start: u64, bytes: u64, may_lack: u64) -> io::Result<Self> {
        let room = self.most.saturating_sub(start);
        if bytes.saturating_sub(room) > may_lack {
            return Err(overclaimed(bytes, room));
        }
        Ok(self.pieces(vec![Range { start, end: start.saturating_add(bytes) }]))
    }
}

/// Finds the stretches of an input that are wanted.
pub(in crate::capture) trait Stretches: Send + 'static {
    /// Moves `input` from the end of one stretch to the start of the next, and returns the length
    /// of that: 0 if there is none.
    fn next(&mut self, input: &mut Input) -> io::Result<u64>;

    /// The stretches of `input` as one.
    fn of(self, input: Input) -> Input
    where
        Self: Sized,
    {
        Box::new(Joined { input, stretches: self, left: 0 })
    }
}

struct Listed {
    ranges: Arc<Vec<Range<u64>>>,
    index: usize,
    position: u64,
}

impl Stretches for Listed {
    fn next(&mut self, input: &mut Input) -> io::Result<u64> {
        while let Some(range) = self.ranges.get(self.index) {
            self.index += 1;
            if !range.is_empty() {
                input.skip(range.start.saturating_sub(self.position))?;
                self.position = range.end;
                return Ok(range.end - range.start);
            }
        }
        Ok(0)
    }
}

struct Joined<S> {
    input: Input,
    stretches: S,
    left: u64,
}

impl<S: Stretches> Joined<S> {
    fn left(&mut self) -> io::Result<u64> {
        if self.left == 0 {
            self.left = self.stretches.next(&mut self.input)?;
        }
        Ok(self.left)
    }
}

impl<S: Stretches> Read for Joined<S> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let left = self.left()?;
        let count = self.input.by_ref().take(left).read(bytes)?;
        self.left -= count as u64;
        Ok(count)
    }
}

impl<S: Stretches> Bytes for Joined<S> {
    fn skip(&mut self, count: u64) -> io::Result<u64> {
        let mut done = 0;
        while done < count {
            let wanted = self.left()?.min(count - done);
            let skipped = self.input.skip(wanted)?;
            if skipped == 0 {
                break;
            }
            (self.left, done) = (self.left - skipped, done + skipped);
        }
        Ok(done)
    }
}
