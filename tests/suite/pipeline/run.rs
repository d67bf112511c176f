//! The run folder.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use pilotwave::Complex;
use pilotwave::estimate::EstimateLayout;
use pilotwave::phy::{Frame, Psdu, Source};
use pilotwave::run::{Run, RunWriter};
use serde_json::json;

use super::fake::layout;
use crate::support::python;

/// Adds an estimate whose n-th entry is `tag + jn`, and whose n-th link has variance n.
fn add_estimate(frame: &mut Frame, layout: &Arc<EstimateLayout>, receivers: usize, tag: f32) {
    let estimate = &mut frame.estimates.add().estimate;
    estimate.reshape(layout, receivers);
    estimate.h.iter_mut().zip(0..).for_each(|(h, n)| *h = Complex::new(tag, n as f32));
    estimate.variance.iter_mut().zip(0..).for_each(|(variance, n)| *variance = n as f32);
}

fn frame(layout: &Arc<EstimateLayout>, receivers: usize, tag: f32) -> Frame {
    let mut frame = Frame::default();
    add_estimate(&mut frame, layout, receivers, tag);
    frame
}

fn write_one(folder: &Path, force: bool, set: &str) -> pilotwave::Result<serde_json::Value> {
    let mut run = RunWriter::new(folder, force)?;
    run.add(&frame(&layout(set, 1, 4), 1, 0.0))?;
    run.finish()
}

#[test]
fn a_line_holds_the_whole_frame_and_is_json_whatever_its_numbers() {
    let mut frame = frame(&layout("he", 2, 4), 1, 0.0);
    add_estimate(&mut frame, &layout("he", 2, 4), 1, 1.0);
    (frame.estimates[1].source, frame.estimates[1].sample) = (Source::Midamble, 90);
    (frame.sample, frame.format, frame.bandwidth_hz) = (1 << 40, "he-su", 20e6);
    (frame.streams, frame.mcs, frame.cfo_hz, frame.snr_db) = (2, Some(7), -0.5, f64::INFINITY);
    frame.header.set("coding", "a\"b");
    frame.header.set("stbc", false);
    frame.details.set("phase_rad", f64::NAN);
    frame.details.set("index", 99usize);
    *frame.psdus.add() = Psdu { bytes: vec![0x0a, 0xf1], ok: true };
    frame.psdus.add();

    let folder = tempfile::tempdir().unwrap();
    let mut run = RunWriter::new(folder.path(), false).unwrap();
    run.keep_payload(true);
    run.add(&frame).unwrap();
    run.add(&Frame::default()).unwrap();
    run.set("nmse_db", -31.5);
    let (summary, run) = (run.finish().unwrap(), Run::open(folder.path()).unwrap());

    let lines: Vec<_> = run.frames().unwrap().map(Result::unwrap).collect();
    let expected = json!({
        "index": 0, "sample": 1u64 << 40, "format": "he-su", "bandwidth_hz": 20e6, "streams": 2,
        "mcs": 7, "set": "he", "row": 0, "cfo_hz": -0.5, "snr_db": null, "phase_rad": null,
        "timing_offset_samples": 0.0, "header": { "coding": "a\"b", "stbc": false },
        "psdus": [{ "length": 2, "ok": true, "hex": "0af1" }, { "length": 0, "ok": false, "hex": "" }],
        "estimates": [
            { "set": "he", "row": 0, "source": "pilots", "sample": 0 },
            { "set": "he", "row": 1, "source": "midamble", "sample": 90 },
        ],
    });
    assert_eq!(lines[0], expected);
    assert!(lines[1]["set"].is_null() && lines[1]["index"] == 1);
    assert_eq!(run.summary(), &summary);
    assert!(summary["complete"] == true && summary["frames"] == 2 && summary["nmse_db"] == -31.5);
    let set = json!({ "domain": "frequency", "shape": [2, 1, 2, 4], "transmitters": [0, 1] });
    assert_eq!(summary["sets"], json!({ "he": set }));
}

#[test]
fn each_layout_and_count_of_receivers_has_one_set_however_many_there_are() {
    let folder = tempfile::tempdir().unwrap();
    let mut run = RunWriter::new(folder.path(), false).unwrap();
    for round in 0..2 {
        for entries in 1..=300 {
            run.add(&frame(&layout("ru", 1, entries), 1, round as f32)).unwrap();
        }
    }
    let escaping = layout("../Ru", 1, 1);
    run.add(&frame(&escaping, 1, 0.0)).unwrap();
    run.add(&frame(&escaping, 2, 0.0)).unwrap();
    let names: Vec<_> = run.sets().map(|set| set.name.as_str()).collect();
    assert_eq!(names[..2], ["ru", "ru-2"]);
    assert_eq!(names[299..], ["ru-300", "---ru", "---ru-2"]);
    if let Ok(handles) = fs::read_dir("/proc/self/fd") {
        assert!(handles.count() < 300);
    }
    run.finish().unwrap();

    let estimate = Run::open(folder.path()).unwrap().estimate("ru-300", 1).unwrap();
    assert_eq!(estimate.layout, layout("ru-300", 1, 300));
    assert_eq!(estimate.h[299], Complex::new(1.0, 299.0));
}

#[test]
fn a_run_without_a_folder_has_the_same_summary() {
    let (folder, mut run) = (tempfile::tempdir().unwrap(), RunWriter::without_folder());
    run.add(&frame(&layout("a", 1, 4), 1, 0.0)).unwrap();
    assert_eq!(run.finish().unwrap(), write_one(folder.path(), false, "a").unwrap());
}

#[test]
fn force_replaces_a_run_and_nothing_else() {
    let parent = tempfile::tempdir().unwrap();
    let path = |name: &str| parent.path().join(name);
    write_one(&path("deep/run"), false, "old").unwrap();
    let refusal = write_one(&path("deep/run"), false, "new").unwrap_err();
    assert!(refusal.to_string().contains("--force"));

    fs::write(path("deep/run/notes.txt"), "mine").unwrap();
    write_one(&path("deep/run"), true, "new").unwrap();
    assert!(!path("deep/run/sets/old").exists());
    fs::write(path("deep/run/sets/new/plot.png"), "mine").unwrap();
    write_one(&path("deep/run"), true, "new").unwrap();
    assert!(Run::open(&path("deep/run")).unwrap().estimate("new", 0).is_ok());

    fs::write(path("run.json"), "mine").unwrap();
    for (name, words) in
        [("", "is not a run"), ("deep", "is not a run"), ("run.json", "not a folder")]
    {
        assert!(write_one(&path(name), true, "new").unwrap_err().to_string().contains(words));
    }
    for name in ["run.json", "deep/run/notes.txt", "deep/run/sets/new/plot.png"] {
        assert_eq!(fs::read(path(name)).unwrap(), b"mine");
    }
}

#[test]
fn a_failed_write_closes_the_run_with_the_frames_that_were_saved() {
    let (folder, frame) = (tempfile::tempdir().unwrap(), frame(&layout("a", 1, 4), 1, 0.0));
    let mut run = RunWriter::new(folder.path(), false).unwrap();
    run.add(&frame).and_then(|()| run.flush()).unwrap();
    fs::remove_file(folder.path().join("sets/a/variance.npy")).unwrap();
    let error = run.add(&frame).and_then(|()| run.flush()).unwrap_err();
    run.abandon(&error);
    assert!(run.finish().is_err());

    let summary = Run::open(folder.path()).unwrap().summary().clone();
    assert!(summary["error"].as_str().unwrap().contains("variance.npy"));
    assert!(summary["complete"] == false && summary["frames"] == 1);
    assert_eq!(summary["sets"]["a"]["shape"][0], 1);
    assert_eq!(fs::read_to_string(folder.path().join("frames.jsonl")).unwrap().lines().count(), 1);
}

/// Writes 50 frames with a small and a large estimate, flushes after 30, and never closes the run.
fn write_and_vanish(folder: &Path) {
    let (mut run, small) = (RunWriter::new(folder, false).unwrap(), layout("small", 3, 5));
    for index in 0..50 {
        let mut frame = frame(&small, 2, index as f32);
        add_estimate(&mut frame, &layout("large", 8, 1024), 4, index as f32);
        run.add(&frame).unwrap();
        if index == 29 {
            run.flush().unwrap();
        }
    }
    std::mem::forget(run);
}

#[test]
fn a_run_that_was_never_closed_holds_the_frames_of_its_last_flush() {
    let folder = tempfile::tempdir().unwrap();
    write_and_vanish(folder.path());
    let run = Run::open(folder.path()).unwrap();
    assert_eq!(run.summary()["complete"], false);
    assert_eq!(run.frames().unwrap().map(Result::unwrap).count(), 30);
    for set in ["small", "large"] {
        assert_eq!(run.estimate(set, 29).unwrap().h[7], Complex::new(29.0, 7.0));
        assert!(run.estimate(set, 30).is_err());
    }
}

#[test]
#[ignore = "needs python3 with numpy"]
fn numpy_opens_a_run_that_was_never_closed() {
    let folder = tempfile::tempdir().unwrap();
    write_and_vanish(folder.path());
    let script = r#"
import json, numpy as np
run = json.load(open("run.json"))
assert not run["complete"] and len([json.loads(line) for line in open("frames.jsonl")]) == 30
for name, (rx, tx, tones) in [("small", (2, 3, 5)), ("large", (4, 8, 1024))]:
    assert run["sets"][name]["shape"] == [30, rx, tx, tones]
    entries = np.arange(rx * tx * tones).reshape(rx, tx, tones)
    for file, dtype, expected in [
        ("h", "complex64", np.arange(30).reshape(30, 1, 1, 1) + 1j * entries),
        ("axis", "float64", 1e3 * np.arange(tones)),
        ("measured", "bool", entries[0] % 2 == 0),
        ("variance", "float32", np.tile(np.arange(rx * tx).reshape(rx, tx), (30, 1, 1))),
        ("profile", "float32", np.ones((tx, tones))),
    ]:
        for mode in [None, "r"]:
            array = np.load(f"sets/{name}/{file}.npy", mmap_mode=mode)
            assert array.dtype == dtype and np.array_equal(array, expected), (name, file)
"#;
    python(folder.path(), script);
}
