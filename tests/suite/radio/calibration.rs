//! `calibrate`, against chains whose responses are known.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pilotwave::estimate::Estimate;
use pilotwave::run::Run;
use serde_json::{Value, json};

use super::bench::{Bench, number};

const HB: &str = "phy = 'hb'\nbandwidth = '50 MHz'\npilot_symbols = 8\n";
const PM: &str = "phy = 'pm'\nocr = '50 MHz'\n";
const TAP_S: f64 = 20e-9;
/// The second chain is 6 dB weaker and two taps later, and each has a ripple of its own.
const CHAINS: [&[f64]; 3] = [&[1.0, 0.3], &[0.0, 0.0, 0.5, 0.0, 0.1], &[0.0, 0.8]];
/// What lies between them in the experiment.
const GAINS: [f64; 3] = [1.0, 0.5, 0.25];

fn bench(waveform: &str, rest: &str) -> Bench {
    let bench = Bench::new(&format!(
        "[waveform]\n{waveform}frames = 6\n[channel]\npath = 'cables.json'\nsnr = '35 dB'\n\
         delay = '1 us'\n{rest}[radio.tx]\ndevice = 'driver=sim,buffer=100s'\ngain = 0\n\
         frequency = '1 GHz'\n[radio.rx]\ndevice = 'driver=sim,buffer=100s'\nbuffer = '60 s'\n"
    ));
    for (name, gains) in
        [("cables.json", [1.0; 3]), ("air.json", GAINS), ("cut.json", [1., 0., 1.])]
    {
        let taps = |tx: usize| CHAINS[tx].iter().map(|tap| tap * gains[tx]).collect::<Value>();
        let links = [0, 1, 2].map(|tx| json!({ "tx": tx, "rx": 0, "h": taps(tx) }));
        bench.write(name, &json!({ "tap_spacing_ns": 20, "links": links }).to_string());
    }
    bench
}

fn response(tx: usize, frequency_hz: f64) -> Complex64 {
    let path = |(tap, gain)| gain * Complex64::cis(-TAU * frequency_hz * tap as f64 * TAP_S);
    CHAINS[tx].iter().copied().enumerate().map(path).sum()
}

fn calibrated(bench: &Bench, summary: &Value) -> Estimate {
    let mut sets = summary["sets"].as_object().unwrap().keys();
    let name = sets.find(|name| name.ends_with("-calibrated")).unwrap();
    Run::open(&bench.path("run")).unwrap().estimate(name, 1).unwrap()
}

#[test]
fn the_file_holds_each_chains_gain_delay_and_response() {
    let bench = bench(HB, "");
    bench.json("loopback c.toml -o run");
    let file = bench.json("calibrate run -o cal.json");
    assert_eq!((&file["calibration_version"], &file["estimates"]), (&1.into(), &6.into()));
    let (chains, axis) = (&file["chains"], file["axis"].as_array().unwrap());
    for (tx, taps) in CHAINS.iter().enumerate() {
        let gain_db = 10.0 * taps.iter().map(|tap| tap * tap).sum::<f64>().log10();
        assert!((number(&chains[tx]["gain_db"]) - gain_db).abs() < 0.15, "{tx}: {gain_db}");
        for (tone, hz) in axis.iter().enumerate().skip(20).step_by(20).take(10) {
            let [own, flat] = [tx, 2]
                .map(|tx| &chains[tx]["response"][tone])
                .map(|pair| Complex64::new(number(&pair[0]), number(&pair[1])));
            let expected = response(tx, number(hz)) / response(2, number(hz));
            assert!((own / flat - expected).norm() < 0.02, "{tx} at {hz}: {}", own / flat);
        }
    }
    let later_s = number(&chains[1]["delay_s"]) - number(&chains[2]["delay_s"]);
    assert!((later_s - TAP_S).abs() < 2e-9, "{later_s}");
}

#[test]
fn what_is_left_is_the_channel_between_the_chains_with_an_honest_variance() {
    for (waveform, turns) in [(HB, ""), (PM, ""), (HB, "[turns]\njitter = '300 ns'\n")] {
        let bench = bench(waveform, turns);
        bench.json("calibrate c.toml -o cal.json");
        let summary = bench.json(
            "sound c.toml --set channel.path=air.json --calibration cal.json -o run --seed 1",
        );
        assert_eq!(summary["calibration"]["corrected_estimates"], 6, "{summary}");
        assert_eq!(summary["calibration"]["changed_settings"], json!([]));
        // The links' common delay and phase are free, so each is compared with the first.
        let estimate = calibrated(&bench, &summary);
        for (tx, gain) in GAINS.iter().map(|&gain| gain as f32).enumerate().skip(1) {
            let pairs = estimate.link(0, tx).iter().zip(estimate.link(0, 0));
            let error = pairs.map(|(own, first)| (own - first * gain).norm_sqr()).sum::<f32>()
                / estimate.layout.axis.len() as f32;
            let reported =
                estimate.link_variance(0, tx) + gain * gain * estimate.link_variance(0, 0);
            let share = f64::from(error) / estimate.link_power(0, tx);
            assert!(
                share < 1e-3 && error < 4.0 * reported && reported < 8.0 * error,
                "{waveform}{turns}{tx}: {share} {error} {reported}"
            );
        }
        bench.json("report run -o page.html");
        if turns.is_empty() {
            assert!(number(&bench.frames()[0]["calibrated_delay_s"]).abs() < 25e-9);
        }
    }
}

#[test]
fn changed_settings_and_bad_files_are_named() {
    let bench = bench(HB, "[estimate]\ncalibration = 'cal.json'\n");
    bench.refuses("sound c.toml", 1, "cannot read cal.json");
    bench.refuses("calibrate c.toml -o cal.json --set channel.path=cut.json", 1, "transmitter 1");
    bench.json("calibrate c.toml -o cal.json");
    bench.refuses("calibrate c.toml -o cal.json", 1, "--force");
    bench.json("record c.toml -o air");
    let run =
        bench.json("rx air --config c.toml -o run --set radio.tx.gain=3 --set waveform.frames=9");
    assert_eq!(run["calibration"]["changed_settings"], json!(["radio.tx.gain was 0.0 and is 3.0"]));
    assert!(run["warnings"].to_string().contains("calibrate again"), "{run}");
    bench.refuses("calibrate run -o again.json", 1, "calibrated already");
    let other = bench.json("rx air --config c.toml --set ofe_grid.columns=2");
    assert_eq!(other["calibration"]["uncorrected_estimates"], 6);

    let good = bench.read_json("cal.json");
    for (key, value, cause) in [
        ("calibration_version", json!(2), "its version is 2"),
        ("axis", json!([1.0]), "do not fit"),
        ("transmitters", json!([]), "do not fit"),
        ("chains", json!("none"), "damaged"),
    ] {
        let mut bad = good.clone();
        bad[key] = value;
        bench.write("bad.json", &bad.to_string());
        bench.refuses("rx air --config c.toml --calibration bad.json", 1, cause);
    }
}
