//! The frequency-domain equaliser of the header and the payload.

use std::sync::Arc;

use super::format::{estimation_plan, level};
use crate::Complex;
use crate::dsp::{Fft, Signal, SignalView};
use crate::estimate::{Estimate, Method, TapEstimator, TapRequest};
use crate::pilot::SymbolShape;
use crate::pilot::pm::Ocr;

/// A tap whose power is below this many times its variance is taken for noise.
const WEAKEST_TAP: f32 = 4.0;

/// Combines all receivers with the least mean square error, for chips that are real.
#[derive(Clone)]
pub(super) struct Equaliser {
    estimator: TapEstimator,
    estimate: Estimate,
    forward: Fft,
    inverse: Fft,
    weights: Signal,
    /// The signal-to-noise ratio of each bin.
    ratios: Vec<f32>,
    bins: Vec<Complex>,
    /// The chips of the last block, in the real parts.
    chips: Vec<Complex>,
}

impl Equaliser {
    /// For channels of up to `taps` taps, a quarter of a block at most.
    pub fn new(ocr: Ocr, prefix: usize, taps: usize) -> Self {
        let (plan, body) = (Arc::new(estimation_plan(ocr, prefix)), ocr.block_chips());
        let estimator = TapEstimator::new(plan, TapRequest::new(Some(taps), None));
        Self {
            estimator: estimator.expect("one sequence gives a quarter of its length in taps"),
            estimate: Estimate::default(),
            forward: Fft::forward(body),
            inverse: Fft::inverse(body),
            weights: Signal::default(),
            ratios: vec![0.0; body],
            bins: vec![Complex::ZERO; body],
            chips: vec![Complex::ZERO; body],
        }
    }

    pub fn shape(&self) -> SymbolShape {
        self.estimator.plan().shape
    }

    /// Learns the channel from a channel-estimation block.
    pub fn train(&mut self, block: SignalView<'_>) {
        self.estimator.estimate(block, 0, Method::LeastSquares, &mut self.estimate);
        let body = self.ratios.len();
        self.weights.resize(block.channel_count(), body);
        self.ratios.fill(0.0);
        for (rx, weights) in self.weights.channels_mut().enumerate() {
            let weakest = WEAKEST_TAP * self.estimate.link_variance(rx, 0);
            weights.fill(Complex::ZERO);
            let taps = weights.iter_mut().zip(self.estimate.link(rx, 0));
            taps.filter(|(_, tap)| tap.norm_sqr() > weakest).for_each(|(kept, tap)| *kept = *tap);
            self.forward.in_place(weights);
            let noise = self.estimator.noise_power()[rx].max(1e-30);
            for (weight, ratio) in weights.iter_mut().zip(&mut self.ratios) {
                *ratio += weight.norm_sqr() / noise;
                *weight = weight.conj() / noise;
            }
        }
        // Taking the real part at the end averages each bin with its mirror image.
        let ratio = |bin: usize| (self.ratios[bin] + self.ratios[(body - bin) % body]) / 2.0;
        let gain: f32 = (0..body).map(|bin| ratio(bin) / (ratio(bin) + 1.0)).sum();
        for weights in self.weights.channels_mut() {
            for (bin, weight) in weights.iter_mut().enumerate() {
                *weight /= (ratio(bin) + 1.0) * gain.max(1e-9);
            }
        }
    }

    /// Adds the bits of a block, which starts with its prefix, to `bits`. Returns the summed
    /// squares of the chips' distances from those bits.
    pub fn decide(&mut self, block: SignalView<'_>, bits: &mut Vec<u8>) -> f32 {
        let SymbolShape { body, prefix } = self.shape();
        self.chips.fill(Complex::ZERO);
        for (samples, weights) in block.channels().zip(self.weights.channels()) {
            self.forward.transform(&samples[prefix..][..body], &mut self.bins);
            for (sum, (bin, weight)) in self.chips.iter_mut().zip(self.bins.iter().zip(weights)) {
                *sum += bin * weight;
            }
        }
        // Ambient light hides the block's mean. The line code keeps that small, and the decisions
        // give it back.
        self.chips[0] = Complex::ZERO;
        self.inverse.in_place(&mut self.chips);
        let first = bits.len();
        bits.extend(self.chips.iter().map(|chip| u8::from(chip.re > 0.0)));
        let mean = bits[first..].iter().map(|&bit| level(bit)).sum::<f32>() / body as f32;
        self.chips.iter().map(|chip| (chip.re + mean - chip.re.signum()).powi(2)).sum()
    }

    /// The last block's chips as they were judged, given the `bits` that were decided from them.
    pub fn points(&self, bits: &[u8]) -> impl Iterator<Item = Complex> {
        let mean = bits.iter().map(|&bit| level(bit)).sum::<f32>() / bits.len() as f32;
        self.chips.iter().map(move |chip| Complex::from(chip.re + mean))
    }

    /// About how many chips too late the last block was sampled, after Mueller and Müller.
    pub fn lateness(&self) -> f64 {
        let skew =
            |pair: &[Complex]| pair[0].re * pair[1].re.signum() - pair[1].re * pair[0].re.signum();
        f64::from(self.chips.windows(2).map(skew).sum::<f32>()) / self.chips.len() as f64
    }
}
