//! `channel`: a measured run, replayed.

use std::fs;

use pilotwave::Complex;
use serde_json::json;

use super::Bench;
use crate::sensing::misfit_db;

/// Measures a config's channel, replays the export without noise, and returns the errors of both
/// runs' first estimates against the first truth.
fn errors_db(waveform: &str, snr_db: f64) -> [f64; 2] {
    let bench = Bench::new(&[]);
    let config = |channel: &str| format!("{waveform}\n[channel]\nreceivers = 2\n{channel}");
    bench.write("first.toml", config(&format!("model = 'multipath'\nsnr = {snr_db}")));
    bench.write("again.toml", config("path = 'room.json'\nsnr = 70"));
    bench.json("loopback first.toml -o first");
    let measured = &bench.json("export first --to channel --frames 0 -o room.json")["measured"];
    bench.json("loopback again.toml -o again");
    let bytes = fs::read(bench.path("first/truth.npy")).unwrap();
    let truth: Vec<Complex> = bytes[128..].chunks(8).map(bytemuck::pod_read_unaligned).collect();
    let estimate = |run| bench.open(run).estimate(measured["set"].as_str().unwrap(), 0).unwrap();
    let errors = ["first", "again"].map(|run| misfit_db(&estimate(run), &truth));
    println!("{waveform}\n{errors:.1?} {measured} {} bytes", bench.read("room.json").len());
    errors
}

#[test]
fn a_replayed_channel_is_as_near_the_first_truth_as_its_estimate_was() {
    let lamps =
        "ofe = [{ index = 1 }, { index = 4 }, { index = 5 }]\nwaveform = { frames = 1, phy = ";
    let waveforms = [
        format!("{lamps}'hb', bandwidth = '100 MHz' }}"),
        format!("{lamps}'hb', bandwidth = '50 MHz', signal = 'intensity' }}"),
        format!(
            "estimate = {{ method = 'ls' }}\n{lamps}'hb', comb_spacing = 8, pilot_symbols = 2 }}"
        ),
        format!("{lamps}'pm' }}"),
        "waveform = { frames = 1, phy = 'he', streams = 2, bandwidth = '20 MHz' }".into(),
        "waveform = { frames = 1, phy = 'he', streams = 2, bandwidth = '80 MHz', ltf = '2x' }"
            .into(),
    ];
    for [first_db, again_db] in waveforms.map(|waveform| errors_db(&waveform, 25.0)) {
        assert!(first_db < -22.0 && again_db < first_db + 2.0, "{first_db} {again_db}");
    }
}

#[test]
fn complex_taps_are_checked() {
    let bench = Bench::new(&[]);
    bench.write("c.toml", "waveform = { phy = 'he', streams = 1 }\nchannel = { path = 'c.json' }");
    let write = |imaginary: &[f64]| {
        let link = json!({ "tx": 0, "rx": 0, "h": [0.0, -0.5], "imaginary": imaginary });
        bench.write("c.json", json!({ "tap_spacing_ns": 50, "links": [link] }).to_string());
    };
    write(&[1.0]);
    bench.refuses("check c.toml", 2, "two lengths");
    write(&[1e7, 0.0]);
    bench.refuses("check c.toml", 2, "above 1e6");
    write(&[1.0, 0.0]);
    let channel = pilotwave::channel::Channel::from_file(&bench.path("c.json")).unwrap();
    // At 5 MHz the second tap has turned back by a quarter.
    assert!((channel.response(0, 0, 5e6) - num_complex::Complex64::new(0.0, 1.5)).norm() < 1e-9);
}
