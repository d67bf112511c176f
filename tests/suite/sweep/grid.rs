//! A user's own pilots.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::{Desk, assert_near, db, desk, number};

/// Those of the HB-PHY at 50 MHz.
const TONES: usize = 245;
const OWN: &str = "flat.toml --set waveform.pilot_grid=own.npy";

fn npy(kind: &str, is_fortran: bool, shape: [usize; 3], bytes: &[u8]) -> Vec<u8> {
    let ([a, b, c], order) = (shape, if is_fortran { "True" } else { "False" });
    let header =
        format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': ({a}, {b}, {c}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), bytes].concat()
}

fn pairs(bytes: &[u8]) -> Vec<[f32; 2]> {
    bytes.chunks(8).map(bytemuck::pod_read_unaligned).collect()
}

/// Writes `own.npy` with `value(transmitter, symbol, tone)`, and a random phase on each tone.
fn write_grid(
    desk: &Desk,
    shape: [usize; 3],
    mut value: impl FnMut(usize, usize, usize) -> Complex64,
) {
    let ([count, symbols, tones], mut random) = (shape, Random::seed_from_u64(1));
    let turns: Vec<_> = (0..tones).map(|_| Complex64::cis(TAU * random.random::<f64>())).collect();
    let entry =
        |i: usize| value(i / tones / symbols, i / tones % symbols, i % tones) * turns[i % tones];
    let values: Vec<Complex64> = (0..count * symbols * tones).map(entry).collect();
    desk.write("own.npy", npy("<c16", false, shape, bytemuck::cast_slice(&values)));
}

#[test]
fn the_standard_pilots_come_back_from_their_file() {
    let desk = desk();
    for config in [
        "flat.toml --set waveform.pilot_symbols=4",
        "flat.toml --set waveform.signal=intensity --set waveform.clock_scale=0.5",
        "he-sounding.toml --set waveform.bandwidth=20MHz --set waveform.ltf=2x --set waveform.guard=",
        "edmg-sounding.toml",
    ] {
        let standard = format!("{config} --set waveform.frames=2 --force");
        let own = format!("{standard} --set waveform.pilot_grid=own.npy");
        desk.run(&format!("pilots {standard} -o own.npy"), 0);
        let [sent, resent] =
            [&standard, &own].map(|line| desk.run(&format!("tx {line} -o - -q"), 0).stdout);
        let is_near = |(a, b): ([f32; 2], [f32; 2])| (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-5;
        assert!(
            sent.len() == resent.len() && pairs(&sent).into_iter().zip(pairs(&resent)).all(is_near),
            "{config}"
        );
        let [first, second] = [&standard, &own].map(|line| desk.json(&format!("loopback {line}")));
        assert_near(number(&second["nmse_db"]), number(&first["nmse_db"]), 0.05);
        let design = &desk.json(&format!("check {own}"))["design"];
        assert!(
            design["is_solved_by_tone"] == false && number(&design["noise_gain_db"]) < 0.01,
            "{design}"
        );
    }
}

/// Two covers of correlation ρ cost `1 / (1 - ρ²)`.
#[test]
fn covers_that_are_not_orthogonal_cost_what_theory_says() {
    let (desk, angle) = (desk(), TAU / 6.0);
    let own = format!("{OWN} --set ofe_grid.columns=2 --set waveform.frames=20");
    write_grid(&desk, [2, 2, TONES], |tx, symbol, _| Complex64::cis(angle * (tx * symbol) as f64));
    let (check, run) = (desk.json(&format!("check {own}")), desk.json(&format!("loopback {own}")));
    let correlation = (angle / 2.0).cos();
    let gain_db = -db(1.0 - correlation.powi(2));
    assert_near(number(&check["design"]["noise_gain_db"]), gain_db, 0.001);
    // On a flat channel the two add up to 2 + 2 Re ρ times the power of one.
    let received = 2.0 + 1.0 + angle.cos();
    let expected_db = db(received * TONES as f64 / 512.0) - 20.0 + gain_db;
    assert_near(number(&run["ls_bound_db"]), expected_db, 0.001);
    assert_near(number(&run["nmse_db"]), expected_db, 0.3);
    assert_near(number(&run["reported_nmse_db"]), expected_db, 0.5);
    assert_near(number(&check["design"]["overhead"]), 576.0 / (576.0 + 14.0 * 256.0 + 960.0), 1e-9);
}

#[test]
fn a_grid_that_does_not_factor_is_solved_tone_by_tone() {
    let (desk, mut random) = (desk(), Random::seed_from_u64(2));
    for (config, shape) in [
        ("flat.toml --set channel.model=multipath --set waveform.payload_bytes=40", [4, 8, TONES]),
        ("he-sounding.toml --set waveform.bandwidth=20MHz --set channel.cfo=0", [4, 4, 242]),
        ("edmg-sounding.toml --set waveform.streams=2", [2, 2, 1608]),
    ] {
        // A transform across the symbols whose rows move from tone to tone, and a random part.
        write_grid(&desk, shape, |tx, symbol, tone| {
            let turns = ((tx + tone) * symbol) as f64 / shape[1] as f64;
            Complex64::cis(TAU * turns) + Complex64::from_polar(0.4, TAU * random.random::<f64>())
        });
        let own = format!("{config} --set waveform.pilot_grid=own.npy --set waveform.frames=6");
        assert_eq!(desk.json(&format!("check {own}"))["design"]["is_solved_by_tone"], true);
        let [plain, smoothed] =
            ["ls", "auto"].map(|m| desk.json(&format!("loopback {own} --set estimate.method={m}")));
        let bound_db = number(&plain["ls_bound_db"]);
        assert_near(number(&plain["nmse_db"]), bound_db, 0.6);
        assert_near(number(&plain["reported_nmse_db"]), bound_db, 0.8);
        assert!(number(&smoothed["nmse_db"]) < bound_db - 2.0, "{smoothed}");
        assert_near(number(&smoothed["reported_nmse_db"]), number(&smoothed["nmse_db"]), 1.5);
        assert!(smoothed["frame_errors"].as_u64().is_none_or(|errors| errors == 0));
    }
}

/// The samples that `tx` writes are transformed here, so a fault at both ends cannot hide.
#[test]
fn tx_sends_the_grid_and_rx_separates_it() {
    let desk = desk();
    // In Fortran's order: each transmitter has a symbol to itself, with its own pattern of signs.
    let sign = |tx: usize, symbol: usize, tone: usize| {
        i8::from(tx == symbol) * [1, -1][tone * (tone + tx) / 7 % 2]
    };
    let bytes: Vec<u8> =
        (0..16 * TONES).map(|i| sign(i % 4, i / 4 % 4, i / 16).cast_unsigned()).collect();
    desk.write("own.npy", npy("|i1", true, [4, 4, TONES], &bytes));
    desk.run(&format!("tx {OWN} -o air"), 0);
    let samples = pairs(&desk.read("air.sigmf-data"));
    let (start, amplitude) = (250 + 14 * 256 + 960, 0.15 * (4.0 / TONES as f64).sqrt());
    for (tx, symbol, tone) in (0..16 * TONES).step_by(13).map(|i| (i % 4, i / 4 % 4, i / 16)) {
        let term = |n: usize| {
            let [re, im] = samples[(start + symbol * 288 + 32 + n) * 4 + tx].map(f64::from);
            Complex64::new(re, im)
                * Complex64::cis(-TAU * (tone as f64 + 11.0 - 128.0) * n as f64 / 256.0)
        };
        let sent = (0..256).map(term).sum::<Complex64>() / 256.0;
        assert!(
            (sent - amplitude * f64::from(sign(tx, symbol, tone))).norm() < 1e-5,
            "{tx} {symbol} {tone}: {sent}"
        );
    }

    // Each channel of the capture holds one transmitter, so the matrix is diagonal.
    desk.run(&format!("rx air --config {OWN} -o run"), 0);
    let set = std::fs::read_dir(desk.path("run/sets")).unwrap().next().unwrap().unwrap().path();
    let h = pairs(&std::fs::read(set.join("h.npy")).unwrap()[128..]);
    assert_eq!(h.len(), 4 * 16 * TONES);
    for (entry, [re, im]) in h.into_iter().enumerate() {
        assert_near(re.hypot(im).into(), f64::from((entry / TONES % 16).is_multiple_of(5)), 0.02);
    }
}

#[test]
fn check_names_the_transmitters_that_collide_and_the_peak() {
    let (desk, check) = (desk(), format!("check {OWN}"));
    let hadamard = |row: usize, symbol: usize| {
        Complex64::from([1.0, -1.0][(row & symbol).count_ones() as usize % 2])
    };
    write_grid(&desk, [4, 4, TONES], |tx, symbol, tone| {
        hadamard(if tx == 3 && tone >= 240 { 1 } else { tx }, symbol)
    });
    desk.refuses(&check, 2, "transmitters 1, 3 collide on 5 of its tones, from column 240;");
    write_grid(&desk, [4, 2, TONES], |tx, symbol, _| Complex64::cis((tx * symbol) as f64));
    desk.refuses(&check, 2, "transmitters 0, 1, 2, 3 collide on 245");

    // Tones in phase add up to a peak of as many times the mean as there are tones.
    let ones: Vec<f64> =
        (0..16 * TONES).map(|i| hadamard(i / TONES / 4, i / TONES % 4).re).collect();
    desk.write("own.npy", npy("<f8", false, [4, 4, TONES], bytemuck::cast_slice(&ones)));
    let figures = desk.json(&check);
    assert_near(number(&figures["design"]["peak_to_average_db"]), db(TONES as f64), 0.01);
    assert!(figures["warnings"].to_string().contains("over full scale"));
    assert!(desk.summary(&check).contains("separable by orthogonal covers"));

    write_grid(&desk, [4, 2, TONES], |tx, _, tone| f64::from(tone / 60 == tx).into());
    let warnings =
        desk.json(&format!("{check} --set estimate.method=auto"))["warnings"].to_string();
    assert!(warnings.contains("transmitter 0 has no pilot on 185 tones"), "{warnings}");
}

#[test]
fn a_grid_that_cannot_be_sent_is_refused_with_its_cause() {
    let (desk, check) = (desk(), format!("check {OWN}"));
    for (file, cause) in [
        (b"tone,value\n".to_vec(), "numpy.save"),
        (npy("<c8", false, [4, 4, 256], &[]), "is [4, 4, 245]"),
        (npy("<c8", false, [4, 3, TONES], &[]), "cannot announce 3"),
        (npy("<c8", false, [4, 4, TONES], &[0; 800]), "numpy.save"),
        (npy("|O", false, [4, 4, TONES], &[]), "astype(complex)"),
        (npy("<f4", false, [4, 4, TONES], &[0; 64 * TONES]), "all zero"),
        (npy("<f4", false, [4, 4, TONES], &[0xff; 64 * TONES]), "not all finite"),
    ] {
        desk.write("own.npy", file);
        desk.refuses(&check, 2, cause);
    }
    write_grid(&desk, [4, 4, TONES], |tx, symbol, _| f64::from(tx == symbol && tx != 2).into());
    desk.refuses(&check, 2, "transmitter 2 is measured on 0 tones");
    for config in ["pm-ceiling.toml", "he-uplink.toml", "he-ofdma.toml"] {
        desk.refuses(&check.replace("flat.toml", config), 2, "no field of tones");
    }
    write_grid(&desk, [1, 1, 242], |_, _, _| Complex64::ONE);
    desk.write("he.toml", "waveform = { phy = 'he', ltf = '2x' }");
    desk.refuses(&check.replace("flat.toml", "he.toml"), 2, "hold one tone in 2");
}
