//! What takes a transform to see: steady tones, and the lag between channels.

use super::survey::WINDOW_SAMPLES;
use crate::Complex;
use crate::dsp::{Fft, LEVEL_BLOCK_SAMPLES, Levels, Moments, Signal};

/// Padding puts a bin within 0.25 dB of any tone's peak.
const SPECTRUM_BINS: usize = 4 * WINDOW_SAMPLES;
const LEAST_QUIET_SAMPLES: usize = 1024;
/// A tone is named from this share of the power between bursts.
const LEAST_TONE_SHARE: f64 = 0.3;
const LONGEST_LAG: i64 = WINDOW_SAMPLES as i64 / 4;
/// A lag is believed from this correlation. Beyond the guard it must also beat every lag within,
/// by a factor that the repeats of a preamble do not reach.
const LEAST_CORRELATION: f32 = 0.5;
const LEAST_LEAD: f32 = 1.2;

/// A tone that goes on between the bursts.
pub(super) struct Spur {
    /// Its frequency over the sample rate.
    pub turns: f64,
    pub power: f64,
}

/// The strongest tone in the quiet blocks of `window`, if it rivals the noise.
pub(super) fn spur(window: &[Complex], levels: &Levels, is_real: bool) -> Option<Spur> {
    let (mut bins, mut quiet_samples) = (vec![Complex::ZERO; SPECTRUM_BINS], 0);
    let blocks = window.chunks_exact(LEVEL_BLOCK_SAMPLES).zip(bins.chunks_mut(LEVEL_BLOCK_SAMPLES));
    for (block, bins) in blocks {
        if Moments::of(block).power() <= levels.most_quiet_power {
            standardise(block, &levels.quiet, bins);
            quiet_samples += block.len();
        }
    }
    if quiet_samples < LEAST_QUIET_SAMPLES || levels.is_noiseless {
        return None;
    }
    Fft::forward(SPECTRUM_BINS).in_place(&mut bins);
    // What is slower than a block is drift, which the receivers take for a constant.
    let slowest = SPECTRUM_BINS / LEVEL_BLOCK_SAMPLES / 2;
    let searched = slowest..if is_real { SPECTRUM_BINS / 2 } else { SPECTRUM_BINS - slowest };
    let peak = searched.max_by(|&a, &b| bins[a].norm_sqr().total_cmp(&bins[b].norm_sqr()))?;
    let sides = if is_real { 2.0 } else { 1.0 };
    let share = sides * f64::from(bins[peak].norm_sqr()) / (quiet_samples as f64).powi(2);
    let turns = peak as f64 / SPECTRUM_BINS as f64;
    (share >= LEAST_TONE_SHARE)
        .then(|| Spur { turns: turns - turns.round(), power: share * levels.quiet.power() })
}

/// How many samples each channel of `window` comes after the earliest, where that can be told.
pub(super) fn lags(window: &Signal, reference: usize, guard_samples: f64) -> Vec<Option<usize>> {
    let size = 2 * WINDOW_SAMPLES;
    let (mut forward, mut inverse) = (Fft::forward(size), Fft::inverse(size));
    let mut spectrum = |samples: &[Complex]| {
        let mut bins = vec![Complex::ZERO; size];
        standardise(samples, &Moments::of(samples), &mut bins);
        forward.in_place(&mut bins);
        bins
    };
    let known = spectrum(window.channel(reference));
    let lag = |samples: &[Complex]| {
        let mut products = spectrum(samples);
        products.iter_mut().zip(&known).for_each(|(bin, known)| *bin *= known.conj());
        inverse.in_place(&mut products);
        let scale = (size * samples.len()) as f32;
        let peak = |reach: i64| {
            let at = |lag: i64| (lag, products[lag.rem_euclid(size as i64) as usize].norm_sqr());
            let best = (-reach..=reach).map(at).max_by(|a, b| a.1.total_cmp(&b.1));
            best.map_or((0, 0.0), |(lag, power)| (lag, power.sqrt() / scale))
        };
        let (near, any) = (peak((guard_samples as i64).min(LONGEST_LAG)), peak(LONGEST_LAG));
        let (lag, correlation) = if any.1 > LEAST_LEAD * near.1 { any } else { near };
        (correlation >= LEAST_CORRELATION).then_some(lag)
    };
    let lags: Vec<Option<i64>> = window.channels().map(lag).collect();
    let earliest = lags.iter().flatten().copied().min().unwrap_or(0);
    lags.iter().map(|lag| lag.map(|lag| (lag - earliest) as usize)).collect()
}

/// Copies `samples` without the mean of `moments` and in units of its RMS, so that a transform
/// stays in range at any scale.
fn standardise(samples: &[Complex], moments: &Moments, copy: &mut [Complex]) {
    let mean = Complex::new(moments.mean().re as f32, moments.mean().im as f32);
    let scale = if moments.power() > 0.0 { moments.power().sqrt().recip() as f32 } else { 0.0 };
    copy.iter_mut().zip(samples).for_each(|(copy, sample)| *copy = (sample - mean) * scale);
}
