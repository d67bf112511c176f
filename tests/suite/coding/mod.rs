//! Codes, constellations, the resampler and the noise source, against theory and outside tables.

mod bits;
mod constellation;
mod convolutional;
mod ldpc;
mod noise;
mod resampler;

use pilotwave::Complex;
use pilotwave::coding::SOFT_PER_NAT;
use pilotwave::dsp::Noise;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

fn random_bits(seed: u64, count: usize) -> Vec<u8> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    (0..count).map(|_| rng.random::<bool>().into()).collect()
}

/// The bits of a text of zeros and ones.
fn digits(text: &str) -> Vec<u8> {
    text.bytes().filter(u8::is_ascii_digit).map(|digit| digit - b'0').collect()
}

fn differences(a: &[u8], b: &[u8]) -> usize {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).filter(|(a, b)| a != b).count()
}

/// The exact log-likelihood ratios of `coded`, sent as BPSK through white noise.
fn through_noise(seed: u64, coded: &[u8], data_bits: usize, eb_n0_db: f32) -> Vec<f32> {
    let variance = coded.len() as f32 / data_bits as f32 / 10f32.powf(eb_n0_db / 10.0);
    let mut points: Vec<_> =
        coded.iter().map(|&b| Complex::from(2.0 * f32::from(b) - 1.0)).collect();
    Noise::new(seed, 0).add(0, variance, &mut points);
    points.iter().map(|point| 4.0 * point.re / variance).collect()
}

fn quantised(ratios: &[f32]) -> Vec<i8> {
    ratios.iter().map(|ratio| (ratio * SOFT_PER_NAT).round() as i8).collect()
}

/// The chance that a standard normal value exceeds `x`, by the midpoint rule.
fn normal_tail(x: f64) -> f64 {
    let density = |step| (-(x + (f64::from(step) + 0.5) * 1e-3).powi(2) / 2.0).exp();
    (0..8000).map(density).sum::<f64>() * 1e-3 / std::f64::consts::TAU.sqrt()
}
