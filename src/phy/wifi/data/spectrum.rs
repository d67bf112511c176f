//! The transform of each data symbol, which all users share.

use super::{DataReception, Slip, Straightener, Unit};
use crate::Complex;
use crate::dsp::Fft;
use crate::kernel::{self, samples::rotate};
use crate::phy::wifi::cache::Cache;

/// The bins of one symbol.
pub struct Spectrum {
    transforms: Cache<usize, Fft>,
    pub body: usize,
    pub rate_hz: f64,
    /// `[rx, bin]`.
    pub bins: Vec<Complex>,
    /// How long before the nominal end of the prefix the transform started.
    pub early_s: f64,
    start: usize,
    straightener: Straightener,
}

impl Spectrum {
    pub fn new() -> Self {
        Self {
            transforms: Cache::new(16),
            body: 0,
            rate_hz: 0.0,
            bins: Vec::new(),
            early_s: 0.0,
            start: 0,
            straightener: Straightener::new(),
        }
    }

    pub fn prepare(&mut self, data: &DataReception<'_>, spacing_hz: f64) {
        (self.body, self.rate_hz) = (data.shape.body, spacing_hz * data.shape.body as f64);
        self.bins.resize(data.samples.channel_count() * self.body, Complex::ZERO);
    }

    /// Transforms `symbol`, which comes `delay_s` late.
    pub fn take(&mut self, data: &DataReception<'_>, symbol: usize, delay_s: f64) {
        let body = self.body;
        let due = (data.start + data.offset(symbol) + data.shape.prefix) as f64;
        let drifted = due + delay_s * self.rate_hz - data.advance as f64;
        self.start = ((drifted + 0.5) as usize).min(data.samples.len() - body);
        self.early_s = (due - self.start as f64) / self.rate_hz;
        let forward = self.transforms.get(body, || Fft::forward(body));
        for (samples, bins) in data.samples.channels().zip(self.bins.chunks_exact_mut(body)) {
            forward.transform(&samples[self.start..][..body], bins);
        }
    }

    /// Takes `slip` out of the symbol.
    pub fn straighten(&mut self, data: &DataReception<'_>, slip: Slip) {
        for (samples, bins) in data.samples.channels().zip(self.bins.chunks_exact_mut(self.body)) {
            self.straightener.correct_bins(slip, self.rate_hz, &samples[self.start..], bins);
        }
    }

    /// Moves the bins of `unit` to the used places of `rows`, `[rx, place]`, each turned by `turns`
    /// of its frequency, which is linear.
    pub fn fill_rows(&self, unit: &Unit, turns: impl Fn(f64) -> f64, rows: &mut [Complex]) {
        for (bins, row) in self.bins.chunks_exact(self.body).zip(rows.chunks_exact_mut(unit.places))
        {
            for (places, run) in unit.runs(self.body) {
                row[places].copy_from_slice(&bins[run]);
            }
            turn_row(unit, &turns, row);
        }
    }
}

/// Turns each place of a row by `turns` of its frequency, which is linear.
pub fn turn_row(unit: &Unit, turns: impl Fn(f64) -> f64, row: &mut [Complex]) {
    let first = turns(f64::from(unit.lowest_tone()) * unit.spacing_hz);
    rotate(kernel::level(), row, first, turns(unit.spacing_hz) - turns(0.0));
}
