//! EDMG through the program.

use std::path::Path;

use serde_json::Value;

use crate::support::{pilotwave, project};

/// Runs `command` on the example with phase noise, cut to two frames.
fn run(folder: &Path, command: &str, more: &str) -> std::process::Output {
    let mut program = pilotwave(folder);
    program.args(command.split(' ')).arg(project("configs/edmg-phase-noise.toml"));
    program.args(["--set", "waveform.frames=2"]).args(more.split_whitespace()).output().unwrap()
}

fn json(folder: &Path, command: &str, more: &str) -> Value {
    let output = run(folder, command, &format!("{more} --json"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn first_line(run: &Path) -> Value {
    let lines = std::fs::read_to_string(run.join("frames.jsonl")).unwrap();
    serde_json::from_str(lines.lines().next().unwrap()).unwrap()
}

#[test]
fn the_example_needs_its_tracking_and_writes_it_on_request() {
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    assert_eq!(json(here, "loopback", "-o on --keep-tracking")["payloads_right"], 2);
    let line = first_line(&here.join("on"));
    assert_eq!(line["tracking"].as_array().unwrap().len(), 4);
    let track = &line["tracking"][3];
    assert_eq!((&track["estimate"], &track["stream"]), (&0.into(), &3.into()));
    for column in ["sample", "phase_rad", "delay_samples"] {
        // 2,381 code words, eight to a symbol.
        assert_eq!(track[column].as_array().unwrap().len(), 298);
    }
    assert_eq!(json(here, "loopback", "-o off --set estimate.tracking=off")["payloads_right"], 0);
    assert!(first_line(&here.join("off")).get("tracking").is_none());
    assert_eq!(run(here, "loopback", "--keep-tracking").status.code(), Some(2));
}

#[test]
fn a_slowed_recording_is_received_with_its_own_axis() {
    let folder = tempfile::tempdir().unwrap();
    let (here, slow) = (folder.path(), "--set waveform.clock_scale=0.01 --set channel.cfo=0");
    json(here, "tx", &format!("{slow} -o slow"));
    let summary = json(here, "rx slow --config", &format!("{slow} -o run"));
    assert_eq!(summary["funnel"]["checksum_good"], 2);
    let line = first_line(&here.join("run"));
    assert_eq!((&line["format"], &line["bandwidth_hz"]), (&"edmg".into(), &21.6e6.into()));
}

#[test]
fn check_names_the_stand_ins_and_pilots_shows_those_of_the_data() {
    let folder = tempfile::tempdir().unwrap();
    let (here, bonded) = (folder.path(), "--set waveform.bonded_channels=2");
    let mentions = |more: &str, words: &str| {
        String::from_utf8(run(here, "check", more).stdout).unwrap().contains(words)
    };
    assert!(mentions("", "DFT matrix") && !mentions("", "pilot tones"));
    assert!(mentions(bonded, "pilot tones") && !mentions("--set waveform.streams=1", "DFT"));

    // p(0) is 0, so the first symbol has the negative of P16.
    let page = String::from_utf8(run(here, "pilots", "--data").stdout).unwrap();
    assert!(page.contains("---+--+----+++-+"), "{page}");
    assert_eq!(json(here, "pilots", &format!("--data {bonded}"))["tones"][35], 350);
    let csv = String::from_utf8(run(here, "pilots", "--data -o -").stdout).unwrap();
    assert_eq!(
        (csv.lines().nth(1), csv.lines().count()),
        (Some("0,0,-150,-1,0"), 1 + 4 * 298 * 16)
    );
    let refusal = run(here, "pilots", "--data --set waveform.payload_bytes=0");
    assert_eq!(refusal.status.code(), Some(2));
}
