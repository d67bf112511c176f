//! Follows each stream's own phase, and the timing, on the pilots of the data symbols.
//!
//! Receiver r sees `Σₛ gₛ·H[r,s,m]·P[s,m]` on pilot m, where gₛ holds the stream's common shift and
//! the phase of its oscillator. The rows of P are orthogonal, so in a flat channel a correlation
//! with each gives its gₛ alone. What a selective channel leaves of the others is known, and the
//! least-squares solution takes it out.

use std::f64::consts::TAU;

use nalgebra::{SMatrix, SVector};
use num_complex::Complex64;

use crate::Complex;
use crate::kernel::{self, samples::dot_conj};
use crate::phy::wifi::Ramp;
use crate::pilot::edmg::{Bonding, MAX_STREAMS, common_shift, sequence};

/// The least uncertainty of the sampling offset, which leaves room for clocks that drift.
const LEAST_SAMPLING_ERROR: f64 = 1e-6;
/// The variance that the timing gains with each sample by walking at random, in samples².
const TIMING_WANDER: f64 = 1e-11;

type Matrix = SMatrix<Complex64, MAX_STREAMS, MAX_STREAMS>;

/// The phases and the delay that the symbols have gained since the channel was estimated.
#[derive(Default)]
pub struct Tracker {
    /// Of each stream, in radians that do not wrap.
    pub phases: Vec<f64>,
    /// In samples, with a rate for each sample.
    pub delay: Ramp,
    /// The bin of each pilot, and the phase that it loses for a sample of delay.
    pilots: Vec<(usize, f32)>,
    /// For each receiver, what scales its noise to 1.
    scales: Vec<f32>,
    /// `[stream, rx, pilot]`: what each stream alone would give, so scaled.
    signatures: Vec<Complex>,
    /// The inverse of their Gram matrix.
    separation: Matrix,
    /// `[rx, pilot]`.
    received: Vec<Complex>,
    explained: Vec<Complex>,
}

impl Tracker {
    /// Starts a frame. `channel(rx, stream, tone)` is the bin that a point of 1 gives, and `noise`
    /// the power in each receiver's bins.
    pub fn start(
        &mut self,
        (bonding, streams): (Bonding, usize),
        channel: impl Fn(usize, usize, i32) -> Complex,
        noise: &[f32],
        sampling_error: f64,
    ) {
        let lever = |tone: i32| (TAU * f64::from(tone) / bonding.body() as f64) as f32;
        self.pilots.clear();
        self.pilots.extend(bonding.pilot_tones().map(|tone| (bonding.bin(tone), lever(tone))));
        self.scales.clear();
        self.scales.extend(noise.iter().map(|power| power.sqrt().recip()));
        self.signatures.clear();
        for stream in 0..streams {
            for (rx, scale) in self.scales.iter().enumerate() {
                let pilots = bonding.pilot_tones().zip(sequence(bonding, stream));
                self.signatures.extend(pilots.map(|(k, p)| channel(rx, stream, k) * (p * scale)));
            }
        }
        self.phases.clear();
        self.phases.resize(streams, 0.0);
        let rate_variance = sampling_error.max(LEAST_SAMPLING_ERROR).powi(2);
        self.delay = Ramp { rate_variance, wander: TIMING_WANDER, ..Ramp::default() };

        // The identity is the prior of gains of size 1, and serves a stream that is not heard.
        let gram = Matrix::from_fn(|row, column| self.correlation(self.signature(column), row));
        let factor = (gram + Matrix::identity()).cholesky();
        self.separation = factor.map_or_else(Matrix::identity, |factor| factor.inverse());
    }

    /// Takes in `symbol`, whose `bins` are `[rx, bin]` with the predicted delay taken out.
    pub fn correct(&mut self, symbol: usize, bins: &[Complex]) {
        self.received.clear();
        for (bins, scale) in bins.chunks_exact(bins.len() / self.scales.len()).zip(&self.scales) {
            self.received.extend(self.pilots.iter().map(|&(bin, _)| bins[bin] * scale));
        }
        let matched = SVector::from_fn(|stream, _| self.correlation(&self.received, stream));
        let (gains, streams) = (self.separation * matched, self.phases.len());

        self.explained.clear();
        self.explained.resize(self.received.len(), Complex::ZERO);
        for (stream, signature) in self.signatures.chunks_exact(self.received.len()).enumerate() {
            let gain = Complex::new(gains[stream].re as f32, gains[stream].im as f32);
            self.explained.iter_mut().zip(signature).for_each(|(sum, part)| *sum += gain * part);
            let expected = common_shift(streams, stream, symbol) * self.phasor(stream);
            let change = (gain * expected.conj()).arg();
            self.phases[stream] += if change.is_finite() { f64::from(change) } else { 0.0 };
        }
        self.correct_delay();
    }

    /// The factor that the oscillators have put on `stream`.
    pub fn phasor(&self, stream: usize) -> Complex {
        Complex::cis((self.phases[stream] % TAU) as f32)
    }

    /// A delay tilts what the gains explain, about its centre of power.
    fn correct_delay(&mut self) {
        let [mut power, mut moment, mut spread, mut slope] = [0.0; 4];
        let pairs = self.received.iter().zip(&self.explained);
        for ((received, explained), &(_, lever)) in pairs.zip(self.pilots.iter().cycle()) {
            let (lever, weight) = (f64::from(lever), f64::from(explained.norm_sqr()));
            (power, moment) = (power + weight, moment + weight * lever);
            spread += weight * lever * lever;
            slope += lever * f64::from((received * explained.conj()).im);
        }
        let spread = spread - moment * moment / power;
        self.delay.correct(-slope / spread, 0.5 / spread);
    }

    /// It is empty for a stream that the frame does not have.
    fn signature(&self, stream: usize) -> &[Complex] {
        let length = self.scales.len() * self.pilots.len();
        self.signatures.chunks_exact(length).nth(stream).unwrap_or_default()
    }

    fn correlation(&self, values: &[Complex], stream: usize) -> Complex64 {
        let signature = self.signature(stream);
        if values.is_empty() || signature.is_empty() {
            return Complex64::ZERO;
        }
        let sum = dot_conj(kernel::level(), values, signature);
        Complex64::new(sum.re.into(), sum.im.into())
    }
}
