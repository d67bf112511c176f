//! The sampling offset, from how the channel's response creeps along the fields before the pilots.

use std::f64::consts::{PI, TAU};

use nalgebra::SMatrix;

use super::format::HEADER_END;
use super::sampler::Sampler;
use crate::Complex;
use crate::dsp::{Fft, Positions, Signal};
use crate::kernel::{self, chips::weigh};

/// The response is fitted over so many of the header's chips, of which `EARLY` come before the peak.
const SPAN: usize = 8;
const EARLY: usize = 2;
/// The segments in which it is fitted, and the weights of neighbouring pairs in a fitted line.
const SEGMENT_CHIPS: usize = 252;
const PAIR_WEIGHTS: [f32; 3] = [0.75, 1.0, 0.75];
/// Near half the sample rate, aliases turn the other way.
const HIGHEST_CYCLES_PER_SAMPLE: f64 = 0.4;
/// An offset within so many standard errors of 0 is taken for 0.
const SIGNIFICANT: f64 = 4.0;
/// The largest offset that is followed.
pub(super) const MOST_OFFSET: f64 = 300e-6;

/// Measures the transmitter's clock against the receiver's.
pub(super) struct Clock {
    /// The stream's samples in a chip of the header, and the whole number that it is read at.
    chip_samples: f64,
    grid: usize,
    fft: Fft,
    values: Signal,
    sums: Vec<Complex>,
    spectra: [Vec<Complex>; PAIR_WEIGHTS.len() + 1],
    /// Each segment's spectrum against that of the one before, summed over pairs and receivers.
    cross: Vec<Complex>,
}

impl Clock {
    pub fn new(chip_samples: f64) -> Self {
        let grid = chip_samples.ceil() as usize;
        let bins = vec![Complex::ZERO; SPAN * grid];
        Self {
            chip_samples,
            grid,
            fft: Fft::forward(bins.len()),
            values: Signal::default(),
            sums: bins.clone(),
            spectra: std::array::from_fn(|_| bins.clone()),
            cross: bins,
        }
    }

    /// How much longer than nominal the `chips` that start at `start` in `samples` last.
    pub fn stretch(
        &mut self,
        sampler: &Sampler,
        samples: &Signal,
        start: f64,
        chips: &[f32],
    ) -> f64 {
        let at = Positions { origin: start, step: self.chip_samples / self.grid as f64 };
        sampler.sample(samples, at, HEADER_END * self.grid, &mut self.values);
        // Differences are blind to ambient light and to the droop of AC coupling.
        for values in self.values.channels_mut() {
            (1..values.len()).for_each(|at| values[at - 1] = values[at] - values[at - 1]);
        }
        let inverses = std::array::from_fn::<_, 4, _>(|segment| inverse_normal(chips, segment));
        self.cross.fill(Complex::ZERO);
        for rx in 0..samples.channel_count() {
            for (segment, inverse) in inverses.iter().enumerate() {
                self.fit(rx, chips, segment, inverse);
            }
            for (pair, weight) in self.spectra.windows(2).zip(PAIR_WEIGHTS) {
                for (sum, (early, late)) in self.cross.iter_mut().zip(pair[0].iter().zip(&pair[1]))
                {
                    *sum += late * early.conj() * weight;
                }
            }
        }
        1.0 + (self.creep() / (SEGMENT_CHIPS * self.grid) as f64).clamp(-MOST_OFFSET, MOST_OFFSET)
    }

    /// The spectrum of the response in one segment, by least squares at each phase of a chip.
    fn fit(
        &mut self,
        rx: usize,
        chips: &[f32],
        segment: usize,
        inverse: &SMatrix<f32, SPAN, SPAN>,
    ) {
        let (grid, response) = (self.grid, &mut self.spectra[segment]);
        let values = &self.values.channel(rx)[first_chip(segment) * grid..];
        for (lag, sums) in self.sums.chunks_exact_mut(grid).enumerate() {
            weigh(kernel::level(), values, grid, lagged(chips, segment, lag), sums);
        }
        for (at, value) in response.iter_mut().enumerate() {
            let term = |lag| self.sums[lag * grid + at % grid] * inverse[(at / grid, lag)];
            *value = (0..SPAN).map(term).sum();
        }
        self.fft.in_place(response);
    }

    /// The delay from one segment to the next, in values. The band widens step by step, so that
    /// no phase wraps.
    fn creep(&self) -> f64 {
        let size = self.cross.len();
        let highest = (HIGHEST_CYCLES_PER_SAMPLE * self.chip_samples * SPAN as f64) as usize;
        let (mut delay, mut error) = (0.0, f64::INFINITY);
        for band in [SPAN, 4 * SPAN, highest, highest] {
            let (mut slope, mut curvature, mut scatter) = (0.0, 0.0, 0.0);
            for bin in 1..=band.min(highest) {
                let cycles = bin as f64 / size as f64;
                let both = self.cross[bin] + self.cross[size - bin].conj();
                let turned = both * Complex::cis((TAU * cycles * delay) as f32);
                // The weight undoes the difference, whose noise is not white.
                let weight = TAU * cycles / (PI * cycles).sin().powi(2);
                slope += weight * f64::from(turned.im);
                curvature += weight * TAU * cycles * f64::from(turned.re);
                scatter += (weight * f64::from(turned.im)).powi(2);
            }
            if curvature > 0.0 {
                (delay, error) = (delay - slope / curvature, scatter.sqrt() / curvature);
            }
        }
        if delay.abs() > (SIGNIFICANT * error).max(1e-5) { delay } else { 0.0 }
    }
}

fn first_chip(segment: usize) -> usize {
    SPAN + segment * SEGMENT_CHIPS
}

/// The chips that reach a segment through the part `lag` of the response.
fn lagged(chips: &[f32], segment: usize, lag: usize) -> &[f32] {
    &chips[first_chip(segment) + EARLY - lag..][..SEGMENT_CHIPS]
}

fn inverse_normal(chips: &[f32], segment: usize) -> SMatrix<f32, SPAN, SPAN> {
    let product = |a, b| {
        lagged(chips, segment, a).iter().zip(lagged(chips, segment, b)).map(|(a, b)| a * b).sum()
    };
    SMatrix::<f32, SPAN, SPAN>::from_fn(product).try_inverse().unwrap_or_else(SMatrix::zeros)
}
