//! The channel as a matrix of filters, applied by overlap-save on a fixed grid of blocks.

use num_complex::Complex64;

use super::Channel;
use super::taps::Interpolator;
use crate::dsp::{Fft, Signal, SignalView};
use crate::kernel::{self, samples::multiply};
use crate::{Complex, Error, Result};

/// The most values that the links' spectra may have together: 512 MiB.
const MOST_BINS: f64 = (1 << 26) as f64;

pub(super) struct MatrixFilter {
    transmitters: usize,
    /// Output samples from one transform.
    hop: usize,
    /// `[rx, tx, bin]`, and after each receiver's links their sum.
    spectra: Vec<Complex>,
    forward: Fft,
    inverse: Fft,
    /// The input from the first sample that the next block needs.
    pending: Signal,
    bins: Vec<Complex>,
    product: Vec<Complex>,
    sums: Signal,
}

impl MatrixFilter {
    /// The filter of `channel`, later by `delay` samples.
    pub fn new(channel: &Channel, taps: &Interpolator, rate_hz: f64, delay: f64) -> Result<Self> {
        let (receivers, transmitters) = (channel.receivers(), channel.transmitters());
        let delays_s = channel.delay_range_s();
        let first = (delays_s.start * rate_hz + delay).floor() - taps.reach() as f64;
        let last = (delays_s.end * rate_hz + delay).ceil() + taps.reach() as f64;
        let bins = (last - first.min(0.0)) * 6.0 * (receivers * (transmitters + 1)) as f64;
        if !(0.0..MOST_BINS).contains(&bins) {
            let problem = format!(
                "{receivers} x {transmitters} links with delays up to {:.3e} s are too many taps to simulate",
                last / rate_hz
            );
            return Err(Error::setting("channel", problem, "use fewer links or shorter delays"));
        }
        let length = (last - first) as usize + 1;
        let size = (3 * length).next_power_of_two();
        let mut filter = Self {
            transmitters,
            hop: size - length + 1,
            spectra: vec![Complex::ZERO; receivers * (transmitters + 1) * size],
            forward: Fft::forward(size),
            inverse: Fft::inverse(size),
            pending: Signal::zeros(transmitters, last as usize),
            bins: vec![Complex::ZERO; size],
            product: vec![Complex::ZERO; size],
            sums: Signal::zeros(receivers, size),
        };
        let mut link = vec![Complex64::ZERO; length];
        for (rx, spectra) in filter.spectra.chunks_mut((transmitters + 1) * size).enumerate() {
            let (links, sum) = spectra.split_at_mut(transmitters * size);
            for (tx, spectrum) in links.chunks_mut(size).enumerate() {
                taps.fill(channel.paths(rx, tx), first - delay, &mut link);
                for (bin, tap) in spectrum.iter_mut().zip(&link) {
                    *bin = Complex::new(tap.re as f32, tap.im as f32) / size as f32;
                }
                filter.forward.in_place(spectrum);
                add(sum, spectrum);
            }
        }
        Ok(filter)
    }

    /// The length of a block of output.
    pub fn hop(&self) -> usize {
        self.hop
    }

    /// Takes as much of `input` as the next block needs, and returns the rest.
    pub fn feed<'a>(&mut self, input: SignalView<'a>) -> SignalView<'a> {
        let end = input.len().min(self.bins.len().saturating_sub(self.pending.len()));
        self.pending.append(input.slice(0..end));
        input.slice(end..input.len())
    }

    /// Whether the input of the next block is complete.
    pub fn is_ready(&self) -> bool {
        self.pending.len() >= self.bins.len()
    }

    /// The next block of output. Input that it lacks is silence.
    pub fn next_block(&mut self) -> SignalView<'_> {
        let (size, level) = (self.bins.len(), kernel::level());
        self.pending.resize(self.transmitters, self.pending.len().max(size));
        let input = self.pending.slice(0..size);
        // Most of an optical frame is the same from every front end, and needs only their sum.
        let alike = input.channels().skip(1).all(|samples| samples == input.channel(0));
        self.sums.channels_mut().for_each(|sum| sum.fill(Complex::ZERO));
        for (tx, samples) in input.channels().enumerate().take(if alike { 1 } else { usize::MAX }) {
            self.forward.transform(samples, &mut self.bins);
            let column = if alike { self.transmitters } else { tx };
            for (rx, sum) in self.sums.channels_mut().enumerate() {
                let spectrum =
                    &self.spectra[(rx * (self.transmitters + 1) + column) * size..][..size];
                multiply(level, &self.bins, spectrum, &mut self.product);
                add(sum, &self.product);
            }
        }
        self.sums.channels_mut().for_each(|sum| self.inverse.in_place(sum));
        self.pending.discard(self.hop);
        self.sums.slice(size - self.hop..size)
    }
}

fn add(sums: &mut [Complex], values: &[Complex]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += value;
    }
}
