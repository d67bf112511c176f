//! Several captures in one `rx`.

use std::fs;

use serde_json::Value;

use super::Bench;
use crate::support::project;

/// A bench with the HE capture as `day1/a`, `day1/c_2.4GHz` and `day2/a`, and a broken `day1/b`.
fn campaign() -> Bench {
    let bench = Bench::new();
    for name in ["day1/a", "day1/b", "day1/c_2.4GHz", "day2/a"] {
        fs::create_dir_all(bench.path(name).parent().unwrap()).unwrap();
        for end in ["sigmf-meta", "sigmf-data"] {
            let capture = project(&format!("captures/he-payload.{end}"));
            fs::copy(capture, bench.path(&format!("{name}.{end}"))).unwrap();
        }
    }
    fs::write(bench.path("day1/b.sigmf-meta"), "{ broken").unwrap();
    fs::write(bench.path("day1/notes.md"), "windows open").unwrap();
    bench
}

fn folders(report: &Value) -> Vec<&str> {
    report["runs"].as_array().unwrap().iter().map(|run| run["folder"].as_str().unwrap()).collect()
}

#[test]
fn a_bad_capture_does_not_stop_the_rest_and_resume_does_only_what_is_left() {
    let bench = campaign();
    let output = bench.command("rx day1 --phy wifi -o runs --json").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1));
    assert!(message.contains("b.sigmf-meta") && message.contains("1 of 3 captures"), "{message}");
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(folders(&report), ["runs/a", "runs/b", "runs/c_2.4GHz"]);
    assert!(report["runs"][1]["error"].is_string() && !bench.path("runs/b").exists());
    bench.json("rx day1/c_2.4GHz --phy wifi -o alone");
    bench.assert_same("runs/c_2.4GHz", "alone");

    let done = fs::read(bench.path("runs/a/run.json")).unwrap();
    fs::copy(bench.path("day1/a.sigmf-meta"), bench.path("day1/b.sigmf-meta")).unwrap();
    bench.refuses("rx day1 --phy wifi -o alone", 1, "this is a run");
    let report = bench.json("rx day1 --phy wifi -o runs --resume");
    assert!(report["runs"][1]["run"]["frames"].as_u64() > Some(0));
    assert_eq!(fs::read(bench.path("runs/a/run.json")).unwrap(), done);
}

#[test]
fn each_capture_comes_once_and_has_a_name_of_its_own() {
    let bench = campaign();
    let plan = |inputs: &str| bench.json(&format!("rx {inputs} --phy wifi --dry-run -o r"));
    let both = plan("day1/a.sigmf-data day1/a.sigmf-meta day2/../day1/a day2");
    assert_eq!(folders(&both), ["r/day1/a", "r/day2/a"]);
    assert!(both["runs"][0]["samples"].as_u64() > Some(0));
    assert_eq!(folders(&plan("day2/a")), ["r"]);
    fs::write(bench.path("list"), "\u{feff}day2/a\r\n\r\n").unwrap();
    assert_eq!(folders(&plan("--list list")), ["r/a"]);
    for name in ["x.bin", "x.dat", "y.bin"] {
        fs::write(bench.path(name), [1; 80]).unwrap();
    }
    let raw = plan("x.bin x.dat y.bin --format cf32 --rate 20e6");
    assert_eq!(folders(&raw), ["r/x.bin", "r/x.dat", "r/y"]);
    assert!(!bench.path("r").exists());

    fs::create_dir(bench.path("empty")).unwrap();
    bench.refuses("rx empty --phy wifi", 1, "holds no capture");
    bench.refuses("rx day2/a - --phy wifi", 2, "standard input");
    bench.refuses("rx day2 --phy wifi --payload-out file", 2, "--payload-out");
    bench.refuses("rx day2 --phy wifi --live", 2, "--live");
}
