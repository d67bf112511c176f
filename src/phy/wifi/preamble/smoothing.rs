//! Smooths the L-LTF's estimate, whose noise would otherwise decide whether a weak header is read.

use super::{Bins, bin_of};
use crate::Complex;

/// The tones on each side that are averaged.
const REACH: i32 = 2;
const HIGHEST_TONE: i32 = 26;

/// Moves `channel`, whose tones have the error `variance`, towards its local mean, as far as noise
/// explains the difference. A channel that changes from tone to tone is so left nearly as it is.
pub fn smooth(channel: &mut Bins, variance: f32) {
    let tones = || (-HIGHEST_TONE..=HIGHEST_TONE).filter(|&tone| tone != 0);
    let at = |tone: i32| channel[bin_of(tone)];
    // The mean delay turns each tone against the last.
    let turn = tones().map(|tone| at(tone + 1) * at(tone).conj()).sum::<Complex>().arg();
    let back = [-2.0, -1.0, 0.0, 1.0, 2.0].map(|distance| Complex::cis(-turn * distance));

    let (mut rough, mut explained) = ([Complex::ZERO; super::BODY], 0.0);
    for tone in tones() {
        let near = (tone - REACH..=tone + REACH).filter(|k| (1..=HIGHEST_TONE).contains(&k.abs()));
        let aligned = near.clone().map(|k| at(k) * back[(k - tone + REACH) as usize]);
        let count = near.count() as f32;
        rough[bin_of(tone)] = at(tone) - aligned.sum::<Complex>() / count;
        explained += variance * (1.0 - count.recip());
    }
    let share = (explained / rough.iter().map(Complex::norm_sqr).sum::<f32>()).min(1.0);
    channel.iter_mut().zip(rough).for_each(|(h, rough)| *h -= rough * share);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Noise;

    /// The error after smoothing over that before it, for two paths `apart` samples apart.
    fn error_ratio(apart: f32) -> f32 {
        let path = |delay: f32, tone: i32| Complex::cis(-0.098 * delay * tone as f32);
        let error = |seed| {
            let (mut truth, mut noise) = ([Complex::ZERO; 64], [Complex::ZERO; 64]);
            Noise::new(seed, 0).add(0, 0.2, &mut noise);
            let mut channel = truth;
            for tone in (-26..=26).filter(|&tone| tone != 0) {
                truth[bin_of(tone)] = path(4.0, tone) + path(4.0 + apart, tone);
                channel[bin_of(tone)] = truth[bin_of(tone)] + noise[bin_of(tone)];
            }
            smooth(&mut channel, 0.2);
            channel.iter().zip(truth).map(|(h, truth)| (h - truth).norm_sqr()).sum::<f32>()
        };
        (0..100).map(error).sum::<f32>() / (100.0 * 52.0 * 0.2)
    }

    #[test]
    fn a_flat_channel_gains_and_one_of_long_echoes_loses_nothing() {
        let ratios = [0.0, 4.0, 12.0, 16.0].map(error_ratio);
        assert!(ratios[0] < 0.35 && ratios.iter().all(|&ratio| ratio < 1.0), "{ratios:?}");
    }
}
