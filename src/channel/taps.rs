//! From paths at any delay to taps a sample apart.
//!
//! A sampled response is periodic in frequency, and that of a fractional delay jumps where the
//! band wraps round. No finite filter can follow the jump, so it is put among tones that no
//! waveform uses, and the filter is made long enough to be exact on all others.
//!
//! For a real signal the taps pass the positive frequencies alone. The real part of their output is
//! the signal wanted, and until it is taken half the band is empty, which keeps a resampler short.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::{Impairments, Path};
use crate::Complex;
use crate::dsp::Lowpass;
use crate::kernel::samples::narrow;
use crate::pilot::hb::{BandEdge, SUBCARRIER_SPACING_HZ};

/// The shape of the window `exp(β(√(1 - x²) - 1))`, which sets the ripple.
const WINDOW_BETA: f64 = 8.0;
/// The window's reach to each side, times the width of the edge.
const REACH_BY_WIDTH: f64 = 2.7;
/// The 24 tones that are empty at the edge of a Wi-Fi channel of 40 MHz or more.
const RADIO_EDGE_HZ: f64 = 1.875e6;
const WIDEST_EDGE: f64 = 12.0 / 256.0;
/// The steps to which the fraction of a sample is rounded.
const FRACTIONS: f64 = 1e8;
/// Paths on a grid have few different fractions, whose kernels are kept.
const MOST_KERNELS: usize = 256;

/// Turns the paths of a link into a filter.
#[derive(Clone, Debug)]
pub(super) struct Interpolator {
    pub sample_rate_hz: f64,
    centre_hz: f64,
    real: bool,
    edge: BandEdge,
    kernels: HashMap<i64, Vec<f32>>,
    /// What moves each tap up by the edge's shift.
    turns: Vec<Complex>,
}

impl Interpolator {
    pub fn new(sample_rate_hz: f64, centre_hz: f64, impairments: &Impairments) -> Self {
        let real = impairments.intensity.is_some();
        let nominal_hz = sample_rate_hz / impairments.clock_scale.unwrap_or(1.0);
        let edge = if real {
            // The band is twice its centre, and mirrors at half the sample rate.
            let spare = (1.0 - 4.0 * centre_hz / sample_rate_hz).max(0.0);
            let width = spare + 2.0 * SUBCARRIER_SPACING_HZ / nominal_hz;
            BandEdge { shift: 0.25, width: width.clamp(1.0 / 1024.0, WIDEST_EDGE) }
        } else {
            let starts_at_dc = (centre_hz - sample_rate_hz / 2.0).abs() < 1.0;
            let radio = BandEdge { shift: 0.0, width: RADIO_EDGE_HZ / nominal_hz };
            let edge = if starts_at_dc { BandEdge::at_rate(nominal_hz) } else { radio };
            let width = edge.width.clamp(24.0 / 4096.0, WIDEST_EDGE);
            BandEdge { shift: edge.shift.min(width / 2.0), width }
        };
        let centre_hz = if real { 0.0 } else { centre_hz };
        Self { sample_rate_hz, centre_hz, real, edge, kernels: HashMap::new(), turns: Vec::new() }
    }

    /// How many taps a path spreads to on each side.
    pub fn reach(&self) -> i64 {
        (REACH_BY_WIDTH / self.edge.width).ceil() as i64
    }

    /// The middle of the filter's band, in turns a sample.
    pub fn shift(&self) -> f64 {
        self.edge.shift
    }

    /// What a resampler must pass once that middle is moved to 0.
    pub fn lowpass(&self) -> Lowpass {
        let half = self.edge.width / 2.0;
        let pass = if self.real { 0.25 + half } else { 0.5 - half };
        Lowpass { pass, stop: 1.0 - pass, attenuation_db: if self.real { 90.0 } else { 75.0 } }
    }

    /// Adds the filter of `paths` to `taps`, which are zero. The first is at `start` samples of delay.
    pub fn fill(&mut self, paths: &[Path], start: f64, taps: &mut [Complex]) {
        let (reach, shift) = (self.reach(), self.edge.shift);
        let band = if self.real { 0.5 } else { 1.0 };
        for path in paths {
            let delay = path.delay_s * self.sample_rate_hz - start;
            let gain = narrow(path.response(self.centre_hz) * Complex64::cis(-TAU * shift * delay));
            let fraction = ((delay - delay.round()) * FRACTIONS).round() as i64;
            if self.kernels.len() >= MOST_KERNELS {
                self.kernels.clear();
            }
            let kernel = self.kernels.entry(fraction).or_insert_with(|| {
                let value =
                    |offset| kernel_at(offset as f64 - fraction as f64 / FRACTIONS, band, reach);
                (-reach..=reach).map(value).collect()
            });
            let first = (delay.round() as i64 - reach) as usize;
            for (tap, &value) in taps[first..].iter_mut().zip(kernel.iter()) {
                *tap += gain * value;
            }
        }
        let turn = |index| narrow(Complex64::cis(TAU * shift * index as f64));
        self.turns.extend((self.turns.len()..taps.len()).map(turn));
        taps.iter_mut().zip(&self.turns).for_each(|(tap, turn)| *tap *= turn);
    }
}

/// A windowed sinc of peak 1 for `band` cycles a sample, `distance` samples from its middle.
fn kernel_at(distance: f64, band: f64, reach: i64) -> f32 {
    let inside = (1.0 - (distance / (reach as f64 + 0.5)).powi(2)).max(0.0);
    let angle = PI * band * distance;
    let sinc = if angle == 0.0 { 1.0 } else { angle.sin() / angle };
    (sinc * (WINDOW_BETA * (inside.sqrt() - 1.0)).exp()) as f32
}
