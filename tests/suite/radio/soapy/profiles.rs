//! Every kind of radio sounds every PHY that it can carry as well as a loopback does.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pilotwave::config::Config;
use serde_json::json;

use super::{bench, both, section};
use crate::radio::bench::number;

const FRAMES: usize = 400;

/// The waveform of `phy` for `count` transmitters, at 12.5 MS/s, or at 20 MS/s for HE.
fn waveform(phy: &str, count: usize) -> String {
    let keys = match phy {
        "he" => format!("phy = 'he'\nbandwidth = '20 MHz'\nstreams = {count}"),
        "hb" => "phy = 'hb'\nbandwidth = '50 MHz'\nclock_scale = 0.25".into(),
        "pm" => "phy = 'pm'\nocr = '50 MHz'\nclock_scale = 0.25".into(),
        "hb light" => {
            "phy = 'hb'\nbandwidth = '50 MHz'\nclock_scale = 0.125\nsignal = 'intensity'".into()
        }
        _ => "phy = 'pm'\nocr = '50 MHz'\nclock_scale = 0.25\nsignal = 'intensity'".into(),
    };
    format!("[waveform]\n{keys}\nframes = {FRAMES}\n[channel]\npath = 'air.json'\nsnr = '15 dB'\n")
}

/// The gains of a link at delays of 0, 1 and 2 of the radio's samples.
fn taps(rx: usize, tx: usize) -> [f64; 3] {
    if rx == tx { [0.5, 0.0, 0.15] } else { [0.0, 0.1 + 0.1 * rx as f64, 0.05] }
}

/// Sounds `size` x `size` links through the `radios` that have the given device arguments, and
/// through a file.
fn matches_the_loopback(phy: &str, size: usize, radios: &dyn Fn(&str) -> String) {
    let links = || (0..size * size).map(|link| (link / size, link % size));
    let bench = bench(&(waveform(phy, size) + &radios("")));
    let write_channel = |rate_hz: f64| {
        let links: Vec<_> =
            links().map(|(rx, tx)| json!({ "rx": rx, "tx": tx, "h": taps(rx, tx) })).collect();
        bench.write(
            "air.json",
            &json!({ "tap_spacing_ns": 1e9 / rate_hz, "links": links }).to_string(),
        );
    };

    // A first run tells the rate, the scale, and the phases that the oscillators take.
    write_channel(12.5e6);
    let radio = &bench.json("sound c.toml --set waveform.frames=1")["radio"];
    let (rate_hz, calls) = (number(&radio["rx"][0]["sample_rate"]), bench.read("calls"));
    let phase = |direction: &str, port: usize| {
        let start = format!("{direction} phase {port} ");
        let mut angles = calls.lines().filter_map(|line| line.strip_prefix(&start));
        angles.next_back().map_or(0.0, |angle| angle.parse::<f64>().unwrap())
    };
    write_channel(rate_hz);
    let config = Config::read(&bench.path("c.toml")).unwrap();
    let stream = config.transmitter().stream();
    let plan = config.transmitter().pilot_plan().filter(|_| !stream.real);
    let centre = plan.map_or(0.0, |plan| plan.centre_hz) / rate_hz;

    // The cables are cut to undo those phases, which a calibration would take out.
    let mut paths = Vec::new();
    for (rx, tx) in links() {
        for (delay, gain) in taps(rx, tx).into_iter().enumerate().filter(|tap| tap.1 > 0.0) {
            let angle = TAU * centre * delay as f64 + phase("tx", tx) + phase("rx", rx);
            let Complex64 { re, im } = Complex64::from_polar(gain, -angle);
            paths.push(format!("{rx}:{tx}:{delay}:{re}:{im}"));
        }
    }
    let scale = number(&radio["tx_scale"]);
    let noise = config.noise_power() * scale * scale * rate_hz / stream.sample_rate_hz;
    let air = format!(",paths={},noise={noise}", paths.join("/"));
    bench.write("c.toml", &(waveform(phy, size) + &radios(&air)));

    let (file, air) = (bench.json("loopback c.toml"), bench.json("sound c.toml --compare"));
    let (file_db, air_db) = (number(&file["nmse_db"]), number(&air["nmse_db"]));
    let hardware = &radio["rx"][0]["hardware"];
    println!("{hardware} {phy} at {rate_hz}: {air_db:.2} dB, and {file_db:.2} dB by file");
    assert_eq!(air["frames"], FRAMES, "{hardware} {phy}: {air}");
    assert!((air_db - file_db).abs() < 1.0, "{hardware} {phy}: {air_db} dB against {file_db} dB");
    assert!(!bench.read("calls").contains("beyond full scale"));
}

fn sounds_every_phy(profile: &str, size: usize) {
    for phy in ["hb", "he", "pm"] {
        matches_the_loopback(phy, size, &|air| both(&format!("{profile}{air}")));
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn b210() {
    sounds_every_phy("b210", 2);
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn x310() {
    sounds_every_phy("x310", 2);
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn x310_at_a_rounded_rate() {
    let rated = |air: &str| both(&format!("x310{air}")).replace("gain =", "rate = 30.72e6\ngain =");
    for phy in ["hb", "he"] {
        matches_the_loopback(phy, 2, &rated);
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn lime() {
    sounds_every_phy("lime", 2);
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn lime_mini() {
    sounds_every_phy("lime-mini", 1);
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn pluto() {
    sounds_every_phy("pluto", 1);
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn two_hackrfs() {
    let pair = |air: &str| section("tx", "hackrf,id=1") + &section("rx", &format!("hackrf{air}"));
    for phy in ["hb", "he", "pm"] {
        matches_the_loopback(phy, 1, &pair);
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn n210_with_lf_boards_in_intensity() {
    for phy in ["hb light", "pm light"] {
        matches_the_loopback(phy, 1, &|air| both(&format!("n210-lf{air}")));
    }
}

#[test]
#[ignore = "needs libSoapySDR, g++ and the feature soapy"]
fn two_devices_on_one_clock_are_one_radio() {
    let gang = |air: &str| {
        let device = |port| format!("'driver=virtual,log=calls,profile=x310,port={port}{air}'");
        let keys = format!(
            "device = [{}, {}]\nfrequency = 2.4e9\ngain = 0\nclock_source = 'external'\n\
             time_source = 'external'\n",
            device(0),
            device(1)
        );
        format!("[radio.tx]\n{keys}[radio.rx]\n{keys}")
    };
    matches_the_loopback("hb", 2, &gang);
}
