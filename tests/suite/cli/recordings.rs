//! `tx` and `rx`.

use std::fs;
use std::process::Stdio;

use serde_json::Value;

use super::{Desk, text};
use crate::support::project;

/// A desk with the recording `air`: five HE frames on two channels.
fn desk_with_recording() -> Desk {
    let desk = Desk::new();
    let sent = desk.json("tx he-payload.toml --set waveform.frames=5 -o air");
    assert_eq!(sent["bytes"], desk.read("air.sigmf-data").len());
    desk
}

#[test]
fn a_recording_is_received_by_any_of_its_names_and_replaced_only_by_force() {
    let desk = desk_with_recording();
    desk.refuses("tx he-payload.toml -o air.sigmf-meta", 1, "--force");
    for line in [
        "rx air --phy wifi",
        "rx air.sigmf-meta --config he-payload.toml",
        "rx air.sigmf-data --phy wifi --set estimate.method=ls",
    ] {
        assert_eq!(desk.json(line)["funnel"]["checksum_good"], 5, "{line}");
    }
    let estimated = desk.json("rx air --phy wifi --no-payload");
    assert_eq!(
        (&estimated["frames"], &estimated["funnel"]["checksum_good"]),
        (&5.into(), &0.into())
    );

    desk.run("rx air --phy wifi --keep-payload -o run", 0);
    let frames = text(&desk.read("run/frames.jsonl"));
    let first: Value = serde_json::from_str(frames.lines().next().unwrap()).unwrap();
    assert!(first["psdus"][0]["hex"].as_str().unwrap().len() >= 2000);
}

#[test]
fn raw_samples_pass_through_a_pipe() {
    let desk = Desk::new();
    let mut tx = desk.command("tx hb-small.toml -o - -q").stdout(Stdio::piped()).spawn().unwrap();
    let rx = "rx - --config hb-small.toml --format cf32 --rate 50MS/s --channels 4 --json";
    let output = desk.command(rx).stdin(tx.stdout.take().unwrap()).output().unwrap();
    assert!(tx.wait().unwrap().success());
    assert_eq!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["frames"], 20);
}

#[test]
fn results_do_not_depend_on_threads_or_blocks() {
    let desk = desk_with_recording();
    let results = |how: &str| {
        desk.run(&format!("rx air --phy wifi -o run --force {how}"), 0);
        desk.results("run")
    };
    let usual = results("");
    assert_eq!(usual.len(), 6);
    for how in ["--threads 1 --block-size 1", "--threads 4 --block-size 999"] {
        assert!(results(how) == usual, "{how}");
    }
}

#[test]
fn a_cut_off_file_gives_its_whole_frames_and_the_reason_for_the_last() {
    let desk = desk_with_recording();
    let samples = desk.read("air.sigmf-data");
    desk.write("air.sigmf-data", &samples[..samples.len() * 9 / 10 + 3]);
    let output = desk.run("rx air --phy wifi", 0);
    let summary = text(&output.stdout);
    assert!(summary.contains("4 he-su") && summary.contains("ends inside the frame"), "{summary}");
    assert!(text(&output.stderr).contains("warning:"));
}

#[test]
fn an_empty_or_missing_file_gets_one_message_and_leaves_no_run() {
    let desk = desk_with_recording();
    desk.refuses("rx absent --phy wifi -o run", 1, "absent");
    desk.write("air.sigmf-data", "");
    desk.refuses("rx air --phy wifi -o run --json", 1, "empty");
    desk.write("air.sigmf-meta", "{\"global\": {");
    desk.refuses("rx air --phy wifi -o run", 1, "air.sigmf-meta");
    assert!(!desk.path("run").exists());
}

#[test]
fn silence_is_done_with_no_frames() {
    let desk = Desk::new();
    desk.write("quiet.bin", [0; 80_000]);
    desk.refuses("rx quiet.bin --phy wifi", 2, "--format");
    assert_eq!(desk.json("rx quiet.bin --phy wifi --format ci16 --rate 20e6")["frames"], 0);
}

/// Runs the commands of `captures/README.md` that start with `verb`, in a copy of the project.
fn run_documented(desk: &Desk, verb: &str) -> Vec<Value> {
    let page = fs::read_to_string(project("captures/README.md")).unwrap().replace("\\\n", "");
    let lines = page.lines().filter_map(|line| line.strip_prefix("pilotwave "));
    lines
        .filter(|line| line.starts_with(verb))
        .map(|l| desk.json(&l.replace("configs/", "")))
        .collect()
}

#[test]
fn the_projects_captures_decode_and_their_commands_remake_them() {
    let desk = Desk::new();
    let files = super::files_in(&project("captures"));
    let name = |file: &std::path::Path| format!("captures/{}", file.file_name().unwrap().display());
    for file in &files {
        assert!(file.metadata().unwrap().len() < 300_000);
        desk.write(&name(file), fs::read(file).unwrap());
    }
    let runs = run_documented(&desk, "rx");
    assert_eq!(runs[0]["funnel"]["checksum_good"], 3);
    assert_eq!(runs[1]["frames"], 1);

    assert_eq!(run_documented(&desk, "tx").len(), 2);
    let floats =
        |bytes: Vec<u8>| bytes.as_chunks().0.iter().map(|b| f32::from_le_bytes(*b)).collect();
    for file in files.iter().filter(|file| file.extension().unwrap() == "sigmf-data") {
        let [kept, remade]: [Vec<f32>; 2] =
            [fs::read(file).unwrap(), desk.read(&name(file))].map(floats);
        assert_eq!(kept.len(), remade.len());
        assert!(kept.iter().zip(remade).all(|(a, b)| (a - b).abs() < 1e-5), "{}", file.display());
    }
}

#[test]
fn two_detectors_in_a_wav_file_are_not_taken_for_i_and_q_in_silence() {
    let desk = Desk::new();
    desk.summary("tx desk.toml --set waveform.frames=1 -o desk.wav");
    let warnings =
        |flag| desk.json(&format!("rx desk.wav --config desk.toml {flag}"))["warnings"].to_string();
    assert!(warnings("").contains("add --real") && !warnings("--real").contains("--real"));
}
