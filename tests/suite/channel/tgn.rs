//! The TGn models and the moving reflector against theory.

use std::f64::consts::{PI, SQRT_2, TAU};

use num_complex::Complex64;
use pilotwave::channel::{Channel, Medium, Pace, Reflector, Tgn, TgnProfile, Timeline};

fn tgn(profile: TgnProfile) -> Tgn {
    let mut tgn = Tgn::default();
    tgn.profile = profile;
    tgn
}

fn every(interval_s: f64) -> Pace {
    let mut pace = Pace::default();
    pace.interval_s = interval_s;
    pace
}

/// The mean of `figure` over `count` seeds.
fn mean(tgn: &Tgn, count: u64, figure: impl Fn(Timeline) -> Complex64) -> Complex64 {
    let sum: Complex64 = (0..count).map(|seed| figure(tgn.timeline(2, 2, seed).unwrap())).sum();
    sum / count as f64
}

/// The mean of `value` from `-end` to `end`, weighted by `density`.
fn integral(end: f64, density: impl Fn(f64) -> f64, value: impl Fn(f64) -> Complex64) -> Complex64 {
    let points = || (-2000..2000).map(|i| (f64::from(i) + 0.5) / 2000.0 * end);
    points().map(|x| density(x) * value(x)).sum::<Complex64>() / points().map(&density).sum::<f64>()
}

#[test]
fn each_profile_has_unit_power_and_its_delay_spread() {
    use TgnProfile::*;
    for (profile, spread_ns) in [(B, 15.6), (C, 33.4), (D, 50.2), (E, 99.0), (F, 148.8)] {
        let mut moments = [0.0; 3];
        for seed in 0..500 {
            let timeline = tgn(profile).timeline(4, 1, seed).unwrap();
            for path in (0..4).flat_map(|rx| timeline.first().paths(rx, 0)) {
                for (order, moment) in (0..).zip(&mut moments) {
                    *moment += path.gain.norm_sqr() * (path.delay_s * 1e9).powi(order) / 2000.0;
                }
            }
        }
        let found_ns = (moments[2] / moments[0] - (moments[1] / moments[0]).powi(2)).sqrt();
        println!("{profile:?}: power {:.3}, spread {found_ns:.1} ns", moments[0]);
        assert!((moments[0] - 1.0).abs() < 0.06 && (found_ns / spread_ns - 1.0).abs() < 0.04);
    }
}

#[test]
fn antennas_correlate_as_the_laplacian_spectrum_says() {
    // The first tap of model B has one cluster, and 1 / 2.334 of the power.
    let mut model = tgn(TgnProfile::B);
    model.spacings = [1.0, 0.5];
    let theory = |mean_deg: f64, spacing: f64| {
        let density = |x: f64| (-SQRT_2 * x.abs() / 14.4f64.to_radians()).exp();
        integral(PI, density, |x| Complex64::cis(TAU * spacing * (x + mean_deg.to_radians()).sin()))
    };
    let product = |rx, tx| {
        mean(&model, 2000, |t| {
            t.first().paths(rx, tx)[0].gain * t.first().paths(0, 0)[0].gain.conj()
        })
    };
    let (power, receive, transmit) = (product(0, 0), theory(4.3, 0.5), theory(225.1, 1.0));
    for (rx, tx, expected) in [(1, 0, receive), (0, 1, transmit), (1, 1, receive * transmit)] {
        let found = product(rx, tx) / power;
        assert!((found - expected).norm() < 0.05, "{found} is not {expected}");
    }
}

#[test]
fn fading_has_the_bell_shaped_spectrum() {
    let (model, spread_hz) = (tgn(TgnProfile::B), 1.2 / 3.6 * 5.25e9 / 299_792_458.0);
    for lag_s in [0.01, 0.03, 0.06, 0.15] {
        let found = mean(&model, 1500, |timeline| {
            let timeline = timeline.with_pace(every(lag_s));
            let (before, after) = (timeline.truth(0), timeline.truth(1));
            let pairs = before.paths(0, 0).iter().zip(after.paths(0, 0));
            pairs.map(|(a, b)| b.gain * a.gain.conj()).sum()
        });
        let bell = |hz: f64| 1.0 / (1.0 + 9.0 * (hz / spread_hz).powi(2));
        let expected = integral(5.0 * spread_hz, bell, |hz| Complex64::cis(TAU * hz * lag_s));
        assert!((found - expected).norm() < 0.05, "{found} is not {expected} at {lag_s} s");
    }
}

#[test]
fn the_first_tap_has_the_rice_factor() {
    let mut model = tgn(TgnProfile::D);
    assert_eq!(model.profile.rice_factor_db(10.0), None);
    model.rice_factor_db = model.profile.rice_factor_db(9.0);
    let steady = mean(&model, 1500, |t| t.first().paths(0, 0)[0].gain).norm_sqr();
    let power = mean(&model, 1500, |t| t.first().paths(0, 0)[0].gain.norm_sqr().into()).re;
    assert!((10.0 * (steady / (power - steady)).log10() - 3.0).abs() < 0.4);
}

#[test]
fn a_reflector_turns_at_twice_its_speed_over_the_wavelength() {
    let mut reflector = Reflector::default();
    (reflector.speed_m_per_s, reflector.carrier_hz) = (1.5, 2.997_924_58e9);
    let still = Timeline::fixed(Channel::ideal(Medium::Radio, 1, 1)).with_pace(every(1e-3));
    let timeline = still.with_reflector(reflector, 1);
    let [before, after] = [3, 4].map(|frame| timeline.truth(frame).response(0, 0, 1e6) - 1.0);
    assert!((after / before - Complex64::cis(TAU * 30.0 * 1e-3)).norm() < 1e-9);
    assert!((before.norm_sqr() - 0.1).abs() < 1e-9);
}

#[test]
fn jitter_is_uniform_and_common_to_the_links() {
    let timeline = Timeline::fixed(Channel::ideal(Medium::Radio, 2, 2)).with_jitter(50e-9, TAU, 1);
    let (mut delay_s, mut gain) = (0.0, Complex64::ZERO);
    for truth in (0..2000).map(|frame| timeline.truth(frame)) {
        assert_eq!(truth.paths(0, 0), truth.paths(1, 1));
        delay_s += truth.paths(0, 0)[0].delay_s / 2000.0;
        gain += truth.paths(0, 0)[0].gain / 2000.0;
    }
    assert!((delay_s - 25e-9).abs() < 1e-9 && gain.norm() < 0.06, "{delay_s} {gain}");
}
