//! From paths at any delay to taps a sample apart.
//!
//! A sampled response is periodic in frequency, and that of a fractional delay jumps where the
//! band wraps round. No finite filter can follow the jump, so it is put among tones that no
//! waveform uses, and the filter is made long enough to be exact on all others.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::Path;
use crate::pilot::hb::BandEdge;

/// The shape of the window `exp(β(√(1 - x²) - 1))`, which sets the ripple.
const WINDOW_BETA: f64 = 8.0;
/// The window's reach to each side, times the width of the edge.
const REACH_BY_WIDTH: f64 = 2.7;
/// The 24 tones that are empty at the edge of a Wi-Fi channel of 40 MHz or more.
const RADIO_EDGE_HZ: f64 = 1.875e6;

/// Turns the paths of a link into a filter.
#[derive(Clone, Copy, Debug)]
pub(super) struct Interpolator {
    sample_rate_hz: f64,
    centre_hz: f64,
    pub edge: BandEdge,
}

impl Interpolator {
    pub fn new(sample_rate_hz: f64, centre_hz: f64) -> Self {
        let starts_at_dc = (centre_hz - sample_rate_hz / 2.0).abs() < 1.0;
        let mut edge = if starts_at_dc {
            BandEdge::at_rate(sample_rate_hz)
        } else {
            BandEdge { shift: 0.0, width: RADIO_EDGE_HZ / sample_rate_hz }
        };
        edge.width = edge.width.clamp(24.0 / 4096.0, 12.0 / 256.0);
        edge.shift = edge.shift.min(edge.width / 2.0);
        Self { sample_rate_hz, centre_hz, edge }
    }

    /// How many taps a path spreads to on each side.
    pub fn reach(&self) -> i64 {
        (REACH_BY_WIDTH / self.edge.width).ceil() as i64
    }

    /// Writes the filter of `paths`, with `taps[0]` at `start` samples of delay.
    pub fn fill(&self, paths: &[Path], start: f64, taps: &mut [Complex64]) {
        let reach = self.reach();
        taps.fill(Complex64::ZERO);
        for path in paths {
            let delay = path.delay_s * self.sample_rate_hz - start;
            let gain =
                path.response(self.centre_hz) * Complex64::cis(-TAU * self.edge.shift * delay);
            let (nearest, fraction) = (delay.round() as i64, delay - delay.round());
            if fraction.abs() < 1e-9 {
                taps[nearest as usize] += gain;
                continue;
            }
            let sine = (PI * fraction).sin() / PI;
            for offset in -reach..=reach {
                let distance = offset as f64 - fraction;
                let inside = (1.0 - (distance / (reach as f64 + 0.5)).powi(2)).max(0.0);
                let window = (WINDOW_BETA * (inside.sqrt() - 1.0)).exp();
                let sinc = if offset % 2 == 0 { -sine } else { sine } / distance;
                taps[(nearest + offset) as usize] += gain * (sinc * window);
            }
        }
        for (index, tap) in taps.iter_mut().enumerate() {
            *tap *= Complex64::cis(TAU * self.edge.shift * index as f64);
        }
    }
}
