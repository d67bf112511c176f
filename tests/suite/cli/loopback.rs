//! `loopback`.

use serde_json::Value;

use super::{Desk, files_in, number, text};

#[test]
fn every_example_finds_all_frames_and_beats_the_bound() {
    let desk = Desk::new();
    for config in files_in(&desk.path("")) {
        let name = config.file_name().unwrap().to_str().unwrap();
        let run = desk.json(&format!("loopback {name} --set waveform.frames=4"));
        // Trigger frames are frames of the run too.
        let sent = if name == "radio-turns.toml" { 4 * 63 } else { 4 };
        let frames = if run["config"]["waveform"]["format"] == "tb" { 2 * sent } else { sent };
        assert_eq!(
            (&run["frames"], &run["frames_found"]),
            (&frames.into(), &sent.into()),
            "{name}"
        );
        if run["config"]["waveform"]["payload_bytes"] != 0 {
            assert_eq!(run["payloads_right"], 4, "{name}");
        }
        // The bound counts white noise alone.
        let wanders = run["config"]["channel"]["tx_linewidth"].as_f64().is_some_and(|hz| hz > 0.0);
        // Taps are not smoothed, and the PM sequences are not quite orthogonal.
        let allowance_db = if run["config"]["waveform"]["phy"] == "pm" { 1.5 } else { 0.0 };
        let most_db = if wanders { -22.0 } else { number(&run["ls_bound_db"]) + allowance_db };
        assert!(number(&run["nmse_db"]) < most_db, "{name}");
        assert_eq!(run["warnings"], Value::Array(Vec::new()), "{name}");
    }
}

#[test]
fn the_ceiling_fits_80_columns_and_leaves_no_files() {
    let desk = Desk::new();
    let before = files_in(&desk.path("")).len();
    let summary = desk.summary("loopback ceiling-64.toml --set waveform.frames=2");
    assert!(summary.lines().all(|line| line.chars().count() <= 80), "{summary}");
    let rows = summary.lines().filter(|line| line.starts_with("detector"));
    assert_eq!(rows.map(|row| row.split_whitespace().count() - 2).sum::<usize>(), 64 * 4);
    assert!(summary.contains("2 found of 2 sent") && summary.contains("bound"), "{summary}");
    assert_eq!(files_in(&desk.path("")).len(), before);
}

#[test]
fn colour_adds_nothing_to_the_text() {
    let desk = Desk::new();
    let coloured = desk.command("loopback hb-small.toml").env("CLICOLOR_FORCE", "1").output();
    let (coloured, plain) =
        (text(&coloured.unwrap().stdout), desk.summary("loopback hb-small.toml"));
    assert!(coloured.contains('\x1b') && !plain.contains('\x1b'));
    let before_timing = |summary: &str| summary.split("Took").next().unwrap().to_owned();
    assert_eq!(before_timing(&console::strip_ansi_codes(&coloured)), before_timing(&plain));
}

#[test]
fn json_is_the_runs_own_and_a_run_is_replaced_only_by_force() {
    let desk = Desk::new();
    let printed = desk.json("loopback hb-small.toml -o runs/a -v");
    assert_eq!(printed, serde_json::from_slice::<Value>(&desk.read("runs/a/run.json")).unwrap());
    assert_eq!(printed["complete"], true);
    assert_eq!(printed["config"]["waveform"]["comb_spacing"], 2);

    let first = desk.results("runs/a");
    desk.refuses("loopback hb-small.toml -o runs/a --seed 1", 1, "--force");
    assert!(desk.results("runs/a") == first);
    let quiet = desk.run("loopback hb-small.toml -o runs/a --seed 1 --force -q", 0);
    assert!(quiet.stdout.is_empty() && quiet.stderr.is_empty());
    assert!(desk.results("runs/a") != first);
}

#[test]
fn results_do_not_depend_on_threads_or_blocks() {
    let desk = Desk::new();
    for config in ["hb-small.toml", "he-payload.toml"] {
        let results = |how: &str| {
            desk.run(&format!("loopback {config} --set waveform.frames=6 -o run --force {how}"), 0);
            desk.results("run")
        };
        let usual = results("");
        assert_eq!(usual.len(), 6);
        for how in ["--threads 1 --block-size 37", "--threads 5 --block-size 100000"] {
            assert!(results(how) == usual, "{config} {how}");
        }
    }
}

#[test]
fn frames_lost_in_noise_are_reported_and_no_failure() {
    let desk = Desk::new();
    let line = "loopback he-payload.toml --set waveform.frames=3 --set channel.snr=";
    let run = desk.json(&format!("{line}-40"));
    assert_eq!((&run["frames_found"], &run["payloads_right"]), (&0.into(), &0.into()));
    assert!(run["nmse_db"].is_null());
    let summary = desk.summary(&format!("{line}15 --set waveform.mcs=11"));
    assert!(summary.contains("3 found of 3") && summary.contains("0 right of 3"), "{summary}");
}

#[test]
fn frames_are_matched_to_their_payloads_under_delay_and_drift() {
    let desk = Desk::new();
    let run = desk.json(
        "loopback he-payload.toml --set waveform.frames=5 --set waveform.gap=110us \
         --set channel.delay=100us --set channel.sampling_offset=-40ppm",
    );
    assert_eq!(run["payloads_right"], 5);
}
