//! `npz`, `mat` and `csv`.

use std::fs;

use serde_json::{Value, json};

use super::{Bench, SSIDS, two_runs};

#[test]
#[ignore = "needs python3 with numpy and scipy"]
fn numpy_and_scipy_find_the_values_of_the_run() {
    let bench = two_runs();
    bench.json("loopback he-ofdma.toml --set waveform.frames=4 --align --impulse -o mixed");
    for to in ["npz", "mat"] {
        for (run, name) in [("named", "named"), ("air", "air"), ("mixed", "mixed")] {
            bench.json(&format!("export {run} --to {to} -o {name}.{to}"));
        }
        bench.json(&format!("export mixed/refined --frames 1..3 --to {to} -o part.{to}"));
    }
    bench.python(
        r#"
import json, re
import numpy as np
from scipy.io import loadmat

def texts(cells):
    return ["".join(cell) for cell in cells.ravel()]

for folder, name, frames in [("named", "named", range(5)), ("air", "air", range(4)),
                             ("mixed", "mixed", range(4)), ("mixed/refined", "part", range(1, 3))]:
    run = json.load(open(f"{folder}/run.json", encoding="utf-8"))
    lines = [json.loads(line) for line in open(f"{folder}/frames.jsonl", encoding="utf-8")]
    npz, mat = np.load(f"{name}.npz"), loadmat(f"{name}.mat")
    assert list(npz["sets"]) == texts(mat["sets"]) == list(run["sets"])
    assert json.loads(str(npz["run_json"]))["config"] == run["config"]
    assert json.loads(mat["run_json"][0]) == json.loads(str(npz["run_json"]))
    assert all(re.fullmatch(r"[A-Za-z]\w{0,62}|__\w+__", key) for key in mat)
    for set_, in_npz, in_mat in zip(run["sets"], npz["prefixes"], texts(mat["prefixes"])):
        assert in_npz == (set_ + "_" if len(run["sets"]) > 1 else "")
        own = [(lines[f], e) for f in frames for e in lines[f]["estimates"] if e["set"] == set_]
        rows = [e["row"] for _, e in own]
        wanted = {key: np.load(f"{folder}/sets/{set_}/{key}.npy")
                  for key in ["h", "variance", "axis", "measured", "profile"]}
        wanted.update(h=wanted["h"][rows], variance=wanted["variance"][rows], row=rows,
                      frame=[l["index"] for l, _ in own], sample=[e["sample"] for _, e in own],
                      transmitters=run["sets"][set_]["transmitters"])
        for key, value in wanted.items():
            value = np.asarray(value)
            assert npz[in_npz + key].dtype == value.dtype and np.array_equal(npz[in_npz + key], value)
            assert np.array_equal(mat[in_mat + key], value if value.ndim > 1 else value[:, None]), key
        time_s = np.array(wanted["sample"]) / run["input"]["sample_rate"]
        assert np.allclose(npz[in_npz + "time_s"], time_s, 1e-9, 0)
        assert np.allclose(mat[in_mat + "snr_db"][:, 0], [l["snr_db"] for l, _ in own])
        assert npz[in_npz + "domain"] == mat[in_mat + "domain"][0] == run["sets"][set_]["domain"]

named, air, part = np.load("named.npz"), np.load("air.npz"), np.load("part.npz")
assert list(named["transmitter_names"]) == ['=1+1,"x"', "<b>K\xfcche \U0001f4a1</b>", " @a\nb"]
assert texts(loadmat("named.mat")["transmitter_names"])[1] == "<b>K\xfcche \\ud83d\\udca1</b>"
assert list(named["receiver_names"]) == texts(loadmat("named.mat")["receiver_names"]) == ["-desk", ""]
ssids = [json.loads(line)["ssid"] for line in open("air/frames.jsonl", encoding="utf-8")]
assert list(air["ssid"]) == texts(loadmat("air.mat")["ssid"]) == ssids
assert set(air["sender"]) == {"02:00:00:00:00:01"}

at = part["prefixes"][0]
delay_s, phase = (part[at + key][:, None, None, None] for key in ["removed_delay_s", "removed_phase_rad"])
back = part[at + "h"] * np.exp(1j * phase - 2j * np.pi * part[at + "axis"] * delay_s)
mixed = np.load("mixed.npz")
assert np.allclose(back, mixed[mixed["prefixes"][0] + "h"][1:3], atol=1e-4)
"#,
    );
}

fn csv(bench: &Bench, line: &str) -> Vec<std::collections::HashMap<String, String>> {
    bench.json(&format!("export {line} --to csv -o out.csv --force"));
    let mut reader = csv::Reader::from_path(bench.path("out.csv")).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

#[test]
fn csv_has_each_entry_and_no_formula() {
    let bench = two_runs();
    let lines = csv(&bench, "named --frames 3..");
    let estimate = bench.open("named").estimate(&lines[0]["set"], 4).unwrap();
    let layout = &estimate.layout;
    let present = |entry: &usize| layout.profile[entry % layout.profile.len()].is_finite();
    let entries: Vec<usize> = (0..estimate.h.len()).filter(present).collect();
    assert_eq!(lines.len(), 2 * entries.len());
    for (line, &entry) in lines[entries.len()..].iter().zip(&entries) {
        let number = |key: &str| line[key].parse::<f32>().unwrap();
        let (link, tone) = (entry / layout.axis.len(), entry % layout.axis.len());
        let (rx, tx, h) = (link / 3, link % 3, estimate.h[entry]);
        let variance = estimate.variance[link] * layout.profile[entry % layout.profile.len()];
        assert_eq!(["real", "imaginary", "variance"].map(number), [h.re, h.im, variance]);
        assert_eq!(
            ["frame", "rx", "transmitter"].map(number),
            [4.0, rx as f32, [0.0, 2.0, 3.0][tx]]
        );
        assert_eq!(number("frequency_hz"), layout.axis[tone] as f32);
        assert_eq!(line["transmitter_name"], ["'=1+1,\"x\"", "<b>Küche 💡</b>", "' @a\nb"][tx]);
        assert_eq!(line["receiver_name"], ["'-desk", ""][rx]);
    }
    assert_eq!(csv(&bench, "air --frames 0")[0]["ssid"], format!("'{}", SSIDS[0].1));
}

#[test]
fn a_refusal_or_a_failure_leaves_no_file_and_spares_the_old_one() {
    let bench = two_runs();
    bench.write("old", "precious");
    let files = || fs::read_dir(bench.path("")).unwrap().count();
    let before = files();
    for to in ["mat", "npz", "csv", "channel", "sigmf"] {
        let line = format!("export air --to {to} -o new");
        bench.refuses(&format!("{line} --sets other"), 2, "choose from [he-20mhz");
        bench.refuses(&format!("{line} --frames 4.."), 2, "has 4 frames");
        bench.refuses(&format!("{line} --frames 2..2"), 2, "names no frames");
    }
    bench.refuses("export air --to npz -o old", 1, "give --force");
    bench.refuses("export named --to sigmf -o new", 1, "not made from a capture");

    // The annotations are half written when this line is reached.
    let lines = String::from_utf8(bench.read("air/frames.jsonl")).unwrap();
    bench.write("air/frames.jsonl", &lines[..lines.len() - 20]);
    for to in ["mat", "npz", "csv", "channel", "sigmf"] {
        bench.refuses(&format!("export air --to {to} -o old --force"), 1, "line 4 is missing");
    }
    assert_eq!((files(), bench.read("old")), (before, b"precious".into()));
}

#[test]
#[cfg(unix)]
fn mat_says_how_many_rows_fit_its_limit() {
    let bench = two_runs();
    let mut summary: Value = serde_json::from_slice(&bench.read("named/run.json")).unwrap();
    let (name, set) = summary["sets"].as_object_mut().unwrap().iter_mut().next().unwrap();
    let name = name.clone();
    // 400 rows of 5.88 MB, in sparse files.
    set["shape"] = json!([400, 1000, 3, 245]);
    summary["frames"] = 400.into();
    bench.write("named/run.json", summary.to_string());
    let line = |row: u64| {
        let place = json!({ "set": name, "row": row, "source": "pilots", "sample": row });
        format!("{}\n", json!({ "index": row, "sample": row, "estimates": [place] }))
    };
    bench.write("named/frames.jsonl", (0..400).map(line).collect::<String>());
    for array in ["h", "variance"] {
        let path = bench.path(&format!("named/sets/{name}/{array}.npy"));
        fs::File::options().write(true).open(path).unwrap().set_len(2_400_000_000).unwrap();
    }
    bench.refuses("export named --to mat -o big.mat", 1, "take 365 rows at a time with --frames");
    assert!(!bench.path("big.mat").exists());
    assert_eq!(bench.json("export named --to mat -o big.mat --frames 399")["rows"], 1);
}
