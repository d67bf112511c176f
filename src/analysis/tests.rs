//! Each figure against its closed formula.

use std::f64::consts::TAU;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

use super::*;
use crate::Complex;
use crate::estimate::{Domain, Estimate, EstimateLayout};

const SPACING_HZ: f64 = 312.5e3;

/// 250 tones round a hole of three, of which every `comb`-th is present.
fn tones(transmitters: u32, comb: i32) -> Arc<EstimateLayout> {
    let tones = (-126..=126).filter(|tone: &i32| tone.abs() > 1);
    let shares = tones.clone().map(|tone| if tone % comb == 0 { 1.0 } else { f32::INFINITY });
    Arc::new(EstimateLayout {
        axis: tones.map(|tone| f64::from(tone) * SPACING_HZ).collect(),
        transmitters: (0..transmitters).collect(),
        profile: shares.collect::<Vec<_>>().repeat(transmitters as usize),
        ..EstimateLayout::default()
    })
}

fn response(layout: &EstimateLayout, paths: &[(f64, Complex)]) -> Vec<Complex> {
    let path = |hz: f64, &(delay_s, gain): &(f64, Complex)| {
        gain * Complex::cis((-TAU * hz * delay_s) as f32)
    };
    let tone = |(&hz, share): (&f64, &f32)| {
        paths.iter().filter(|_| share.is_finite()).map(|each| path(hz, each)).sum()
    };
    layout.axis.iter().zip(&layout.profile).map(tone).collect()
}

fn noise(rng: &mut Rng, count: usize, variance: f32) -> Vec<Complex> {
    let mut part = || rng.sample::<f32, _>(StandardNormal) * (variance / 2.0).sqrt();
    (0..count).map(|_| Complex::new(part(), part())).collect()
}

fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value:e} is not {expected:e}");
}

#[test]
fn two_paths_have_the_spread_of_their_formula() {
    for comb in [1, 4] {
        let layout = tones(1, comb);
        let link = response(&layout, &[(13e-9, Complex::ONE), (93e-9, Complex::I * 0.5)]);
        let impulse = DelayTransform::new(&layout).apply(&link, 0, 0.0);
        let delays = impulse.delays().unwrap();
        assert_near(delays.peak_s, 13e-9, 0.1e-9);
        // Δτ √(p₁ p₂) / (p₁ + p₂)
        assert_near(delays.spread_s, 80e-9 * 0.5 / 1.25, 0.5e-9);
        assert_near(impulse.power.iter().copied().fold(0.0, f32::max).into(), 1.0, 0.03);
    }
}

#[test]
fn a_lone_path_has_no_spread() {
    let layout = tones(1, 1);
    let link = response(&layout, &[(-21e-9, Complex::ONE)]);
    let delays = DelayTransform::new(&layout).apply(&link, 0, 0.0).delays().unwrap();
    assert_near(delays.peak_s, -21e-9, 0.05e-9);
    assert_near(delays.spread_s, 0.0, 0.7e-9);
}

#[test]
fn noise_has_the_stated_floor_and_no_delay() {
    let (layout, mut rng, mut ratio) = (tones(1, 1), Rng::seed_from_u64(1), 0.0);
    let mut transform = DelayTransform::new(&layout);
    for _ in 0..200 {
        let impulse = transform.apply(&noise(&mut rng, 250, 0.01), 0, 0.01);
        assert!(impulse.delays().is_none());
        ratio += impulse.power.iter().sum::<f32>() / impulse.power.len() as f32 / impulse.noise;
    }
    assert_near(f64::from(ratio) / 200.0, 1.0, 0.03);
}

#[test]
fn error_that_lies_in_a_window_of_delays_raises_the_floor_there() {
    let (layout, mut rng) = (tones(1, 1), Rng::seed_from_u64(3));
    let delays_s = (0..25).map(|path| f64::from(path) / (253.0 * SPACING_HZ));
    let link =
        response(&layout, &delays_s.zip(noise(&mut rng, 25, 1.0 / 25.0)).collect::<Vec<_>>());
    // A Hann window has a noise bandwidth of 1.5 tones, and the error has a tenth of the delays.
    let floor = DelayTransform::new(&layout).apply(&link, 0, 1.0).noise;
    assert_near(f64::from(floor) / (1.5 / 250.0 * 10.0), 1.0, 0.25);
}

#[test]
fn taps_keep_their_delays_and_their_energy() {
    let layout = Arc::new(EstimateLayout {
        domain: Domain::Delay,
        axis: (0..8).map(|tap| f64::from(tap) * 5e-9).collect(),
        transmitters: vec![0],
        profile: vec![1.0; 8],
        ..EstimateLayout::default()
    });
    let h = [0.0, 2.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0].map(Complex::from).to_vec();
    let delays = DelayTransform::new(&layout).apply(&h, 0, 1e-6).delays().unwrap();
    assert_near(delays.peak_s, 5e-9, 1e-15);
    assert_near(delays.spread_s, 20e-9 * 2.0 / 5.0, 1e-14);

    let taps = Estimate { layout: Arc::clone(&layout), receivers: 1, h, variance: vec![0.5] };
    let tones = ToneTransform::new(&layout).apply(&taps);
    let expected = response(&tones.layout, &[(5e-9, 2.0.into()), (25e-9, Complex::ONE)]);
    assert!(tones.h.iter().zip(expected).all(|(h, expected)| (h - expected).norm() < 1e-4));
    assert_near(tones.link_power(0, 0), 5.0, 1e-5);
    assert_eq!(tones.variance, [4.0]);
}

#[test]
fn a_known_matrix_has_its_singular_values_and_capacities() {
    // [[2, j], [-j, 2]] has the singular values 3 and 1, and gives each receiver power 5.
    let (layout, two) = (tones(2, 4), Complex::from(2.0));
    let links = [two, Complex::I, -Complex::I, two].map(|gain| response(&layout, &[(0.0, gain)]));
    let estimate = Estimate { layout, receivers: 2, h: links.concat(), variance: vec![0.0; 4] };
    let values = SingularValues::of(&estimate, 30);
    assert!(values.gains.iter().all(|g| (g[0] - 9.0).abs() + (g[1] - 1.0).abs() < 1e-9));
    assert_near(values.capacity(5.0), (10.0f64 * 2.0).log2(), 1e-9);
    let level: f64 = (2.0 + 1.0 / 9.0 + 1.0) / 2.0;
    assert_near(values.water_filled_capacity(5.0), (level * 9.0 * level).log2(), 1e-9);
    // With little power, the weak mode stays dry.
    assert_near(values.water_filled_capacity(0.5), (1.0f64 + 2.0 * 0.9).log2(), 1e-9);
}

#[test]
fn a_moving_path_shows_at_its_doppler_despite_uneven_frames_and_random_timing() {
    let (layout, mut rng, doppler_hz) = (tones(1, 1), Rng::seed_from_u64(2), -137.0);
    let times_s: Vec<f64> =
        (0..200).map(|n| (f64::from(n) + rng.random_range(0.0..0.9)) * 1e-3).collect();
    let mut steadier = Steadier::new(&layout);
    let mut steadied = |time_s: &f64| {
        let (late_s, phase) =
            (rng.random_range(-40e-9..40e-9), Complex::cis(rng.random_range(0.0..7.0)));
        let moving = Complex::from_polar(0.1, (TAU * doppler_hz * time_s) as f32);
        let h = response(&layout, &[(late_s, phase), (late_s + 70e-9, phase * moving)]);
        let estimate =
            Estimate { layout: Arc::clone(&layout), receivers: 1, h, variance: vec![0.0] };
        estimate.h[40] * steadier.fit(&estimate)[40]
    };
    let mut series: Vec<Complex> = times_s.iter().map(&mut steadied).collect();
    let frequencies_hz = DopplerTransform::frequencies_hz(&times_s, 512);
    let mut power = vec![0.0; frequencies_hz.len()];
    DopplerTransform::new(&times_s, &frequencies_hz).add(&mut series, &mut power);

    let peak = (0..power.len()).max_by(|&a, &b| power[a].total_cmp(&power[b])).unwrap();
    assert_near(frequencies_hz[peak], doppler_hz, 1.3);
    assert_near(power[peak].into(), 0.01, 0.001);
    let mut far =
        power.iter().zip(&frequencies_hz).filter(|(_, hz)| (*hz - doppler_hz).abs() > 15.0);
    assert!(far.all(|(&power, _)| power < 0.001));
}

#[test]
fn a_few_frames_give_no_doppler_spectrum() {
    assert!(DopplerTransform::frequencies_hz(&[0.0, 1.0, 2.0], 512).is_empty());
    assert!(DopplerTransform::frequencies_hz(&[1.0; 20], 512).is_empty());
}
