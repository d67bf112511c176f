//! Links of either domain as values at frequencies, and the delay and phase between two of them.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{Domain, EstimateLayout};
use crate::Complex;
use crate::dsp::Fft;

/// The coarse search tries so many delays in each cell of resolution.
const SEARCH_POINTS: f64 = 8.0;
const LARGEST_SEARCH: f64 = (1 << 20) as f64;
const NEWTON_STEPS: usize = 4;

/// The factor `exp(j·phase_rad - j2π·f·delay_s)`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Shift {
    pub delay_s: f64,
    pub phase_rad: f64,
}

/// The bins of one layout: its tones, or the transform of its taps with as many zeros after them.
pub(crate) struct Spectrum {
    frequencies_hz: Vec<f64>,
    step_hz: f64,
    /// Forward and inverse, for taps.
    transforms: Option<[Fft; 2]>,
    /// The variance of a bin over that of an entry.
    pub noise_gain: f32,
    search: Fft,
    scratch: Vec<Complex>,
}

impl Spectrum {
    pub fn new(layout: &EstimateLayout) -> Self {
        let gaps = layout.axis.windows(2).map(|pair| pair[1] - pair[0]);
        let gap = gaps.filter(|&gap| gap > 0.0).reduce(f64::min).unwrap_or(1.0);
        let (frequencies_hz, step_hz, transforms, noise_gain) = match layout.domain {
            Domain::Frequency => (layout.axis.clone(), gap, None, 1.0),
            Domain::Delay => {
                let size = (2 * layout.axis.len()).next_power_of_two();
                let (step_hz, half) = (1.0 / (size as f64 * gap), size / 2);
                let frequency = |bin| (((bin + half) % size) as f64 - half as f64) * step_hz;
                let transforms = Some([Fft::forward(size), Fft::inverse(size)]);
                ((0..size).map(frequency).collect(), step_hz, transforms, layout.axis.len() as f32)
            }
        };
        let reach_hz = frequencies_hz.iter().map(|hz| (hz - frequencies_hz[0]).abs());
        let steps = reach_hz.fold(0.0, f64::max) / step_hz + 1.0;
        let points = (SEARCH_POINTS * steps).min(LARGEST_SEARCH) as usize;
        let search = Fft::inverse(points.next_power_of_two());
        Self { frequencies_hz, step_hz, transforms, noise_gain, search, scratch: Vec::new() }
    }

    pub fn bins(&self) -> usize {
        self.frequencies_hz.len()
    }

    /// The time between taps; `None` for tones.
    pub fn tap_s(&self) -> Option<f64> {
        self.transforms.as_ref().map(|_| 1.0 / (self.bins() as f64 * self.step_hz))
    }

    /// Adds the bins of `link` to the end of `bins`.
    pub fn push(&mut self, link: &[Complex], bins: &mut Vec<Complex>) {
        let start = bins.len();
        bins.extend_from_slice(link);
        bins.resize(start + self.bins(), Complex::ZERO);
        if let Some([forward, _]) = &mut self.transforms {
            forward.in_place(&mut bins[start..]);
        }
    }

    /// Turns `bins` back into a `link`, whose first `lead` taps come before the origin.
    pub fn restore(&mut self, bins: &[Complex], lead: usize, link: &mut [Complex]) {
        let Some([_, inverse]) = &mut self.transforms else { return link.copy_from_slice(bins) };
        self.scratch.clear();
        self.scratch.extend(bins.iter().map(|bin| bin / bins.len() as f32));
        inverse.in_place(&mut self.scratch);
        self.scratch.rotate_right(lead);
        link.copy_from_slice(&self.scratch[..link.len()]);
    }

    /// Takes `shift` out of `links`, which holds the bins of any number of them.
    pub fn remove(&self, shift: Shift, links: &mut [Complex]) {
        for (bin, hz) in self.frequencies_hz.iter().enumerate() {
            let turn = Complex64::cis(TAU * hz * shift.delay_s - shift.phase_rad);
            let turn = Complex::new(turn.re as f32, turn.im as f32);
            links[bin..].iter_mut().step_by(self.bins()).for_each(|value| *value *= turn);
        }
    }

    /// The shift that best lays the `reference` on the `links`, each of which has a weight.
    pub fn fit(&mut self, links: &[Complex], reference: &[Complex], weights: &[f32]) -> Shift {
        let mut cross = vec![Complex64::ZERO; self.bins()];
        let pairs = links.chunks(self.bins()).zip(reference.chunks(self.bins()));
        for ((link, reference), &weight) in pairs.zip(weights) {
            for ((sum, value), known) in cross.iter_mut().zip(link).zip(reference) {
                let product = value * known.conj();
                *sum += Complex64::new(product.re.into(), product.im.into()) * f64::from(weight);
            }
        }
        let cell_s = 1.0 / (self.search.size() as f64 * self.step_hz);
        let mut delay_s = self.peak(&cross) as f64 * cell_s;
        for _ in 0..NEWTON_STEPS {
            let [sum, first, second] = self.moments(&cross, delay_s);
            let curvature = first.norm_sqr() + (second * sum.conj()).re;
            if curvature < 0.0 {
                delay_s -= ((first * sum.conj()).re / curvature).clamp(-cell_s, cell_s);
            }
        }
        Shift { delay_s, phase_rad: self.moments(&cross, delay_s)[0].arg() }
    }

    /// The best cell of the coarse search. A comb repeats in delay, so only its first period counts.
    fn peak(&mut self, cross: &[Complex64]) -> i64 {
        let size = self.search.size() as i64;
        let scale = cross.iter().map(|sum| sum.norm()).fold(f64::MIN_POSITIVE, f64::max);
        self.scratch.clear();
        self.scratch.resize(size as usize, Complex::ZERO);
        let (mut last, mut comb) = (None, size);
        for (sum, hz) in cross.iter().zip(&self.frequencies_hz).filter(|(sum, _)| sum.norm() > 0.0)
        {
            let step = ((hz - self.frequencies_hz[0]) / self.step_hz).round() as i32;
            self.scratch[i64::from(step).rem_euclid(size) as usize] =
                Complex::new((sum.re / scale) as f32, (sum.im / scale) as f32);
            if let Some(before) = last.replace(step) {
                comb = comb.min(step.abs_diff(before).max(1).into());
            }
        }
        self.search.in_place(&mut self.scratch);
        let power = |cell: &i64| self.scratch[cell.rem_euclid(size) as usize].norm_sqr();
        let reach = size / comb / 2;
        (-reach..=reach).max_by(|a, b| power(a).total_cmp(&power(b))).unwrap_or(0)
    }

    /// The sum of `cross` with a delay taken out, and its first two derivatives by that delay.
    fn moments(&self, cross: &[Complex64], delay_s: f64) -> [Complex64; 3] {
        cross.iter().zip(&self.frequencies_hz).fold([Complex64::ZERO; 3], |sums, (value, hz)| {
            let (term, rate) =
                (value * Complex64::cis(TAU * hz * delay_s), Complex64::I * TAU * hz);
            [sums[0] + term, sums[1] + term * rate, sums[2] + term * rate * rate]
        })
    }
}
