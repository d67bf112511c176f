//! The error of `locate` all over the 64-light hall. `HALL_ROUNDS=8` tries eight times the places.

use std::f64::consts::TAU;

use nalgebra::{Matrix5, Vector3, Vector5};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;
use serde_json::Value;

use super::{Desk, error_m, indices, list, number, numbers, quantile};

/// A black pole: where it stands, and its radius.
type Pole = ([f64; 2], f64);
const PILLAR: Pole = ([8.0, 8.0], 0.3);

struct Trial {
    truth: [f64; 3],
    /// Null if it was given no position, which counts as an infinite error.
    found: Value,
    poles: Vec<Pole>,
    /// The places of all detectors of its run, over which the SNR is a mean.
    company: Vec<[f64; 3]>,
}

fn lamp(index: usize) -> Vector3<f64> {
    Vector3::new((index % 8) as f64 * 2.0 + 1.0, (index / 8) as f64 * 2.0 + 1.0, 6.0)
}

fn is_shaded(at: [f64; 3], index: usize, poles: &[Pole]) -> bool {
    let way = (lamp(index) - Vector3::from(at)).xy();
    poles.iter().any(|&([x, y], radius)| {
        let to = Vector3::new(x - at[0], y - at[1], 0.0).xy();
        (to - way * (to.dot(&way) / way.norm_squared()).clamp(0.0, 1.0)).norm() < radius
    })
}

/// Sounds `runs` halls of `count` detectors each, at random places at least 20 cm from a wall.
/// With `shaded`, a pole beside each detector hides a quarter of its compass.
fn trials(seed: u64, (runs, count): (u64, usize), shaded: bool, settings: &str) -> Vec<Trial> {
    let rounds = std::env::var("HALL_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    let (desk, mut trials) = (Desk::new(), Vec::new());
    let hall = String::from_utf8(desk.read("hall-64.toml")).unwrap();
    let head = &hall[..hall.find("[[detector]]").unwrap()];
    let tail = &hall[hall.find("[channel]").unwrap()..];
    for seed in (seed * 1000..).take((runs * rounds) as usize) {
        let (mut random, mut places, mut poles) =
            (Random::seed_from_u64(seed), Vec::new(), vec![PILLAR]);
        while places.len() < count {
            let at = [0.2..15.8, 0.2..15.8, 0.5..2.0].map(|range| random.random_range(range));
            let is_free = |&([x, y], radius): &Pole| (at[0] - x).hypot(at[1] - y) > radius + 0.3;
            if poles.iter().all(is_free) {
                let (sin, cos) = (TAU * random.random::<f64>()).sin_cos();
                poles.extend(shaded.then_some(([at[0] + 0.14 * cos, at[1] + 0.14 * sin], 0.1)));
                places.push(at);
            }
        }
        let mut config = [head, tail].concat();
        for (at, radius) in &poles[1..] {
            config +=
                &format!("[[channel.body]]\nposition = {at:?}\nradius = {radius}\nheight = 6\n");
        }
        places.iter().for_each(|at| config += &format!("[[detector]]\nposition = {at:?}\n"));
        desk.write("random.toml", config);
        let one = "--set waveform.frames=1 -o run --force";
        desk.summary(&format!("loopback random.toml --seed {seed} {one} {settings}"));
        let found = desk.json("locate run");
        assert_eq!(found["led_bandwidth_hz"].is_null(), !settings.contains("led_bandwidth"));
        for (rx, &truth) in places.iter().enumerate() {
            let found = list(&found["positions"]).iter().find(|one| one["detector"] == rx);
            trials.push(Trial {
                truth,
                found: found.cloned().unwrap_or_default(),
                poles: poles.clone(),
                company: places.clone(),
            });
        }
    }
    trials
}

fn is_placed(trial: &&Trial) -> bool {
    !trial.found.is_null()
}

/// Prints and returns the median error, the 95th percentile, and the share inside the ellipse.
fn figures(name: &str, trials: &[Trial]) -> [f64; 3] {
    let errors: Vec<_> = trials.iter().map(|one| error_m(&one.found, one.truth)).collect();
    let is_inside = |Trial { truth, found, .. }: &&Trial| {
        let (at, ellipse) = (numbers(&found["position"]), &found["ellipse"]);
        let (x, y) = (truth[0] - at[0], truth[1] - at[1]);
        let (sin, cos) = number(&ellipse["angle_deg"]).to_radians().sin_cos();
        let along = (x * cos + y * sin) / number(&ellipse["semi_major_m"]);
        along.hypot((y * cos - x * sin) / number(&ellipse["semi_minor_m"])) < 1.0
    };
    let inside =
        trials.iter().filter(is_placed).filter(is_inside).count() as f64 / trials.len() as f64;
    let [median, most, worst] = [0.5, 0.95, 1.0].map(|share| quantile(&errors, share));
    let count = format!("{} of {}", trials.iter().filter(is_placed).count(), trials.len());
    println!(
        "{name}: {count} places, {:.2?} cm, {inside:.3} inside",
        [median, most, worst].map(|m| m * 100.0)
    );
    [median, most, inside]
}

#[test]
fn positions_and_their_ellipses_hold_among_reflections() {
    let [median, most, inside] = figures("hall", &trials(1, (4, 32), false, ""));
    assert!(median < 0.03 && most < 0.1 && (0.9..=0.99).contains(&inside));
}

#[test]
fn a_quarter_of_the_links_may_be_blocked_and_those_are_named() {
    let trials = trials(2, (2, 8), true, "");
    let (mut shaded, mut used, mut named, mut wrongly) = (0, 0, 0, 0);
    for Trial { truth, found, poles, .. } in trials.iter().filter(is_placed) {
        let left_out = found["left_out"].as_object().unwrap().values().flat_map(indices);
        let (left_out, blocked): (Vec<_>, _) =
            (left_out.collect(), indices(&found["left_out"]["blocked"]));
        for index in 0..64 {
            let is_shaded = is_shaded(*truth, index, poles);
            shaded += usize::from(is_shaded);
            used += usize::from(is_shaded && !left_out.contains(&index));
            *(if is_shaded { &mut named } else { &mut wrongly }) +=
                usize::from(blocked.contains(&index));
        }
    }
    let links = 64 * trials.iter().filter(is_placed).count();
    println!("{shaded} of {links} shaded: {used} used, {named} named; {wrongly} wrongly named");
    assert!(figures("blocked", &trials)[0] < 0.05);
    assert!(shaded * 100 > links * 23 && used * 20 <= shaded);
    assert!(named * 2 > shaded && wrongly * 50 < links);
}

#[test]
fn taps_slow_leds_and_least_squares_give_positions_too() {
    let pm = "--set waveform={phy=\"pm\",frames=1}";
    for (name, settings) in [
        ("pm", pm.to_owned()),
        ("pm, 2 samples a chip", format!("{pm} --set waveform.samples_per_chip=2")),
        ("20 MHz LEDs", "--set channel.led_bandwidth=20MHz".into()),
        ("least squares", "--set estimate.method=ls".into()),
    ] {
        let [median, _, inside] = figures(name, &trials(3, (1, 10), false, &settings));
        assert!(median < 0.03 && inside > 0.65, "{name}");
    }
}

/// The Cramér-Rao bound on the squared error, from links whose delays show over a band of this RMS
/// width. The clock and the receiver's gain are unknown.
fn bound_m2(Trial { truth, poles, company, .. }: &Trial, band_hz: f64) -> f64 {
    let gain = |at: [f64; 3], index: usize| {
        let way = lamp(index) - Vector3::from(at);
        if is_shaded(at, index, poles) { 0.0 } else { way.z.powi(3) / way.norm().powi(5) }
    };
    let powers = company.iter().flat_map(|&at| (0..64).map(move |index| gain(at, index).powi(2)));
    // 30 dB, and the bodies of 8 symbols of 1024 samples.
    let noise = powers.sum::<f64>() / company.len() as f64 / 1e3 / 8192.0;
    let mut information = Matrix5::zeros();
    for index in 0..64 {
        let way = Vector3::from(*truth) - lamp(index);
        let (unit, slope) =
            (way.normalize(), Vector3::z() * 3.0 / way.z - way * 5.0 / way.norm_squared());
        let delay =
            Vector5::new(unit.x, unit.y, unit.z, 1.0, 0.0) * (TAU * band_hz / 299_792_458.0);
        let level = Vector5::new(slope.x, slope.y, slope.z, 0.0, 1.0);
        let weight = 2.0 * gain(*truth, index).powi(2) / noise;
        information += (delay * delay.transpose() + level * level.transpose()) * weight;
    }
    information.try_inverse().unwrap().fixed_view::<3, 3>(0, 0).trace()
}

#[test]
fn without_reflections_the_error_is_near_the_cramer_rao_bound() {
    let black =
        ["wall", "floor", "ceiling"].map(|part| format!("--set channel.{part}_reflectance=0"));
    let trials = trials(4, (1, 40), false, &black.join(" "));
    figures("black", &trials);
    let rms_mm = |of: &dyn Fn(&Trial) -> f64| {
        (trials.iter().map(of).sum::<f64>() / trials.len() as f64).sqrt() * 1e3
    };
    let error = rms_mm(&|one| error_m(&one.found, one.truth).powi(2));
    // With a phase of its own a link shows the band about its middle, and otherwise about 0 Hz.
    let [free, shared] = [57.1e6, 116.1e6].map(|band_hz| rms_mm(&|one| bound_m2(one, band_hz)));
    println!("RMS {error:.2} mm; bounds {free:.2} mm, and {shared:.2} mm with known phases");
    assert!(error > 0.8 * free && error < 2.5 * free);
}
