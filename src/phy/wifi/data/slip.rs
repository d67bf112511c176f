//! Takes out of a symbol, to first order, how it slips while it lasts: each sample is moved along
//! the signal's derivative, by its distance from the middle.

use std::f64::consts::TAU;

use crate::Complex;
use crate::dsp::Fft;
use crate::phy::wifi::cache::Cache;
use crate::pilot::SymbolShape;

/// How fast a symbol slips, which makes its tones leak into each other.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Slip {
    /// The phase gained in a second, in radians.
    pub phase_rate: f64,
    /// The delay gained in a second.
    pub delay_rate: f64,
}

/// The transforms and the working space.
pub struct Straightener {
    transforms: Cache<usize, [Fft; 2]>,
    values: Vec<Complex>,
}

impl Straightener {
    pub fn new() -> Self {
        Self { transforms: Cache::new(16), values: Vec::new() }
    }

    /// Replaces the `bins` of `body` by those that it would have without the slip.
    pub fn correct_bins(
        &mut self,
        slip: Slip,
        rate_hz: f64,
        body: &[Complex],
        bins: &mut [Complex],
    ) {
        let [forward, inverse] = self.transforms.get(bins.len(), || both_ways(bins.len()));
        self.values.clear();
        self.values.extend_from_slice(bins);
        make_slope(slip, rate_hz, inverse, &mut self.values);
        for ((value, sample), n) in self.values.iter_mut().zip(body).zip(-(bins.len() as i32) / 2..)
        {
            *value = sample + *value * n as f32;
        }
        forward.transform(&self.values, bins);
    }

    /// Corrects a whole `symbol`, about the middle of a transform that starts halfway through its
    /// prefix.
    pub fn correct_samples(
        &mut self,
        slip: Slip,
        rate_hz: f64,
        shape: SymbolShape,
        symbol: &mut [Complex],
    ) {
        let [forward, inverse] = self.transforms.get(shape.body, || both_ways(shape.body));
        let (start, body) = (shape.prefix / 2, shape.body as i32);
        self.values.clear();
        self.values.extend_from_slice(&symbol[start..][..shape.body]);
        forward.in_place(&mut self.values);
        make_slope(slip, rate_hz, inverse, &mut self.values);
        for (sample, n) in symbol.iter_mut().zip(-(start as i32)..) {
            *sample += self.values[n.rem_euclid(body) as usize] * (n - body / 2) as f32;
        }
    }
}

/// Turns a symbol's bins into what undoes the slip of one sample, at each of its samples.
fn make_slope(slip: Slip, rate_hz: f64, inverse: &mut Fft, values: &mut [Complex]) {
    let (size, half) = (values.len() as f64, values.len() as i32 / 2);
    let per_tone = (TAU * slip.delay_rate / size / size) as f32;
    let common = (-slip.phase_rate / rate_hz / size) as f32;
    for (bin, tone) in values.iter_mut().zip((0..half).chain(-half..0)) {
        *bin = Complex::new(-bin.im, bin.re) * (per_tone * tone as f32 + common);
    }
    inverse.in_place(values);
}

fn both_ways(body: usize) -> [Fft; 2] {
    [Fft::forward(body), Fft::inverse(body)]
}
