//! The offsets of carrier and sample clock, and the noise, from the EDMG-STF.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::format::period;
use crate::Complex;
use crate::dsp::{Fft, SignalView};
use crate::pilot::edmg::Bonding;

/// The periods that are measured. The first and the last are left to errors of timing.
pub const MEASURED_PERIODS: usize = 28;
const HALF: usize = MEASURED_PERIODS / 2;
/// Tones this far apart give a first slope, which cannot wrap.
const NEAR_TONES: usize = 8;

/// What is left of the offsets in a field.
#[derive(Clone, Copy, Debug)]
pub struct Offsets {
    /// In turns a sample.
    pub carrier: f64,
    /// How much faster the transmitter's clock runs, and the standard error of that.
    pub sampling: f64,
    pub sampling_error: f64,
}

/// Compares the two halves of the field, tone by tone. That needs no knowledge of the streams.
pub struct Clocks {
    bonding: Bonding,
    period_fft: Fft,
    body_fft: Fft,
    bins: Vec<Complex>,
    /// For each tone from the lowest, the second half times the conjugate of the first.
    turns: Vec<Complex64>,
}

impl Clocks {
    pub fn new(bonding: Bonding) -> Self {
        Self {
            bonding,
            period_fft: Fft::forward(period(bonding)),
            body_fft: Fft::forward(bonding.body()),
            bins: vec![Complex::ZERO; bonding.body()],
            turns: vec![Complex64::ZERO; bonding.highest_tone() as usize / 4 * 2 + 1],
        }
    }

    /// Measures [`MEASURED_PERIODS`] periods whose carrier offset is nearly removed.
    pub fn measure(&mut self, field: SignalView<'_>) -> Offsets {
        self.compare_halves(field);
        let middle = (self.turns.len() / 2) as f64;
        let tones = || self.turns.iter().enumerate().map(|(k, turn)| (k as f64 - middle, turn));
        let pairs = self.turns.iter().zip(&self.turns[NEAR_TONES..]);
        let near: Complex64 = pairs.map(|(low, high)| high * low.conj()).sum();
        let slope = near.arg() / NEAR_TONES as f64;
        let phase =
            tones().map(|(k, turn)| turn * Complex64::cis(-slope * k)).sum::<Complex64>().arg();

        // A weighted line through what these leave.
        let [mut w, mut wk, mut wkk, mut we, mut wke, mut wee] = [f64::MIN_POSITIVE; 6];
        for (k, turn) in tones() {
            let (weight, error) = (turn * Complex64::cis(-phase - slope * k)).to_polar();
            (w, wk, wkk) = (w + weight, wk + weight * k, wkk + weight * k * k);
            (we, wke) = (we + weight * error, wke + weight * k * error);
            wee += weight * error * error;
        }
        let lever = (wkk - wk * wk / w).max(f64::MIN_POSITIVE);
        let more = (wke - wk * we / w) / lever;
        let scatter = (wee - we * we / w - more * more * lever).max(0.0) / (2.0 * middle - 2.0);
        let per_turn = TAU * HALF as f64;
        Offsets {
            carrier: (phase + (we - more * wk) / w) / (per_turn * period(self.bonding) as f64),
            sampling: (slope + more) / per_turn,
            sampling_error: (scatter / lever).sqrt() / per_turn,
        }
    }

    /// The noise power in a sample, from the empty tones of whole bodies that have no offsets.
    pub fn noise_power(&mut self, samples: &[Complex]) -> f32 {
        let (bonding, mut sum, mut count) = (self.bonding, 0.0, 0);
        for body in samples.chunks_exact(bonding.body()) {
            self.body_fft.transform(body, &mut self.bins);
            for tone in bonding.tones().filter(|tone| tone % 4 != 0) {
                sum += self.bins[bonding.bin(tone)].norm_sqr();
                count += bonding.body();
            }
        }
        sum / count as f32
    }

    fn compare_halves(&mut self, field: SignalView<'_>) {
        let (period, middle) = (period(self.bonding), self.turns.len() / 2);
        self.turns.fill(Complex64::ZERO);
        for samples in field.channels() {
            let halves = &mut self.bins[..2 * period];
            halves.fill(Complex::ZERO);
            for (index, samples) in samples.chunks_exact(period).enumerate() {
                let sums = halves[index / HALF * period..].iter_mut();
                sums.zip(samples).for_each(|(sum, sample)| *sum += sample);
            }
            self.period_fft.in_place(halves);
            for (place, turn) in self.turns.iter_mut().enumerate() {
                let bin = (place + period - middle) % period;
                let product = halves[period + bin] * halves[bin].conj();
                *turn += Complex64::new(product.re.into(), product.im.into());
            }
        }
        self.turns[middle] = Complex64::ZERO;
    }
}
