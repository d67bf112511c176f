//! `report`, as far as it shows without a browser. `tests/browser` has the rest.

use std::process::Command;

use pilotwave::phy::Frame;
use pilotwave::run::{Run, RunWriter};
use serde_json::{Value, json};

use super::{Desk, number, text};
use crate::support::{project, shared};

/// The model in the report of `run`.
fn model(desk: &Desk, run: &str) -> Value {
    let page = desk.summary(&format!("report {run} -o -"));
    let json = page.split("type=\"application/json\">").nth(1).unwrap().split("</script>").next();
    serde_json::from_str(json.unwrap()).unwrap()
}

fn array(desk: &Desk, name: &str) -> Vec<pilotwave::Complex> {
    desk.read(name)[128..].chunks(8).map(bytemuck::pod_read_unaligned).collect()
}

#[test]
fn a_loopback_keeps_the_truth_as_it_scored_it() {
    let desk = Desk::new();
    for config in ["he-sounding", "pm-ceiling"] {
        desk.summary(&format!("loopback {config}.toml --set waveform.frames=2 -o {config}"));
        let run = Run::open(&desk.path(config)).unwrap();
        assert_eq!(run.summary()["truth_frame"], 0);
        let line = run.frames().unwrap().next().unwrap().unwrap();
        let h = run.estimate(line["set"].as_str().unwrap(), 0).unwrap().h;
        let truth = array(&desk, &format!("{config}/truth.npy"));
        let error: f32 = h.iter().zip(&truth).map(|(h, truth)| (h - truth).norm_sqr()).sum();
        let ratio = error / truth.iter().map(|truth| truth.norm_sqr()).sum::<f32>();
        assert!((10.0 * f64::from(ratio).log10() - number(&line["nmse_db"])).abs() < 1.0);
    }
}

#[test]
fn equalised_points_are_kept_alike_on_any_threads_and_go_with_their_run() {
    let desk = Desk::new();
    let totals = desk.json("loopback he-payload.toml --threads 1 -o run");
    assert_eq!(totals["constellations"][0]["format"], "he-su");
    let (bytes, mut points) = (desk.read("run/points.npy"), array(&desk, "run/points.npy"));
    points.retain(|point| point.is_finite());
    let power = points.iter().map(|point| point.norm_sqr()).sum::<f32>() / points.len() as f32;
    assert!((power - 1.0).abs() < 0.15, "{power}");

    desk.summary("loopback he-payload.toml --threads 3 -o run --force");
    assert_eq!(desk.read("run/points.npy"), bytes);
    desk.summary("loopback he-payload.toml --no-payload -o run --force");
    assert!(!desk.path("run/points.npy").exists());
}

#[test]
fn a_killed_run_shows_the_frames_that_it_vouches_for() {
    let desk = Desk::new();
    let mut totals = desk.json("loopback hb-small.toml -o run");
    (totals["complete"], totals["frames"]) = (false.into(), 3.into());
    totals.as_object_mut().unwrap().retain(|key, _| key != "samples" && key != "warnings");
    desk.write("run/run.json", totals.to_string());
    let lines = desk.read("run/frames.jsonl");
    desk.write("run/frames.jsonl", &lines[..lines.len() / 2]);
    assert_eq!(model(&desk, "run")["sets"][0]["rows"], 3);
}

#[test]
fn a_report_overwrites_nothing_and_names_what_is_wrong() {
    let desk = Desk::new();
    desk.refuses("report nowhere", 1, "there is no run.json here");
    let totals = desk.json("loopback hb-small.toml -o run");
    assert_eq!(desk.json("report run")["bytes"], desk.read("run/report.html").len());
    desk.refuses("report run", 1, "--force");
    let set = totals["sets"].as_object().unwrap().keys().next().unwrap();
    desk.write(&format!("run/sets/{set}/h.npy"), "");
    desk.refuses("report run --force", 1, "shorter than run.json says");
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "writes 400 MB"]
fn the_report_of_100_000_frames_is_small_and_needs_little_memory() {
    let desk = Desk::new();
    let shape = "--set waveform.bandwidth=20MHz --set waveform.streams=1 --set channel.receivers=2";
    let totals = desk.json(&format!("loopback he-sounding.toml {shape} -o short"));
    let set = totals["sets"].as_object().unwrap().keys().next().unwrap();
    let mut frame = Frame::default();
    frame.estimates.add().estimate =
        Run::open(&desk.path("short")).unwrap().estimate(set, 0).unwrap();
    let mut run = RunWriter::new(&desk.path("long"), false).unwrap();
    run.set("input", json!({ "sample_rate": 20e6 }));
    for index in 0..100_000 {
        frame.sample = index * 2000;
        frame.estimates.iter_mut().for_each(|row| row.sample = frame.sample as i64);
        run.add(&frame).unwrap();
    }
    run.finish().unwrap();

    // The limit is on address space, which is more than the memory in use.
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -v 290000 && \"$0\" report long", env!("CARGO_BIN_EXE_pilotwave")]);
    let output = limited.current_dir(desk.path(".")).output().unwrap();
    assert!(output.status.success(), "{}", text(&output.stderr));
    let page = text(&desk.read("long/report.html"));
    assert!(page.len() < 10_000_000 && page.contains("\"rows\":100000"));
}

#[test]
#[ignore = "needs Chromium, Node.js and `npm install` in tests/browser; reads ../shared"]
fn the_pages_work_in_a_browser() {
    let mut node = Command::new("node");
    node.args(["--test", "--test-concurrency=1", "report.test.mjs", "live.test.mjs"]);
    node.env("PILOTWAVE", env!("CARGO_BIN_EXE_pilotwave")).env("PILOTWAVE_SHARED", shared(""));
    let output = node.current_dir(project("tests/browser")).output().unwrap();
    assert!(output.status.success(), "{}{}", text(&output.stdout), text(&output.stderr));
}

#[test]
fn the_report_of_turns_shows_the_rounds_and_not_the_radio_channels() {
    let desk = Desk::new();
    desk.summary("loopback radio-turns.toml --set waveform.frames=1 -o run");
    desk.summary("report run -o run.html");
    let page = String::from_utf8(desk.read("run.html")).unwrap();
    assert!(page.contains(r#"-rounds","#) && !page.contains(r#"-turns","#));
}
