//! Band-limited interpolation at any ratio.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use crate::Complex;
use crate::kernel::{self, polyphase::Polyphase};

/// What a resampler's filter must do. Frequencies are in cycles per input sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lowpass {
    /// Tones up to this frequency pass unchanged.
    pub pass: f64,
    /// Tones and images from this frequency on are removed. To keep the pass band clean it may be
    /// as high as the lower of the two sample rates, less `pass`.
    pub stop: f64,
    /// How far below a tone its error in the pass band, or its remains in the stop band, must lie.
    /// Single precision allows up to about 100 dB.
    pub attenuation_db: f64,
}

/// Where the output lies in the input: output sample `m` is at `origin + m·step` input samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Positions {
    /// The position of output sample 0.
    pub origin: f64,
    /// The input rate over the output rate.
    pub step: f64,
}

/// A polyphase Kaiser-windowed sinc filter with no delay and unit gain.
///
/// It keeps no state: an output sample depends only on its index and on the input within
/// [`reach`](Self::reach) of it, never on how the work is cut into calls. Clones share the taps.
#[derive(Clone, Debug)]
pub struct Resampler {
    bank: Arc<Polyphase>,
}

impl Resampler {
    /// Designs the filter. Its length grows as `attenuation_db / (stop - pass)`.
    ///
    /// # Panics
    /// Unless `0 <= pass < stop` and the attenuation is positive.
    pub fn new(lowpass: Lowpass) -> Self {
        let Lowpass { pass, stop, attenuation_db } = lowpass;
        assert!(0.0 <= pass && pass < stop && attenuation_db > 0.0, "no such filter: {lowpass:?}");
        // At the band edge a tone's own ripple, its image and the error of the table add up.
        let design_db = attenuation_db + 8.0;
        // Kaiser's formula for the length, turned round to spend what rounding up has added.
        let db_per_sample = 2.285 * TAU * (stop - pass);
        let reach =
            Polyphase::round_reach(((design_db - 7.95) / db_per_sample / 2.0).ceil() as usize);
        let beta = kaiser_beta((7.95 + db_per_sample * 2.0 * reach as f64).min(140.0));
        // A straight line between phases misses a tone at f by (2πf / phases)² / 8.
        let tolerance = 10f64.powf(-(design_db + 6.0) / 20.0);
        let phases = (PI * (pass + stop) / (8.0 * tolerance).sqrt()).ceil() as usize;
        let (width, peak) = (pass + stop, bessel_i0(beta));
        let response = |time: f64| {
            let taper = (1.0 - (time / reach as f64).powi(2)).max(0.0).sqrt();
            width * sinc(width * time) * bessel_i0(beta * taper) / peak
        };
        Self { bank: Arc::new(Polyphase::new(reach, phases.next_power_of_two(), response)) }
    }

    /// The input samples on either side of its position that an output sample depends on.
    pub fn reach(&self) -> usize {
        self.bank.reach()
    }

    /// Fills `output` with the output samples from index `first` on. `input[0]` is input sample
    /// `input_start`, and the input is zero outside the slice.
    pub fn resample(
        &self,
        input: &[Complex],
        input_start: i64,
        at: Positions,
        first: i64,
        output: &mut [Complex],
    ) {
        let position = |index: usize| at.origin + (first + index as i64) as f64 * at.step;
        self.bank.filter(kernel::level(), input, input_start, position, output);
    }
}

fn sinc(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }
}

/// Kaiser's formula for the window's shape.
fn kaiser_beta(attenuation_db: f64) -> f64 {
    if attenuation_db > 50.0 {
        return 0.1102 * (attenuation_db - 8.7);
    }
    let excess = (attenuation_db - 21.0).max(0.0);
    0.5842 * excess.powf(0.4) + 0.07886 * excess
}

/// The modified Bessel function of order 0, by its series.
fn bessel_i0(x: f64) -> f64 {
    let (mut sum, mut term, mut k) = (1.0, 1.0, 1.0);
    while term > 1e-10 * sum {
        term *= x * x / (4.0 * k * k);
        sum += term;
        k += 1.0;
    }
    sum
}
