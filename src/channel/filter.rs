//! The channel as a matrix of filters, applied by overlap-save on a fixed grid of blocks.

use super::impairments::saturate;
use super::taps::Interpolator;
use super::{Channel, Impairments, Timeline};
use crate::dsp::{Fft, Signal, SignalView};
use crate::kernel::{self, samples::multiply};
use crate::{Complex, Error, Result};

/// The most values that the links' spectra may have together: 512 MiB.
const MOST_BINS: f64 = (1 << 26) as f64;

pub(super) struct MatrixFilter {
    timeline: Timeline,
    /// The transmitters that it serves.
    members: Vec<usize>,
    taps: Interpolator,
    /// The delay of the first tap in samples, without the common delay.
    start: f64,
    /// The common delay in samples.
    delay: f64,
    length: usize,
    saturation: Option<f64>,
    /// The level about which each member swings. It bypasses the taps, at the exact DC gain.
    biases: Vec<f32>,
    /// `[rx, member]`: the DC gains, less those of the first frame.
    dc_changes: Vec<f32>,
    /// The frame whose channel is loaded.
    frame: u64,
    /// `[rx, member, bin]`, and after each receiver's links their sum.
    spectra: Vec<Complex>,
    forward: Fft,
    inverse: Fft,
    /// The input from the first sample that the next block needs.
    pending: Signal,
    bins: Vec<Complex>,
    product: Vec<Complex>,
    sums: Signal,
    block: Signal,
    block_start: u64,
}

impl MatrixFilter {
    pub fn new(
        timeline: &Timeline,
        members: Vec<usize>,
        taps: Interpolator,
        impairments: &Impairments,
    ) -> Result<Self> {
        let (channel, rate_hz) = (timeline.first(), taps.sample_rate_hz);
        let (receivers, transmitters) = (channel.receivers(), channel.transmitters());
        let delay = impairments.delay_s * rate_hz;
        let earliest_s = if timeline.changes() { 0.0 } else { channel.delay_range_s().start };
        let first = (earliest_s * rate_hz + delay).floor() - taps.reach() as f64;
        let last = (timeline.latest_s() * rate_hz + delay).ceil() + taps.reach() as f64;
        let bins = (last - first.min(0.0)) * 6.0 * (receivers * (transmitters + 1)) as f64;
        if !(0.0..MOST_BINS).contains(&bins) {
            let problem = format!(
                "{receivers} x {transmitters} links with delays up to {:.3e} s are too many taps to simulate",
                last / rate_hz
            );
            return Err(Error::setting("channel", problem, "use fewer links or shorter delays"));
        }
        let length = (last - first) as usize + 1;
        let size = (if length < 2048 { 3 * length } else { 2 * length }).next_power_of_two();
        let count = members.len();
        let mut filter = Self {
            timeline: timeline.clone(),
            members,
            taps,
            start: first - delay,
            delay,
            length,
            saturation: impairments.saturation,
            biases: vec![0.0; count],
            dc_changes: vec![0.0; receivers * count],
            frame: 0,
            spectra: vec![Complex::ZERO; receivers * (count + 1) * size],
            forward: Fft::forward(size),
            inverse: Fft::inverse(size),
            pending: Signal::zeros(count, last as usize),
            bins: vec![Complex::ZERO; size],
            product: vec![Complex::ZERO; size],
            sums: Signal::zeros(receivers, size),
            block: Signal::zeros(receivers, 0),
            block_start: 0,
        };
        filter.load(channel);
        Ok(filter)
    }

    /// Takes the members' biases from the first sample of `input`, and adds what they give each
    /// receiver in the first frame to `levels`.
    pub fn take_biases(&mut self, input: SignalView<'_>, levels: &mut [f64]) {
        for (bias, &tx) in self.biases.iter_mut().zip(&self.members) {
            *bias = input.channel(tx)[0].re;
            for (rx, level) in levels.iter_mut().enumerate() {
                *level += f64::from(*bias) * self.timeline.first().dc_gain(rx, tx);
            }
        }
    }

    /// Takes as much of `input` as the next block needs, and returns the rest.
    pub fn feed<'a>(&mut self, input: SignalView<'a>) -> SignalView<'a> {
        let old = self.pending.len();
        let end = input.len().min(self.bins.len().saturating_sub(old));
        self.pending.resize(self.members.len(), old + end);
        let members = self.members.iter().zip(&self.biases);
        for (pending, (&tx, bias)) in self.pending.channels_mut().zip(members) {
            for (swing, sample) in pending[old..].iter_mut().zip(input.channel(tx)) {
                *swing = sample - bias;
            }
            if let Some(limit) = self.saturation {
                saturate(&mut pending[old..], limit);
            }
        }
        input.slice(end..input.len())
    }

    /// Whether the input of the next block is complete.
    pub fn is_ready(&self) -> bool {
        self.pending.len() >= self.bins.len()
    }

    /// The next block of output. Input that it lacks is silence.
    pub fn next_block(&mut self) -> SignalView<'_> {
        let size = self.bins.len();
        let hop = size - self.length + 1;
        self.pending.resize(self.members.len(), self.pending.len().max(size));
        self.block.resize(self.sums.channel_count(), 0);
        while self.block.len() < hop {
            let end = self.timeline.end_s(self.frame) * self.taps.sample_rate_hz + self.delay;
            let end = (end.round() as u64).saturating_sub(self.block_start).min(hop as u64);
            if end as usize > self.block.len() {
                self.convolve();
                let part = size - hop + self.block.len()..size - hop + end as usize;
                self.block.append(self.sums.slice(part));
            } else {
                self.frame += 1;
                self.load(&self.timeline.at(self.timeline.moment(self.frame)));
            }
        }
        self.pending.discard(hop);
        self.block_start += hop as u64;
        self.block.view()
    }

    fn load(&mut self, channel: &Channel) {
        let (size, count) = (self.bins.len(), self.members.len());
        self.spectra.fill(Complex::ZERO);
        for (rx, spectra) in self.spectra.chunks_mut((count + 1) * size).enumerate() {
            let (links, sum) = spectra.split_at_mut(count * size);
            for (member, spectrum) in links.chunks_mut(size).enumerate() {
                let tx = self.members[member];
                let taps = &mut spectrum[..self.length];
                self.taps.fill(channel.paths(rx, tx), self.start, taps);
                taps.iter_mut().for_each(|tap| *tap /= size as f32);
                self.forward.in_place(spectrum);
                add(sum, spectrum);
                let change = channel.dc_gain(rx, tx) - self.timeline.first().dc_gain(rx, tx);
                self.dc_changes[rx * count + member] = change as f32;
            }
        }
    }

    fn convolve(&mut self) {
        let (size, count, level) = (self.bins.len(), self.members.len(), kernel::level());
        let input = self.pending.slice(0..size);
        // Most of an optical frame is the same from every front end, and needs only their sum.
        let alike = input.channels().skip(1).all(|samples| samples == input.channel(0));
        self.sums.channels_mut().for_each(|sum| sum.fill(Complex::ZERO));
        for (tx, samples) in input.channels().enumerate().take(if alike { 1 } else { usize::MAX }) {
            self.forward.transform(samples, &mut self.bins);
            let column = if alike { count } else { tx };
            for (rx, sum) in self.sums.channels_mut().enumerate() {
                let spectrum = &self.spectra[(rx * (count + 1) + column) * size..][..size];
                multiply(level, &self.bins, spectrum, &mut self.product);
                add(sum, &self.product);
            }
        }
        for (sum, changes) in self.sums.channels_mut().zip(self.dc_changes.chunks(count)) {
            sum[0] += changes.iter().zip(&self.biases).map(|(gain, bias)| gain * bias).sum::<f32>();
            self.inverse.in_place(sum);
        }
    }
}

fn add(sums: &mut [Complex], values: &[Complex]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}
