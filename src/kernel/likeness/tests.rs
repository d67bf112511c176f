use super::*;
use crate::kernel::{levels, testing::samples};

const THRESHOLDS: Thresholds = Thresholds { listed: 0.35, remnant: 0.85 };
const PERIODS: usize = 45;

/// Weak noise on an offset, with something that repeats in periods 20 to 29.
fn channel(seed: u64) -> Vec<Complex> {
    let (mut channel, tone) = (samples(seed, PERIODS * PERIOD), samples(seed + 1, PERIOD));
    for (n, sample) in channel.iter_mut().enumerate() {
        let gain = if (20..30).contains(&(n / PERIOD)) { 8.0 } else { 0.0 };
        *sample += tone[n % PERIOD] * Complex::from_polar(gain, 0.02 * n as f32) + 0.7;
    }
    channel
}

/// The scaled product of `period` and the one before it.
fn scalar_pair(channels: &[Vec<Complex>], period: usize) -> Complex {
    let (mut product, mut power) = (Complex::ZERO, 0.0);
    for channel in channels {
        let [early, late] = [period - 1, period].map(|period| {
            let own = &channel[period * PERIOD..][..PERIOD];
            own.iter().map(move |sample| sample - own.iter().sum::<Complex>() / PERIOD as f32)
        });
        for (early, late) in early.zip(late) {
            product += late * early.conj();
            power += (early.norm_sqr() + late.norm_sqr()) / 2.0;
        }
    }
    product / power
}

#[test]
fn every_level_matches_scalar_sums_wherever_the_call_starts() {
    let channels = [channel(1), channel(3)];
    let mean = |last: usize, count: usize| {
        (0..count).map(|back| scalar_pair(&channels, last - back)).sum::<Complex>() / count as f32
    };
    for level in levels() {
        let [whole, later] = [0, 3].map(|skipped| {
            let mut likeness = Likeness::default();
            let rest = channels.iter().map(|channel| &channel[skipped * PERIOD..]);
            likeness.measure(level, rest, PERIODS - skipped, THRESHOLDS);
            likeness
        });
        assert_eq!(whole.values()[SPAN + 3..PERIODS], later.values()[SPAN..PERIODS - 3]);
        for last in SPAN..PERIODS {
            let floor = if mean(last, 2).norm() > THRESHOLDS.remnant { 0.5 } else { 0.0 };
            let wanted = mean(last, SPAN).norm().max(floor);
            assert!((whole.values()[last] - wanted).abs() < 1e-4, "period {last}");
            let listed = whole.listed().find(|(period, _)| *period == last);
            assert_eq!(listed.is_some(), wanted > THRESHOLDS.listed);
            assert!(listed.is_none_or(|(_, found)| (found - mean(last, SPAN)).norm() < 1e-4));
        }
        assert_eq!(whole.values()[22], 0.5);
    }
}
