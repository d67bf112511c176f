//! With no beam change the L-LTF measures the first training symbol again, on every fourth tone.

use super::baseband::Baseband;
use super::spectra::Spectra;
use crate::Complex;
use crate::dsp::{Fft, Signal};
use crate::estimate::{blend, blended_ends};
use crate::phy::wifi::cache::Cache;
use crate::phy::wifi::layout::samples_in;
use crate::phy::wifi::legacy::STF_END_NS;
use crate::pilot::wifi::{Bandwidth, l_ltf};
use crate::pilot::{PilotPlan, SymbolShape};

/// Two measurements that differ by more than this many times their noise are not of one beam.
const MAX_MISMATCH: f32 = 3.0;

/// Averages the two measurements.
pub struct SameBeam {
    legacy: Spectra,
    first: Spectra,
    transforms: Cache<usize, Fft>,
    /// `[rx, bin]`: what the first symbol is to gain.
    corrections: Signal,
    /// The receiver and the bin of each tone in a sub-channel, with the value that the L-LTF gives.
    pairs: Vec<(usize, i32, Complex)>,
}

/// The frame whose training is improved.
pub struct Beam<'a> {
    pub baseband: &'a Baseband,
    pub plan: &'a PilotPlan,
    pub bandwidth: Bandwidth,
    /// The amplitude of a tone of the L-LTF.
    pub amplitude: f32,
    pub advance: usize,
}

impl SameBeam {
    pub fn new() -> Self {
        Self {
            legacy: Spectra::new(),
            first: Spectra::new(),
            transforms: Cache::new(8),
            corrections: Signal::default(),
            pairs: Vec::new(),
        }
    }

    /// Improves the first symbol of `field`, and returns the share of the field's noise that stays.
    pub fn improve(&mut self, beam: &Beam<'_>, field: &mut Signal) -> f32 {
        let (plan, shape, rate_mhz) = (beam.plan, beam.plan.shape, beam.baseband.rate_mhz);
        // The two periods as one symbol, whose even bins are their mean.
        let both =
            SymbolShape { body: samples_in(6400, rate_mhz), prefix: samples_in(1600, rate_mhz) };
        self.legacy.read(beam.baseband.stretch(STF_END_NS, both.samples()), both, both.prefix / 2);
        // The correction must meet the noise that the estimator will see.
        for samples in field.channels_mut() {
            for early in blended_ends(plan, beam.advance) {
                samples[early] = blend(plan, beam.advance, samples, early);
                samples[early + shape.body] = samples[early];
            }
        }
        self.first.read(field.slice(0..shape.samples()), shape, beam.advance);
        self.corrections.resize(field.channel_count(), 0);
        self.corrections.resize(field.channel_count(), shape.body);

        let values = &plan.sequences[0].values;
        let energy = values.iter().map(Complex::norm_sqr).fold(0.0, f32::max) * shape.body as f32;
        let weight = 1.0 / (1.0 + energy / (beam.amplitude.powi(2) * both.body as f32));
        let mut improved = 0;
        for (centre, _) in beam.bandwidth.rotations() {
            self.pair(beam, centre);
            improved += self.correct(beam, weight);
        }
        self.add_corrections(shape, field);
        let teeth = values.iter().filter(|&&value| value != Complex::ZERO).count();
        1.0 - weight * improved as f32 / (teeth * plan.symbols * field.channel_count()) as f32
    }

    fn pair(&mut self, beam: &Beam<'_>, centre: i32) {
        self.pairs.clear();
        for tone in (-26..=26).filter(|&tone| tone != 0) {
            let fine = 4 * (centre + tone);
            let Ok(position) = beam.plan.tones.binary_search(&fine) else { continue };
            // The first stream has no cyclic shift, so its value is the sequence's.
            let factor = beam.plan.sequences[0].values[position] * l_ltf(tone) / beam.amplitude;
            for rx in 0..self.corrections.channel_count() {
                let value = self.legacy.at(rx, 0, 2 * (centre + tone)) * factor;
                self.pairs.push((rx, fine / beam.plan.tones_per_bin as i32, value));
            }
        }
    }

    /// Each sub-channel has a phase of its own, from γ and from what is left of the offsets.
    /// Returns the number of bins that were corrected.
    fn correct(&mut self, beam: &Beam<'_>, weight: f32) -> usize {
        let (body, noise) = (beam.plan.shape.body, &beam.baseband.noise_power);
        let product =
            |&(rx, bin, value): &(usize, i32, Complex)| self.first.at(rx, 0, bin) * value.conj();
        let turn = Complex::cis(self.pairs.iter().map(product).sum::<Complex>().arg());
        let (mut mismatch, mut expected) = (0.0, 0.0);
        for (rx, bin, value) in &mut self.pairs {
            *value = *value * turn - self.first.at(*rx, 0, *bin);
            mismatch += value.norm_sqr();
            expected += noise[*rx] / body as f32 / weight;
        }
        if mismatch > MAX_MISMATCH * expected {
            return 0;
        }
        for &(rx, bin, difference) in &self.pairs {
            self.corrections.channel_mut(rx)[bin.rem_euclid(body as i32) as usize] =
                difference * weight;
        }
        self.pairs.len()
    }

    fn add_corrections(&mut self, shape: SymbolShape, field: &mut Signal) {
        let fft = self.transforms.get(shape.body, || Fft::inverse(shape.body));
        for (correction, samples) in self.corrections.channels_mut().zip(field.channels_mut()) {
            fft.in_place(correction);
            let symbol = correction[shape.body - shape.prefix..].iter().chain(&*correction);
            samples.iter_mut().zip(symbol).for_each(|(sample, more)| *sample += more);
        }
    }
}
