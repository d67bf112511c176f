//! `init`, `check` and `pilots`.

use std::fs;
use std::process::Stdio;

use serde_json::json;

use super::{Desk, files_in, number, text};
use crate::support::project;

#[test]
fn init_writes_every_file_of_configs_and_overwrites_none() {
    let desk = Desk::new();
    let listed = desk.summary("init");
    for config in files_in(&project("configs")) {
        let name = config.file_stem().unwrap().to_str().unwrap();
        assert!(listed.contains(name), "{name} is not built in");
        desk.write(&format!("{name}.toml"), "mine");
        desk.refuses(&format!("init {name}"), 1, "--force");
        assert_eq!(desk.read(&format!("{name}.toml")), b"mine");
        assert_eq!(desk.json(&format!("init {name} --force"))["path"], format!("{name}.toml"));
        assert_eq!(desk.read(&format!("{name}.toml")), fs::read(&config).unwrap());
        assert_eq!(desk.run(&format!("init {name} -o -"), 0).stdout, fs::read(&config).unwrap());
    }
}

#[test]
fn check_gives_the_figures_of_the_draft() {
    let check = Desk::new().json("check ceiling-64.toml");
    let near = |key: &str, expected: f64| {
        assert!((number(&check[key]) / expected - 1.0).abs() < 1e-3, "{key}: {}", check[key]);
    };
    near("pilots_s", 8.0 * (5.12e-6 + 0.64e-6));
    near("longest_echo_s", 1.0 / (8.0 * 195_312.5));
    near("delay_resolution_s", 1.0 / (1013.0 * 195_312.5));
    near("capture_bytes_per_s", 4.0 * 200e6 * 8.0);
    // 64 transmitters share 64 combs and rows, and the pilots fill 1013 of 1024 subcarriers.
    near("expected_ls_error_db", -30.0 + 10.0 * f64::log10(1013.0 / 1024.0));
    let ofe = &check["transmitters"][43];
    assert_eq!((&ofe["comb_shift"], &ofe["hadamard_row"]), (&3.into(), &6.into()));
}

#[test]
fn check_predicts_the_error_of_least_squares() {
    let desk = Desk::new();
    for config in ["hb-small.toml", "he-sounding.toml"] {
        let expected = number(&desk.json(&format!("check {config}"))["expected_ls_error_db"]);
        let run = desk.json(&format!("loopback {config} --set estimate.method=ls"));
        assert!((number(&run["measured_nmse_db"]) - expected).abs() < 0.5, "{config}");
    }
}

#[test]
fn check_warns_of_what_will_limit_a_measurement() {
    let desk = Desk::new();
    for (line, causes) in [
        ("ceiling-64.toml --set waveform.prefix_id=1", &["N/8"][..]),
        ("ceiling-64.toml --set channel.size=[60,60,30]", &["the prefix", "the comb's reach"]),
        ("he-payload.toml --set channel.receivers=1", &["more streams"]),
        ("hb-small.toml --set waveform.pilot_symbols=0", &["only the sum"]),
        ("hb-small.toml --set channel.delay=50us", &["cut off"]),
    ] {
        let warnings = text(&desk.run(&format!("check {line}"), 0).stderr);
        assert_eq!(warnings.matches("warning:").count(), causes.len(), "{warnings}");
        assert!(causes.iter().all(|cause| warnings.contains(cause)), "{warnings}");
    }
}

#[test]
fn pilots_shows_the_rows_of_p() {
    let desk = Desk::new();
    let map = desk.json("pilots he-payload.toml");
    assert_eq!(map["shared_tones"], json!([-116, -90, -48, -22, 22, 48, 90, 116]));
    assert_eq!(map["transmitters"][0]["cover"], json!([[1.0, 0.0], [-1.0, 0.0]]));
    assert_eq!(map["transmitters"][1]["tone_step"], 2);
    // L-STF, L-LTF, L-SIG, RL-SIG, HE-SIG-A and HE-STF come first.
    assert_eq!(map["start_s"], 36e-6);
    assert!(desk.summary("pilots he-sounding.toml").contains("- + + +"));
}

#[test]
fn pilots_writes_the_same_values_as_npy_and_csv() {
    let desk = Desk::new();
    desk.run("pilots hb-small.toml -o p.npy", 0);
    desk.refuses("pilots hb-small.toml -o p.npy", 1, "--force");
    let npy = desk.read("p.npy");
    let (header, values) = npy.split_at(npy.len() - 4 * 2 * 245 * 8);
    assert!(text(&header[10..]).replace(' ', "").contains("(4,2,245"));
    let values: Vec<f32> = values.as_chunks().0.iter().map(|b| f32::from_le_bytes(*b)).collect();

    let csv = desk.summary("pilots hb-small.toml -o -");
    assert_eq!(csv.lines().count(), 1 + 2 * 2 * 245);
    for line in csv.lines().skip(1) {
        let cells: Vec<f32> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let [ofe, symbol, subcarrier] = [0, 1, 2].map(|column| cells[column] as usize);
        assert_eq!(subcarrier % 2, ofe % 2);
        assert_eq!(values[((ofe * 2 + symbol) * 245 + subcarrier - 11) * 2..][..2], cells[4..]);
    }
}

#[test]
fn closed_pipes_are_a_normal_end() {
    let desk = Desk::new();
    for line in [
        "init",
        "check hb-small.toml -v --set waveform.prefix_id=1",
        "pilots ceiling-64.toml -o -",
        "loopback hb-small.toml --json",
        "tx hb-small.toml -o - --set waveform.frames=1000000000",
    ] {
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        let status = desk.command(line).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(0), "{line}");
    }
}

#[test]
fn check_holds_the_front_ends_against_the_radio_and_lists_their_wiring() {
    let desk = Desk::new();
    let radio = "--set radio.tx.device=driver=sim --set radio.tx.channels=[0,1]";
    desk.refuses(&format!("check hb-small.toml {radio}"), 2, "4 transmitters, and the radio 2");
    assert!(
        desk.summary("check radio-turns.toml").contains("channel 1, as port:front end, 0:0 1:1")
    );
}
