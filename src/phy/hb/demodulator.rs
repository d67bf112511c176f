//! The symbols of one frame, from complex or real samples at any rate.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::converter::Converter;
use super::format::Format;
use crate::Complex;
use crate::dsp::{Fft, Positions, Signal};
use crate::kernel::{self, samples::rotate};
use crate::pilot::PilotPlan;
use crate::pilot::hb::FIRST_SUBCARRIER;

pub(super) struct Demodulator {
    format: Format,
    converter: Arc<Converter>,
    /// Where the first path brings each of the frame's samples at the bandwidth.
    arrivals: Positions,
    /// For a symbol as it is sent, for one at the bandwidth, and back from that.
    whole: Fft,
    forward: Fft,
    inverse: Fft,
    /// The transform of a ramp, for real samples.
    ramp: Vec<Complex>,
    bins: Vec<Complex>,
}

impl Demodulator {
    pub fn new(format: Format, converter: Arc<Converter>) -> Self {
        let size = format.oversampling() * format.subcarriers;
        let ramp = |bin| (Complex::cis((-TAU * bin as f64 / size as f64) as f32) - 1.0).inv();
        Self {
            format,
            converter,
            arrivals: Positions { origin: 0.0, step: 1.0 },
            whole: Fft::forward(size),
            forward: Fft::forward(format.subcarriers),
            inverse: Fft::inverse(format.subcarriers),
            ramp: (1..format.subcarriers).map(ramp).collect(),
            bins: vec![Complex::ZERO; size],
        }
    }

    /// Begins a frame, whose `samples` have no carrier offset. They then serve nothing else.
    pub fn start(&mut self, samples: &mut Signal, arrivals: Positions) {
        self.arrivals = arrivals;
        if self.resamples() {
            self.converter.centre(samples);
        }
    }

    /// Where sample `time` of the frame lies in the stream's.
    pub fn position(&self, time: f64) -> f64 {
        self.arrivals.origin + time * self.arrivals.step
    }

    /// How many of the stream's samples later than by its own clock sample `time` arrives.
    pub fn slip(&self, time: f64) -> f64 {
        time * (self.arrivals.step - self.converter.step)
    }

    /// How many samples after the start of a [`field`](Self::field) the first path arrives.
    pub fn lateness(&self) -> f64 {
        let is_cut = !self.resamples() && !self.format.real;
        if is_cut { self.arrivals.origin - self.arrivals.origin.round() } else { 0.0 }
    }

    /// Fills `field` with the complex baseband of `plan`'s symbols, from sample `start` of the
    /// frame on. It holds for transforms that begin `advance` samples before a body.
    pub fn field(
        &mut self,
        samples: &Signal,
        (plan, start): (&PilotPlan, usize),
        advance: usize,
        field: &mut Signal,
    ) {
        field.resize(samples.channel_count(), plan.samples());
        let (origin, shape) = (self.position(start as f64), plan.shape);
        for (samples, field) in samples.channels().zip(field.channels_mut()) {
            if self.format.real {
                for (index, symbol) in field.chunks_mut(shape.samples()).enumerate() {
                    let body_start = start + index * shape.samples() + shape.prefix;
                    self.subcarriers(samples, body_start as f64, advance);
                    let bins = &mut self.bins[..shape.body];
                    // A real signal rings at its top edge, where only the bin at the bandwidth is
                    // empty. That holds the leak and its image; the estimator reads subcarrier 1.
                    bins[1] = std::mem::take(&mut bins[0]) / 2.0;
                    bins.rotate_left(shape.body / 2);
                    self.inverse.transform(bins, &mut symbol[shape.prefix..]);
                    symbol.copy_within(shape.body.., 0);
                }
            } else if self.resamples() {
                self.converter.exact(samples, Positions { origin, ..self.arrivals }, field);
            } else {
                field.copy_from_slice(&samples[origin.round() as usize..][..field.len()]);
            }
        }
    }

    /// The value of each subcarrier from 0, in the symbol whose body starts at sample `start` of
    /// the frame. The transform begins `advance` samples earlier. For a real signal, entry 0 is the
    /// bin just above the top subcarrier.
    pub fn subcarriers(&mut self, samples: &[Complex], start: f64, advance: usize) -> &[Complex] {
        let (count, origin) = (self.format.subcarriers, self.position(start - advance as f64));
        let (early, gain) = if self.resamples() {
            let bins = &mut self.bins[..count];
            self.converter.exact(samples, Positions { origin, ..self.arrivals }, bins);
            self.forward.in_place(bins);
            if self.format.real {
                // The images of the top subcarriers fall here, and would pass for a leak.
                bins[1..FIRST_SUBCARRIER].fill(Complex::ZERO);
            }
            (advance as f64, self.format.oversampling() as f32)
        } else {
            let first = (origin.round() as usize).min(samples.len() - self.bins.len());
            self.whole.transform(&samples[first..][..self.bins.len()], &mut self.bins);
            if self.format.real {
                self.remove_ambient_light();
            }
            (advance as f64 + (origin - first as f64) / self.arrivals.step, 1.0)
        };
        let values = &mut self.bins[..count];
        if !self.format.real {
            values.rotate_left(count / 2);
        }
        let turns = early / count as f64;
        rotate(kernel::level(), values, turns * self.format.first_tone(), turns);
        values.iter_mut().for_each(|value| *value *= gain / count as f32);
        values
    }

    fn resamples(&self) -> bool {
        self.arrivals.step != self.format.oversampling() as f64
    }

    /// Within a symbol, flicker and the settling of an AC coupling are a constant and a ramp. The
    /// masked subcarriers show the ramp, which would otherwise leak into all others.
    fn remove_ambient_light(&mut self) {
        let masked = self.ramp[..FIRST_SUBCARRIER - 1].iter().zip(&self.bins[1..]);
        let (fit, weight) = masked.fold((0.0, 0.0), |(fit, weight), (ramp, bin)| {
            (fit + (bin * ramp.conj()).re, weight + ramp.norm_sqr())
        });
        self.bins[0] = self.bins[self.format.subcarriers];
        for (bin, ramp) in self.bins[1..].iter_mut().zip(&self.ramp) {
            *bin -= ramp * (fit / weight);
        }
    }
}
