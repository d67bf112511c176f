//! The refined estimates against what the channel is known to do.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pilotwave::estimate::Estimate;

use super::{db, rows, wide};
use crate::export::Bench;

const WIFI: &str = "waveform = { phy = 'he', bandwidth = '20 MHz', streams = 2, frames = 256 }
[channel]
model = 'multipath'
receivers = 2
snr = 20
timing_jitter = '300 ns'
phase_jitter = 360
";
const LIGHT: &str = "ofe = [{}, {}]
[channel]
model = 'multipath'
receivers = 2
snr = 20
timing_jitter = '100 ns'
[waveform]
frames = 64
";

/// The variance of an entry from row to row, and the one that the rows report, over their power.
fn scatter_db(rows: &[Estimate]) -> [f64; 2] {
    let (count, profile) = (rows.len() as f64, &rows[0].layout.profile);
    let (mut seen, mut reported, mut power) = (0.0, 0.0, 0.0);
    for entry in (0..rows[0].h.len()).filter(|entry| profile[entry % profile.len()].is_finite()) {
        let values = rows.iter().map(|row| wide(&row.h[entry]));
        let mean = values.clone().sum::<Complex64>() / count;
        seen += values.clone().map(|h| (h - mean).norm_sqr()).sum::<f64>() / (count - 1.0);
        power += values.map(|h| h.norm_sqr()).sum::<f64>() / count;
        let link = entry / rows[0].layout.axis.len();
        reported += rows.iter().map(|row| f64::from(row.variance[link])).sum::<f64>() / count;
    }
    [db(seen / power), db(reported / power)]
}

#[test]
fn aligned_frames_of_a_static_channel_differ_by_their_noise() {
    let configs = [
        WIFI.to_owned(),
        format!("estimate = {{ method = 'ls' }}\n{WIFI}"),
        format!("{LIGHT}phy = 'hb'\nbandwidth = '50 MHz'"),
    ];
    let figures = configs.map(|config| {
        let bench = Bench::new(&[]);
        bench.write("c.toml", config);
        let summary = bench.json("loopback c.toml --set waveform.frames=64 --align -o run");
        let [raw_db, _] = scatter_db(&rows(&bench.open("run"), 0));
        let [aligned_db, reported_db] = scatter_db(&rows(&bench.open("run/refined"), 0));
        [raw_db, aligned_db, reported_db, summary["nmse_db"].as_f64().unwrap()]
    });
    println!("raw, aligned, reported, true error: {figures:.2?}");
    for [raw_db, aligned_db, reported_db, error_db] in figures {
        assert!(raw_db > aligned_db + 6.0);
        assert!((aligned_db - error_db).abs() < 1.0 && aligned_db < reported_db + 1.0);
    }
}

#[test]
fn the_mean_of_n_frames_gains_ten_log_n_and_says_so() {
    let bench = Bench::new(&[]);
    bench.write("c.toml", WIFI);
    bench.json("loopback c.toml --align -o run");
    let single = scatter_db(&rows(&bench.open("run/refined"), 0));
    for count in [4_u32, 10] {
        let refined = bench.json(&format!("refine run --average {count} --force"));
        assert_eq!(refined["unused_rows"], 256 % count);
        let mean = scatter_db(&rows(&bench.open("run/refined"), 0));
        let [seen_db, reported_db] = [0, 1].map(|figure| single[figure] - mean[figure]);
        println!("{count}: {seen_db:.2} dB gained, {reported_db:.2} dB reported");
        assert!((seen_db - db(count.into())).abs() < 0.7);
        assert!((reported_db - db(count.into())).abs() < 0.1);
    }
    bench.json("refine run --average 4 --no-align -o blurred");
    assert!(scatter_db(&rows(&bench.open("blurred"), 0))[0] > -3.0);
}

#[test]
fn a_moving_reflector_shows_at_its_doppler_shift_and_its_delay() {
    let bench = Bench::new(&[]);
    let moving = "carrier = '5 GHz'\nreflector_speed = -1.5\nreflector_delay = '400 ns'";
    bench.write("c.toml", format!("{WIFI}{moving}\nframe_interval = '2 ms'"));
    bench.json("loopback c.toml --align --impulse -o run");
    let refined = bench.open("run/refined");
    let time_s = |line: serde_json::Value| line["estimates"][0]["time_s"].as_f64().unwrap();
    let times_s: Vec<f64> = refined.frames().unwrap().map(|line| time_s(line.unwrap())).collect();
    let powers = |rows: &[Estimate], hz: i32| {
        let turns = times_s.iter().map(|time_s| Complex64::cis(-TAU * f64::from(hz) * time_s));
        let turns: Vec<_> = turns.collect();
        let power = |entry| {
            let terms = rows.iter().zip(&turns).map(|(row, turn)| wide(&row.h[entry]) * turn);
            terms.sum::<Complex64>().norm_sqr()
        };
        (0..rows[0].layout.axis.len()).map(power).collect::<Vec<f64>>()
    };
    // The strongest shift, and how far it stands over the median.
    let peak = |rows: &[Estimate]| {
        let shifts = (-200..=200).filter(|hz: &i32| hz.abs() > 20);
        let mut all: Vec<(f64, i32)> =
            shifts.map(|hz| (powers(rows, hz).iter().sum(), hz)).collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0));
        (all[0].1, db(all[0].0 / all[all.len() / 2].0))
    };
    let (raw, aligned) = (peak(&rows(&bench.open("run"), 0)), peak(&rows(&refined, 0)));
    println!("raw {raw:.1?}, aligned {aligned:.1?}");
    // 2 x 1.5 m/s over 60 mm.
    assert_eq!(aligned.0, -50);
    assert!(aligned.1 > 25.0 && raw.1 < 15.0);

    let taps = rows(&refined, 1);
    let delay_s = |hz| {
        let all = powers(&taps, hz).into_iter().zip(&taps[0].layout.axis);
        *all.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    };
    let after_s = delay_s(-50) - delay_s(0);
    assert!((290e-9..460e-9).contains(&after_s), "{after_s}");
}

#[test]
fn an_impulse_response_gives_each_path_its_gain_and_has_the_variance_that_it_reports() {
    let bench = Bench::new(&[]);
    let link = r#"{"tx": 0, "rx": 0, "h": [1, 0, 0, 0], "imaginary": [0, 0, 0, 0.5]}"#;
    bench.write("c.json", format!(r#"{{"tap_spacing_ns": 100, "links": [{link}]}}"#));
    let waveform = "waveform = { phy = 'he', bandwidth = '20 MHz', streams = 1, frames = 40 }";
    bench.write("c.toml", format!("{waveform}\nchannel = {{ path = 'c.json', snr = 25 }}"));
    bench.json("loopback c.toml --set estimate.method=ls --align --impulse -o run");
    let (tones, taps) = (rows(&bench.open("run/refined"), 0), rows(&bench.open("run/refined"), 1));
    let (h, axis) = (&taps[0].h, &taps[0].layout.axis);
    let first = (0..h.len()).max_by(|&a, &b| h[a].norm().total_cmp(&h[b].norm())).unwrap();
    assert!((axis[first + 6] - axis[first] - 300e-9).abs() < 1e-12);
    assert!((h[first + 6] / h[first] - pilotwave::Complex::new(0.0, 0.5)).norm() < 0.05);
    // The phase too is that of the tones.
    let turned = tones[0].h.iter().zip(&tones[0].layout.axis);
    let gain: Complex64 =
        turned.map(|(h, hz)| wide(h) * Complex64::cis(TAU * hz * axis[first])).sum();
    assert!((wide(&h[first]) / gain * 242.0 - 1.0).norm() < 0.05);
    let [seen_db, reported_db] = scatter_db(&taps);
    assert!((seen_db - reported_db).abs() < 0.7, "{seen_db} {reported_db}");
}

#[test]
fn taps_are_aligned_too() {
    let bench = Bench::new(&[]);
    bench.write("c.toml", format!("{LIGHT}phy = 'pm'\nsamples_per_chip = 2"));
    bench.json("loopback c.toml --set waveform.frames=12 -o run");
    let raw = rows(&bench.open("run"), 0);
    // The receiver finds these frames' timing itself, so one row is moved by two taps and inverted.
    let (layout, row_bytes) = (&raw[0].layout, 8 * raw[0].h.len());
    let path = format!("run/sets/{}/h.npy", layout.name);
    let mut bytes = bench.read(&path);
    for link in bytes[128 + 5 * row_bytes..][..row_bytes].chunks_mut(8 * layout.axis.len()) {
        link.rotate_right(2 * 8);
        link.iter_mut().skip(3).step_by(4).for_each(|sign| *sign ^= 0x80);
    }
    bench.write(&path, bytes);
    bench.json("refine run --align");
    let refined = bench.open("run/refined");
    assert!(scatter_db(&rows(&refined, 0))[0] < scatter_db(&raw)[0] + 0.5);
    let line = refined.frames().unwrap().nth(5).unwrap().unwrap();
    let removed = |key: &str| line["sources"][0][key].as_f64().unwrap();
    assert!((removed("delay_s") / (layout.axis[2] - layout.axis[0]) - 1.0).abs() < 0.05);
    assert!(removed("phase_rad").cos() < -0.99);
}
