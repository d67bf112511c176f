//! Samples of several channels, each channel contiguous.

use std::ops::Range;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use crate::Complex;

/// The samples of a channel. A `Vec` copies arrays as one block, but complex numbers one by one.
type Channel = Vec<[f32; 2]>;

/// Channels of equal length. Shrinking it keeps its memory, so a signal can be reused.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signal {
    channels: Vec<Channel>,
}

impl Signal {
    /// `len` samples of silence on each of `channels` channels.
    pub fn zeros(channels: usize, len: usize) -> Self {
        Self { channels: vec![vec![[0.0; 2]; len]; channels] }
    }

    /// Takes over one vector for each channel.
    ///
    /// # Panics
    /// If their lengths differ.
    pub fn from_channels(channels: Vec<Vec<Complex>>) -> Self {
        assert!(channels.windows(2).all(|pair| pair[0].len() == pair[1].len()));
        let parts = |channel: Vec<Complex>| channel.into_iter().map(cast).collect();
        Self { channels: channels.into_iter().map(parts).collect() }
    }

    /// The number of channels.
    pub fn channel_count(&self) -> usize {
        self.channels.len()
    }

    /// The number of samples in each channel.
    pub fn len(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    /// Whether there are no samples.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The samples of one channel.
    pub fn channel(&self, index: usize) -> &[Complex] {
        cast_slice(&self.channels[index])
    }

    /// The samples of one channel.
    pub fn channel_mut(&mut self, index: usize) -> &mut [Complex] {
        cast_slice_mut(&mut self.channels[index])
    }

    /// Each channel in turn.
    pub fn channels(&self) -> impl ExactSizeIterator<Item = &[Complex]> + Clone {
        self.channels.iter().map(|channel| cast_slice(channel))
    }

    /// Each channel in turn.
    pub fn channels_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [Complex]> {
        self.channels.iter_mut().map(|channel| cast_slice_mut(channel))
    }

    /// Sets the shape. Samples that were there stay, and new ones are zero.
    pub fn resize(&mut self, channels: usize, len: usize) {
        self.channels.resize_with(channels, Vec::new);
        for channel in &mut self.channels {
            channel.resize(len, [0.0; 2]);
        }
    }

    /// Adds `samples`, which has as many channels, at the end.
    pub fn append(&mut self, samples: SignalView<'_>) {
        assert_eq!(self.channel_count(), samples.channel_count());
        for (channel, more) in self.channels.iter_mut().zip(samples.channels()) {
            channel.extend_from_slice(cast_slice(more));
        }
    }

    /// Removes the first `count` samples.
    pub fn discard(&mut self, count: usize) {
        for channel in &mut self.channels {
            channel.drain(..count);
        }
    }

    /// All of the signal, borrowed.
    pub fn view(&self) -> SignalView<'_> {
        SignalView { channels: &self.channels, start: 0, len: self.len() }
    }

    /// A stretch of the signal, borrowed.
    pub fn slice(&self, range: Range<usize>) -> SignalView<'_> {
        self.view().slice(range)
    }
}

/// A borrowed stretch of a [`Signal`].
#[derive(Clone, Copy, Debug)]
pub struct SignalView<'a> {
    channels: &'a [Channel],
    start: usize,
    len: usize,
}

impl<'a> SignalView<'a> {
    /// The number of channels.
    pub fn channel_count(self) -> usize {
        self.channels.len()
    }

    /// The number of samples in each channel.
    pub fn len(self) -> usize {
        self.len
    }

    /// Whether there are no samples.
    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    /// The samples of one channel.
    pub fn channel(self, index: usize) -> &'a [Complex] {
        cast_slice(&self.channels[index][self.start..self.start + self.len])
    }

    /// Each channel in turn.
    pub fn channels(self) -> impl ExactSizeIterator<Item = &'a [Complex]> + Clone {
        (0..self.channel_count()).map(move |index| self.channel(index))
    }

    /// Some of its channels.
    pub fn select(self, channels: Range<usize>) -> Self {
        Self { channels: &self.channels[channels], ..self }
    }

    /// A stretch of this view, counted from its own start.
    pub fn slice(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        Self { channels: self.channels, start: self.start + range.start, len: range.len() }
    }
}
