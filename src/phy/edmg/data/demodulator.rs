//! From the samples of the data field to equalised points, symbol by symbol.

use super::decoder::Decoder;
use super::tracker::Tracker;
use crate::Complex;
use crate::dsp::{Fft, Signal, SignalView};
use crate::estimate::Estimate;
use crate::kernel::equalise::{Equaliser, LANES};
use crate::kernel::{self, samples::rotate};
use crate::phy::edmg::format::Format;
use crate::phy::edmg::sampler::{Alignment, Sampler};
use crate::phy::{Frame, TRANSMIT_RMS, TrackPoint};
use crate::pilot::edmg::Bonding;
use crate::units::db_from_power;

/// A frame's data field, and what the preamble has shown.
pub struct DataField<'a> {
    pub format: Format,
    pub samples: SignalView<'a>,
    pub alignment: Alignment,
    /// How many samples before the end of the prefix each transform starts.
    pub advance: usize,
    /// In a sample of each receiver.
    pub noise_power: &'a [f32],
    /// How much sampling offset the alignment may have left.
    pub sampling_error: f64,
    pub is_tracked: bool,
}

/// Receives data fields.
pub struct Demodulator {
    bonding: Bonding,
    sampler: Sampler,
    fft: Fft,
    data_bins: Vec<usize>,
    /// The data tones, padded for the equaliser.
    row: usize,
    equaliser: Equaliser,
    tracker: Tracker,
    decoder: Decoder,
    body: Signal,
    /// `[rx]`, in a bin.
    noise: Vec<f32>,
    /// `[rx, stream, row]`.
    channel: Vec<Complex>,
    /// `[rx, bin]`.
    bins: Vec<Complex>,
    /// `[rx, row]`.
    received: Vec<Complex>,
    /// `[stream, row]`.
    points: Vec<Complex>,
}

impl Demodulator {
    pub fn new(bonding: Bonding, sampler: Sampler) -> Self {
        Self {
            bonding,
            sampler,
            fft: Fft::forward(bonding.body()),
            data_bins: bonding.data_tones().map(|tone| bonding.bin(tone)).collect(),
            row: bonding.data_tone_count().next_multiple_of(LANES),
            equaliser: Equaliser::default(),
            tracker: Tracker::default(),
            decoder: Decoder::default(),
            body: Signal::default(),
            noise: Vec::new(),
            channel: Vec::new(),
            bins: Vec::new(),
            received: Vec::new(),
            points: Vec::new(),
        }
    }

    /// Adds the payload and the tracks to `frame`, which has its estimate.
    pub fn receive(&mut self, field: &DataField<'_>, frame: &mut Frame) {
        let (format, symbol_samples) = (&field.format, field.format.data_shape().samples());
        self.prepare(field, &frame.estimates[0].estimate);
        for stream in (0..format.streams).filter(|_| field.is_tracked) {
            frame.add_track(0, Some(stream));
        }
        // The estimate has the timing of the middle of the EDMG-CEF.
        let mut elapsed = (format.data_start() - format.cef_start() + symbol_samples) / 2;
        for symbol in 0..format.data_symbols() {
            let start = format.data_start() + symbol * symbol_samples;
            self.tracker.delay.advance(std::mem::replace(&mut elapsed, symbol_samples) as f64);
            self.transform(field, start);
            if field.is_tracked {
                self.tracker.correct(symbol, &self.bins);
                self.record(field, start, frame);
            }
            self.equalise();
            frame.keep_points(self.points[..self.data_bins.len()].iter().copied());
            self.decoder.add_symbol(format, &self.points, self.equaliser.sinr());
        }
        self.decoder.finish(format, frame.psdus.add());
        frame.details.set("evm_db", db_from_power(self.decoder.error_power()));
        if field.is_tracked {
            let step = field.alignment.arrivals.step * (1.0 + self.tracker.delay.rate);
            frame.details.set("sampling_offset_ppm", (self.sampler.step / step - 1.0) * 1e6);
        }
    }

    fn prepare(&mut self, field: &DataField<'_>, estimate: &Estimate) {
        let (bonding, streams, receivers) =
            (self.bonding, field.format.streams, estimate.receivers);
        let body = bonding.body() as f32;
        let gain = bonding.amplitude(TRANSMIT_RMS) * body;
        let channel = |rx, stream, tone| estimate.link(rx, stream)[bonding.position(tone)] * gain;
        // The estimate's own error acts as noise.
        let links = field.noise_power.iter().zip(estimate.variance.chunks_exact(streams));
        self.noise.clear();
        self.noise
            .extend(links.map(|(noise, v)| noise * body + gain * gain * v.iter().sum::<f32>()));

        self.channel.clear();
        for link in 0..receivers * streams {
            let (rx, stream) = (link / streams, link % streams);
            self.channel.extend(bonding.data_tones().map(|tone| channel(rx, stream, tone)));
            self.channel.resize((link + 1) * self.row, Complex::ZERO);
        }
        self.equaliser.design(kernel::level(), &self.channel, &self.noise, streams);
        self.tracker.start((bonding, streams), channel, &self.noise, field.sampling_error);
        self.decoder.start(&field.format);
        self.bins.resize(receivers * bonding.body(), Complex::ZERO);
        self.received.resize(receivers * self.row, Complex::ZERO);
        self.points.resize(streams * self.row, Complex::ZERO);
    }

    /// Transforms the symbol at `start`. The window follows the delay in whole samples, and the
    /// bins are turned by the rest.
    fn transform(&mut self, field: &DataField<'_>, start: usize) {
        let (shape, delay) = (field.format.data_shape(), self.tracker.delay.value);
        let slip = delay.round().clamp(-1e9, 1e9);
        let first = (start + shape.prefix - field.advance) as i64 + slip as i64;
        self.sampler.cut((field.samples, 0), &field.alignment, (first, shape.body), &mut self.body);
        let turns = (field.advance as f64 + delay - slip) / shape.body as f64;
        let (level, highest) = (kernel::level(), self.bonding.highest_tone() as usize);
        for (samples, bins) in self.body.channels().zip(self.bins.chunks_exact_mut(shape.body)) {
            self.fft.transform(samples, bins);
            rotate(level, &mut bins[..=highest], 0.0, turns);
            rotate(level, &mut bins[shape.body - highest..], -turns * highest as f64, turns);
        }
    }

    /// A stream's phase turns its column of the channel, and so only its own output of the filter.
    fn equalise(&mut self) {
        let rows = self.received.chunks_exact_mut(self.row);
        for (received, bins) in rows.zip(self.bins.chunks_exact(self.bonding.body())) {
            received.iter_mut().zip(&self.data_bins).for_each(|(value, &bin)| *value = bins[bin]);
        }
        self.equaliser.apply(kernel::level(), &self.received, &mut self.points);
        for (stream, points) in self.points.chunks_exact_mut(self.row).enumerate() {
            let back = self.tracker.phasor(stream).conj();
            points.iter_mut().for_each(|point| *point *= back);
        }
    }

    fn record(&self, field: &DataField<'_>, start: usize, frame: &mut Frame) {
        let (arrivals, nominal) = (field.alignment.arrivals, start as f64 * self.sampler.step);
        let middle = (start + field.format.data_shape().samples() / 2) as f64;
        let resampled = middle * (arrivals.step - self.sampler.step);
        let delay =
            resampled + self.tracker.delay.value * arrivals.step + nominal - nominal.round();
        let sample = frame.sample as i64 + nominal.round() as i64;
        for (track, &phase) in frame.tracks.iter_mut().zip(&self.tracker.phases) {
            let (phase_rad, delay_samples) = (phase as f32, delay as f32);
            track.points.push(TrackPoint { sample, phase_rad, delay_samples });
        }
    }
}
