//! Links of either domain as samples in delay, one for each cell that the band resolves.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use num_complex::Complex64;

use super::pulse::Pulse;
use crate::Complex;
use crate::analysis::{median_step, present_entries};
use crate::dsp::Fft;
use crate::estimate::{Domain, EstimateLayout};
use crate::kernel::samples::widen;

/// A cell under this share of the noise lies outside a smoothed estimate's window.
const EMPTY: f64 = 0.1;
const FEWEST_OCCUPIED: usize = 4;
const LARGEST_GRID: usize = 1 << 16;

/// One link against delay.
#[derive(Default)]
pub struct Response {
    /// The delay of the first sample, in cells.
    pub start: f64,
    /// A lone path on a cell reads its own gain.
    pub samples: Vec<Complex64>,
    /// The expected squared error of a sample.
    pub noise: f64,
}

/// The tones of one transmitter under the window.
struct Comb {
    /// The entry, its bin and its weight.
    teeth: Vec<(usize, usize, f32)>,
    /// The cells after which its response repeats.
    period: usize,
    noise_gain: f64,
}

/// Makes the responses of one layout's links.
pub struct Cells {
    /// The delay from each sample to the next.
    pub step_s: f64,
    /// What a lone path looks like.
    pub pulse: Pulse,
    /// For each transmitter; none if the entries are taps already.
    combs: Vec<Comb>,
    fft: Fft,
    bins: Vec<Complex>,
}

impl Cells {
    /// Taps are those of chips that are held for `samples_per_chip`. `None` if there are too few
    /// entries to show a delay.
    pub fn new(layout: &EstimateLayout, samples_per_chip: usize) -> Option<Self> {
        let step = median_step(&layout.axis)?;
        if layout.domain == Domain::Delay {
            let (pulse, fft) = (Pulse::of_chips(samples_per_chip), Fft::inverse(1));
            return Some(Self { step_s: step, pulse, combs: Vec::new(), fft, bins: Vec::new() });
        }
        let bin = |entry: usize| ((layout.axis[entry] / step).round() as usize).min(LARGEST_GRID);
        let present = (0..layout.transmitters.len()).map(|tx| present_entries(layout, tx));
        let present: Vec<Vec<usize>> = present.collect();
        // The band that all share, so that all have one pulse.
        let low = present.iter().filter_map(|entries| entries.first()).max()?;
        let high = present.iter().filter_map(|entries| entries.last()).min()?;
        let band = Some(bin(*low)..=bin(*high)).filter(|band| band.end() > band.start())?;
        let size = (band.end() + 1).next_power_of_two();
        let comb = |entries: &Vec<usize>| {
            Comb::new(entries.iter().map(|&entry| (entry, bin(entry))), &band, size)
        };
        let weights: Vec<f64> = band.clone().map(|bin| window(bin, &band)).collect();
        let squares: Vec<f64> = weights.iter().map(|weight| weight * weight).collect();
        let transform = |weights: &[f64], delay: f64| {
            let turn = Complex64::cis(TAU * delay / size as f64);
            let sum = weights.iter().rfold(Complex64::ZERO, |sum, weight| sum * turn + weight);
            sum * turn.powi(*band.start() as i32) / weights.iter().sum::<f64>()
        };
        Some(Self {
            step_s: 1.0 / (size as f64 * step),
            pulse: Pulse::new(
                |delay| transform(&weights, delay),
                |delay| transform(&squares, delay),
            ),
            combs: present.iter().map(comb).collect(),
            fft: Fft::inverse(size),
            bins: vec![Complex::ZERO; size],
        })
    }

    /// Writes the response of a `link` from transmitter `tx`, whose entries have `variance`.
    pub fn apply(&mut self, link: &[Complex], tx: usize, variance: f64, response: &mut Response) {
        response.samples.clear();
        let Some(comb) = self.combs.get(tx) else {
            response.samples.extend(link.iter().copied().map(widen));
            (response.start, response.noise) = (0.0, variance);
            return;
        };
        self.bins.fill(Complex::ZERO);
        comb.teeth.iter().for_each(|&(entry, bin, weight)| self.bins[bin] = link[entry] * weight);
        self.fft.in_place(&mut self.bins);
        let lead = comb.period / 4;
        self.bins.rotate_right(lead);
        response.samples.extend(self.bins[..comb.period].iter().copied().map(widen));
        response.start = -(lead as f64);

        // A smoothed estimate has all its error in the cells of its window, which is not saved.
        let total = variance * comb.noise_gain * comb.period as f64;
        response.noise = (0..4).fold(total / comb.period as f64, |noise, _| {
            let occupied = response.samples.iter().filter(|h| h.norm_sqr() > EMPTY * noise);
            total / occupied.count().max(FEWEST_OCCUPIED) as f64
        });
    }
}

impl Comb {
    /// `present` are entries with their bins.
    fn new(
        present: impl Iterator<Item = (usize, usize)>,
        band: &RangeInclusive<usize>,
        size: usize,
    ) -> Self {
        let inside: Vec<_> = present.filter(|(_, bin)| band.contains(bin)).collect();
        let total: f64 = inside.iter().map(|&(_, bin)| window(bin, band)).sum();
        let tooth =
            |&(entry, bin): &(usize, usize)| (entry, bin, (window(bin, band) / total) as f32);
        let teeth: Vec<_> = inside.iter().map(tooth).collect();
        let bins: Vec<f64> = inside.iter().map(|&(_, bin)| bin as f64).collect();
        Self {
            period: size / median_step(&bins).map_or(1, |step| step as usize),
            noise_gain: teeth.iter().map(|&(.., weight)| f64::from(weight).powi(2)).sum(),
            teeth,
        }
    }
}

/// Half a sine. It keeps late light out of the early cells, and the band's edges, whose errors are
/// largest, out of all.
fn window(bin: usize, band: &RangeInclusive<usize>) -> f64 {
    let width = (band.end() - band.start() + 1) as f64;
    (PI * ((bin - band.start()) as f64 + 0.5) / width).sin()
}
