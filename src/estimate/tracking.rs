//! Follows the phase and the timing across the symbols of a training field, on its shared tones.

use num_complex::Complex64;

use crate::Complex;
use crate::kernel::samples::widen;
use crate::pilot::PilotPlan;

/// A drift of the clock, or a wobble of the phase, is removed only from this many standard
/// errors: to follow noise would add to the error.
const SIGNIFICANT: f64 = 3.0;

/// A shared tone.
struct Tone {
    bin: usize,
    /// Its signed bin.
    frequency: f64,
    /// The phase that it gains in a symbol, and the inverse variance of that, up to a factor.
    drift: f64,
    weight: f64,
}

/// The phase of symbol `n` in signed bin `k` is `(rate + k·slope)·(n - middle) + wobble[n]`.
pub(super) struct Tracker {
    tones: Vec<Tone>,
    cover: Vec<Complex>,
    /// `[tone, rx, symbol]`, with the cover taken out.
    values: Vec<Complex64>,
    pub rate: f64,
    pub slope: f64,
    wobble: Vec<f64>,
    /// The summed variance of the phases of all symbols.
    pub phase_variance: f64,
}

impl Tracker {
    pub fn new(plan: &PilotPlan) -> Self {
        let tone = |&position: &usize| {
            let frequency = f64::from(plan.tones[position]) / plan.tones_per_bin as f64;
            Some(Tone { bin: plan.bin(position)?, frequency, drift: 0.0, weight: 0.0 })
        };
        Self {
            tones: plan
                .shared
                .positions
                .iter()
                .filter(|_| plan.symbols > 1)
                .filter_map(tone)
                .collect(),
            cover: plan.shared.cover.clone(),
            values: Vec::new(),
            rate: 0.0,
            slope: 0.0,
            wobble: vec![0.0; plan.symbols],
            phase_variance: 0.0,
        }
    }

    /// How far `symbol` lies after the middle of the field.
    pub fn time(&self, symbol: usize) -> f64 {
        time(symbol, self.wobble.len())
    }

    /// The phase of `symbol` in the centre of the band.
    pub fn phase(&self, symbol: usize) -> f64 {
        self.rate * self.time(symbol) + self.wobble[symbol]
    }

    /// Measures the phases. Each receiver has a field, `[symbol, bin]` with rows of `stride`, and
    /// the `noise` of a bin.
    pub fn track<'a>(
        &mut self,
        fields: impl Iterator<Item = &'a [Complex]> + Clone,
        stride: usize,
        noise: impl Iterator<Item = f32> + Clone,
    ) {
        (self.rate, self.slope, self.phase_variance) = (0.0, 0.0, 0.0);
        self.wobble.fill(0.0);
        if self.tones.is_empty() {
            return;
        }
        // Each receiver is scaled to noise 1.
        self.values.clear();
        for tone in &self.tones {
            for (bins, noise) in fields.clone().zip(noise.clone()) {
                let scale = 1.0 / f64::from(noise).sqrt();
                self.values.extend(self.cover.iter().enumerate().map(|(symbol, cover)| {
                    widen(bins[symbol * stride + tone.bin] * cover.conj()) * scale
                }));
            }
        }
        let series = self.values.chunks_exact(self.cover.len());
        let steps: Complex64 =
            series.flat_map(|s| s.windows(2)).map(|pair| pair[1] * pair[0].conj()).sum();
        self.turn(steps.arg(), 0.0);
        // The measure of a drift is linear only near zero, so a second round corrects the first.
        for _ in 0..2 {
            self.measure_drifts();
            self.fit_drifts();
        }
        self.fit_wobble();
    }

    /// Takes a further drift out of the values.
    fn turn(&mut self, rate: f64, slope: f64) {
        (self.rate, self.slope) = (self.rate + rate, self.slope + slope);
        let (symbols, per_tone) = (self.cover.len(), self.values.len() / self.tones.len());
        for (tone, values) in self.tones.iter().zip(self.values.chunks_exact_mut(per_tone)) {
            let drift = rate + slope * tone.frequency;
            let (mut phasor, step) =
                (Complex64::cis(-drift * time(0, symbols)), Complex64::cis(-drift));
            for symbol in 0..symbols {
                values[symbol..].iter_mut().step_by(symbols).for_each(|value| *value *= phasor);
                phasor *= step;
            }
        }
    }

    fn measure_drifts(&mut self) {
        let (symbols, per_tone) = (self.cover.len(), self.values.len() / self.tones.len());
        let spread: f64 = (0..symbols).map(|symbol| time(symbol, symbols).powi(2)).sum();
        for (tone, values) in self.tones.iter_mut().zip(self.values.chunks_exact(per_tone)) {
            let (mut turning, mut power) = (0.0, 0.0);
            for series in values.chunks_exact(symbols) {
                let mean = series.iter().sum::<Complex64>() / symbols as f64;
                let moment: Complex64 =
                    series.iter().enumerate().map(|(n, value)| value * time(n, symbols)).sum();
                turning += (moment * mean.conj()).im;
                power += mean.norm_sqr();
            }
            tone.weight = 2.0 * spread * power;
            tone.drift = turning / (spread * power).max(f64::MIN_POSITIVE);
        }
    }

    /// Fits a line to the tones' drifts, or a constant if the slope is not significant.
    fn fit_drifts(&mut self) {
        let sum = |term: &dyn Fn(&Tone) -> f64| {
            self.tones.iter().map(|t| t.weight * term(t)).sum::<f64>()
        };
        let weight = sum(&|_| 1.0).max(f64::MIN_POSITIVE);
        let (centre, rate) = (sum(&|t| t.frequency) / weight, sum(&|t| t.drift) / weight);
        let lever = sum(&|t| (t.frequency - centre).powi(2)).max(f64::MIN_POSITIVE);
        let slope = sum(&|t| (t.frequency - centre) * t.drift) / lever;
        let slope = if (self.slope + slope).powi(2) * lever > SIGNIFICANT.powi(2) {
            slope
        } else {
            -self.slope
        };
        self.turn(rate - slope * centre, slope);
    }

    /// Finds what each symbol's phase has beyond the drift, such as phase noise.
    fn fit_wobble(&mut self) {
        let symbols = self.cover.len();
        let mut power = f64::MIN_POSITIVE;
        for series in self.values.chunks_exact(symbols) {
            let mean = series.iter().sum::<Complex64>() / symbols as f64;
            power += mean.norm_sqr();
            for (wobble, value) in self.wobble.iter_mut().zip(series) {
                *wobble += (value * mean.conj()).im;
            }
        }
        let (variance, freedom) = (0.5 / power, symbols as f64 - 2.0);
        let scatter: f64 =
            self.wobble.iter().map(|wobble| (wobble / power).powi(2) / variance).sum();
        let is_real = freedom > 0.0 && scatter > freedom + SIGNIFICANT * (2.0 * freedom).sqrt();
        let weight = if is_real { 1.0 - freedom / scatter } else { 0.0 };
        self.wobble.iter_mut().for_each(|wobble| *wobble *= weight / power);
        let fitted = 1.0 + f64::from(u8::from(self.slope != 0.0)) + weight * freedom;
        self.phase_variance = (fitted * variance).min(1.0);
    }
}

fn time(symbol: usize, symbols: usize) -> f64 {
    symbol as f64 - (symbols - 1) as f64 / 2.0
}
