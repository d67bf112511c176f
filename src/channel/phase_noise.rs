//! Oscillators with phase noise: one for each transmit chain, and one for the receiver.

use std::f64::consts::TAU;

use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::dsp::{Signal, SignalView};
use crate::{Complex, Error, Result};

/// The phase is drawn anew after so many samples, and runs straight in between.
const KNOT_SAMPLES: usize = 8;

/// How the carriers wander. An oscillator's phase has the two-sided spectrum
/// `linewidth / (2π·(f² + pll_bandwidth²))` rad²/Hz.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PhaseNoise {
    /// The full width at half height of the line of a transmit oscillator that runs free.
    pub tx_linewidth_hz: f64,
    /// That of the receiver's oscillator, which all its channels share.
    pub rx_linewidth_hz: f64,
    /// Below this offset a loop holds each oscillator to its reference. At 0 they run free.
    pub pll_bandwidth_hz: f64,
    /// Whether one oscillator serves all transmit chains.
    pub shared_tx_oscillator: bool,
}

impl PhaseNoise {
    /// The oscillator of a transmit chain, at sample 0 of the simulation with this `seed`.
    pub fn tx_oscillator(&self, chain: usize, sample_rate_hz: f64, seed: u64) -> Oscillator {
        let number = if self.shared_tx_oscillator { 1 } else { chain as u64 + 1 };
        self.oscillator(self.tx_linewidth_hz, sample_rate_hz, seed, number)
    }

    /// The receiver's oscillator, at sample 0 of the simulation with this `seed`.
    pub fn rx_oscillator(&self, sample_rate_hz: f64, seed: u64) -> Oscillator {
        self.oscillator(self.rx_linewidth_hz, sample_rate_hz, seed, 0)
    }

    pub(super) fn oscillators(
        &self,
        chains: usize,
        rate_hz: f64,
        seed: u64,
    ) -> Result<Oscillators> {
        for (key, value_hz) in [
            ("channel.tx_linewidth", self.tx_linewidth_hz),
            ("channel.rx_linewidth", self.rx_linewidth_hz),
            ("channel.pll_bandwidth", self.pll_bandwidth_hz),
        ] {
            let most_hz = rate_hz / 100.0;
            if !(0.0..=most_hz).contains(&value_hz) {
                let cure = format!("use 0 to {most_hz} Hz, a hundredth of the sample rate");
                return Err(Error::setting(
                    key,
                    format!("{value_hz} Hz cannot be simulated"),
                    cure,
                ));
            }
        }
        let noisy_chains = if self.tx_linewidth_hz > 0.0 { chains } else { 0 };
        Ok(Oscillators {
            tx: (0..noisy_chains).map(|chain| self.tx_oscillator(chain, rate_hz, seed)).collect(),
            rx: (self.rx_linewidth_hz > 0.0).then(|| self.rx_oscillator(rate_hz, seed)),
        })
    }

    fn oscillator(&self, linewidth_hz: f64, rate_hz: f64, seed: u64, number: u64) -> Oscillator {
        let knot_s = KNOT_SAMPLES as f64 / rate_hz;
        let decay = TAU * self.pll_bandwidth_hz * knot_s;
        let kept = if decay > 0.0 { -(-2.0 * decay).exp_m1() / (2.0 * decay) } else { 1.0 };
        let key = seed ^ (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(17);
        Oscillator {
            random: Xoshiro256PlusPlus::seed_from_u64(key),
            memory: (-decay).exp(),
            deviation: (TAU * linewidth_hz * knot_s * kept).sqrt(),
            knot_rad: 0.0,
            phasor: Complex::ONE,
            step: Complex::ONE,
            left: 0,
        }
    }
}

/// An endless run of factors of magnitude 1, one for each sample. It starts at phase 0.
#[derive(Clone, Debug)]
pub struct Oscillator {
    random: Xoshiro256PlusPlus,
    /// From knot to knot the phase is multiplied by `memory`, and gains noise of `deviation`.
    memory: f64,
    deviation: f64,
    knot_rad: f64,
    phasor: Complex,
    step: Complex,
    /// The samples up to the next knot.
    left: usize,
}

impl Oscillator {
    fn turn(&mut self, samples: &mut [Complex]) {
        samples.iter_mut().zip(self).for_each(|(sample, phasor)| *sample *= phasor);
    }
}

impl Iterator for Oscillator {
    type Item = Complex;

    fn next(&mut self) -> Option<Complex> {
        if self.left == 0 {
            let noise: f64 = StandardNormal.sample(&mut self.random);
            let next_rad = self.memory * self.knot_rad + self.deviation * noise;
            self.phasor = Complex::cis((self.knot_rad % TAU) as f32);
            self.step = Complex::cis((next_rad - self.knot_rad) as f32 / KNOT_SAMPLES as f32);
            (self.knot_rad, self.left) = (next_rad, KNOT_SAMPLES);
        }
        let phasor = self.phasor;
        (self.phasor, self.left) = (phasor * self.step, self.left - 1);
        Some(phasor)
    }
}

/// The oscillators of a simulation that have noise.
pub(super) struct Oscillators {
    tx: Vec<Oscillator>,
    rx: Option<Oscillator>,
}

impl Oscillators {
    /// The next samples of every chain as they go on the air, in `scratch` if they change.
    pub fn transmit<'a>(
        &mut self,
        input: SignalView<'a>,
        scratch: &'a mut Signal,
    ) -> SignalView<'a> {
        if self.tx.is_empty() {
            return input;
        }
        scratch.resize(input.channel_count(), 0);
        scratch.append(input);
        for (samples, oscillator) in scratch.channels_mut().zip(&mut self.tx) {
            oscillator.turn(samples);
        }
        scratch.view()
    }

    /// Turns the next received samples, which are those of `received` from `first` on.
    pub fn receive(&mut self, received: &mut Signal, first: usize) {
        let Some(oscillator) = &mut self.rx else { return };
        let before = oscillator.clone();
        for samples in received.channels_mut() {
            oscillator.clone_from(&before);
            oscillator.turn(&mut samples[first..]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE_HZ: f64 = 1e9;

    /// The changes of phase over `lag` samples.
    fn steps(oscillator: Oscillator, lag: usize) -> Vec<f64> {
        let phasors: Vec<Complex> = oscillator.step_by(lag).take(4001).collect();
        phasors.windows(2).map(|pair| f64::from((pair[1] * pair[0].conj()).arg())).collect()
    }

    fn covariance(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>() / a.len() as f64
    }

    #[test]
    fn a_free_phase_spreads_with_time_and_a_locked_one_does_not() {
        let free = PhaseNoise { rx_linewidth_hz: 1e4, ..PhaseNoise::default() };
        let locked = PhaseNoise { pll_bandwidth_hz: 5e6, ..free };
        let spread = |lag: usize| TAU * 1e4 * lag as f64 / RATE_HZ;
        // Two independent values of variance linewidth / (2·bandwidth) differ by twice that.
        for (noise, lag, variance) in
            [(free, 16, spread(16)), (free, 400, spread(400)), (locked, 400, 1e4 / 5e6)]
        {
            let steps = steps(noise.rx_oscillator(RATE_HZ, 1), lag);
            assert!((covariance(&steps, &steps) / variance - 1.0).abs() < 0.08, "{noise:?} {lag}");
        }
    }

    #[test]
    fn oscillators_are_independent_unless_shared() {
        let mut noise =
            PhaseNoise { tx_linewidth_hz: 1e4, rx_linewidth_hz: 1e4, ..PhaseNoise::default() };
        let first = steps(noise.tx_oscillator(0, RATE_HZ, 1), 16);
        for other in [noise.tx_oscillator(1, RATE_HZ, 1), noise.rx_oscillator(RATE_HZ, 1)] {
            assert!(
                covariance(&first, &steps(other, 16)).abs() < 0.06 * covariance(&first, &first)
            );
        }
        noise.shared_tx_oscillator = true;
        assert_eq!(steps(noise.tx_oscillator(3, RATE_HZ, 1), 16), first);
    }
}
