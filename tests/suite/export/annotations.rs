//! `sigmf`.

use serde_json::{Value, json};

use super::{Bench, SSIDS, two_runs};
use crate::support::gzip;

/// Adds the recording `lab` of the same samples, with a gap, an offset and a note of its own, and its
/// run.
fn with_recording() -> Bench {
    let bench = two_runs();
    let gap = bench.open("air").frames().unwrap().nth(2).unwrap().unwrap()["sample"].as_u64();
    let gap = 50 + gap.unwrap() - 400;
    let metadata = json!({
        "annotations": [{ "core:sample_start": gap, "core:sample_count": 9, "core:label": "door" }],
        "global": {
            "core:datatype": "cf32_le", "core:sample_rate": 20e6, "core:version": "1.2.0",
            "core:offset": 50, "core:author": "A. User",
        },
        "captures": [
            { "core:sample_start": 50, "core:global_index": 50, "core:frequency": 2.4e9 },
            { "core:sample_start": gap, "core:global_index": gap + 70_000, "core:frequency": 5e9 },
        ],
    });
    bench.write("lab.sigmf-meta", metadata.to_string());
    bench.write("lab.sigmf-data", bench.read("air.bin"));
    bench.json("rx lab --phy wifi -o run");
    bench
}

fn metadata(bench: &Bench, stem: &str) -> Value {
    serde_json::from_slice(&bench.read(&format!("{stem}.sigmf-meta"))).unwrap()
}

#[test]
fn annotations_lie_on_the_frames_and_the_original_is_kept() {
    let bench = with_recording();
    let original = bench.read("lab.sigmf-meta");
    for name in ["lab", "lab.sigmf-data", "./run/../lab.sigmf-meta"] {
        bench.refuses(&format!("export run --to sigmf --force -o {name}"), 1, "never replaced");
    }
    bench.refuses("export air --to sigmf --force -o lab", 1, "other samples");
    assert_eq!(bench.json("export run --to sigmf -o out/seen")["annotations"], 4);
    assert_eq!(bench.read("lab.sigmf-meta"), original);
    assert_eq!(bench.read("out/seen.sigmf-data"), bench.read("air.bin"));

    let (seen, own) = (metadata(&bench, "out/seen"), metadata(&bench, "lab"));
    assert_eq!(
        (&seen["captures"], &seen["global"]["core:author"]),
        (&own["captures"], &json!("A. User"))
    );
    let mut annotations = seen["annotations"].as_array().unwrap().clone();
    assert_eq!(annotations.remove(2), own["annotations"][0]);
    // The raw file's run knows of no gap, so it counts the file's samples.
    for (index, line) in bench.open("air").frames().unwrap().enumerate() {
        let (line, annotation) = (line.unwrap(), &annotations[index]);
        assert_eq!(annotation["core:sample_start"], line["sample"].as_u64().unwrap() + 50);
        assert_eq!(annotation["core:sample_count"], line["length_samples"]);
        assert_eq!(annotation["core:freq_lower_edge"], [2.39e9, 4.99e9][index / 2]);
        assert_eq!(annotation["pilotwave:ssid"], SSIDS[index].1);
        assert!(!annotation["core:comment"].as_str().unwrap().contains('<'));
    }

    bench.json("rx out/seen --phy wifi -o again");
    bench.json("export again --to sigmf -o twice");
    assert_eq!(metadata(&bench, "twice"), seen);
}

#[test]
fn a_capture_that_has_moved_must_be_named_and_be_the_same() {
    let bench = two_runs();
    std::fs::rename(bench.path("air.bin"), bench.path("moved.bin")).unwrap();
    bench.refuses("export air --to sigmf -o seen", 1, "--capture");
    bench.refuses("export air --to sigmf -o seen --capture named.toml", 1, "the run read");
    assert_eq!(
        bench.json("export air --to sigmf -o seen --capture moved.bin --frames 1..")["annotations"],
        3
    );
    assert_eq!(bench.json("rx seen --phy wifi")["frames"], 4);
}

#[test]
#[ignore = "needs python3 with sigmf"]
fn the_sigmf_package_validates_them_and_cuts_out_a_frame() {
    let bench = with_recording();
    bench.json("tx named.toml --set channel.model=ideal -o light");
    bench.json("rx light --config named.toml --set detector=[] -o lit");
    for (run, name) in [("run", "seen"), ("air", "raw"), ("lit", "lamps")] {
        bench.json(&format!("export {run} --to sigmf -o {name}"));
    }
    bench.python(
        r#"
import json
import numpy as np
import sigmf

for name, count in [("seen", 4), ("lamps", 5), ("raw", 4)]:
    sigmf.validate.validate(json.load(open(f"{name}.sigmf-meta", encoding="utf-8")))
    recording = sigmf.fromfile(f"{name}.sigmf-meta")
    ours = [one for one in recording.get_annotations() if "pilotwave:frame" in one]
    assert [one["pilotwave:frame"] for one in ours] == list(range(count))
line = json.loads(open("air/frames.jsonl", encoding="utf-8").readlines()[2])
cut = recording.read_samples(ours[2]["core:sample_start"], ours[2]["core:sample_count"])
assert np.array_equal(cut, np.fromfile("air.bin", "<c8")[line["sample"]:][:line["length_samples"]])
"#,
    );
}

#[test]
fn samples_that_are_not_plain_are_refused_and_not_linked() {
    let bench = Bench::new(&["he-sounding"]);
    bench.json("tx he-sounding.toml --set waveform.frames=2 --set waveform.streams=8 -o air.wav");
    bench.json("rx air.wav --phy wifi -o wav");
    bench.refuses("export wav --to sigmf -o seen", 1, "a file of type wav");

    bench.json("tx he-sounding.toml --set waveform.frames=2 -o air");
    bench.write("air.sigmf-data", gzip(&bench.read("air.sigmf-data")));
    bench.json("rx air --phy wifi -o packed");
    bench.refuses("export packed --to sigmf -o seen", 1, "compressed samples");
}
