//! What users stored with format version 1 opens whole. The values are those that NumPy reads.

use pilotwave::Complex;
use pilotwave::run::Run;
use pilotwave::units::db_from_power;

use crate::cli::{Desk, number};
use crate::support::project;

const SET: &str = "hb-50mhz-comb2x2";
/// Of the link from front end 2.
const GAIN_DB: f64 = -103.9;

fn desk() -> Desk {
    let desk = Desk::new();
    let arrays = ["h", "axis", "measured", "variance", "profile"];
    let arrays = arrays.map(|name| format!("run/sets/{SET}/{name}.npy"));
    let run =
        ["run.json", "frames.jsonl", "points.npy", "truth.npy"].map(|name| format!("run/{name}"));
    for file in ["room.toml".into(), "room.cal.json".into()].iter().chain(&run).chain(&arrays) {
        desk.write(file, std::fs::read(project("tests/fixtures/v1").join(file)).unwrap());
    }
    desk
}

fn gain_db(desk: &Desk, run: &str, set: &str) -> f64 {
    let estimate = Run::open(&desk.path(run)).unwrap().estimate(set, 0).unwrap();
    db_from_power(estimate.link_power(0, 2))
}

#[test]
fn the_run_gives_its_values_to_the_library_and_to_every_command() {
    let desk = desk();
    let run = Run::open(&desk.path("run")).unwrap();
    let lines: Vec<_> = run.frames().unwrap().map(Result::unwrap).collect();
    assert!(lines.len() == 2 && lines.iter().all(|line| line["psdus"][0]["ok"] == true));
    let estimate = run.estimate(SET, 1).unwrap();
    assert_eq!(estimate.link(0, 2)[100], Complex::new(1.053_209_1e-6, -6.125_395e-6));
    assert_eq!(estimate.link_variance(0, 2), 2.010_157_6e-15);
    let layout = &estimate.layout;
    assert_eq!((layout.axis[100], layout.profile[2 * 245 + 100]), (21_679_687.5, 0.801_406_6));
    assert_eq!(layout.measured.iter().filter(|&&is_measured| is_measured).count(), 490);

    desk.summary("report run -o run.html");
    assert!(String::from_utf8(desk.read("run.html")).unwrap().contains(SET));
    desk.summary("export run --to csv -o run.csv");
    assert_eq!(desk.read("run.csv").iter().filter(|&&byte| byte == b'\n').count(), 1 + 2 * 4 * 245);
    desk.summary("refine run --average 2 -o mean");
    assert!((gain_db(&desk, "mean", SET) - GAIN_DB).abs() < 0.1);
    assert!((number(&desk.json("select run")["detectors"][0]["snr_db"]) - 41.2).abs() < 0.1);
    let located = desk.json("locate run");
    assert!(number(&located["positions"][1]["error_m"]) < 0.2, "{located}");
    assert!(located["warnings"][0].as_str().unwrap().contains("far outside the ellipses"));
}

#[test]
fn the_config_gives_the_same_room() {
    let desk = desk();
    assert_eq!(desk.json("loopback room.toml -o again")["expect"]["met"], true);
    assert!((gain_db(&desk, "again", SET) - GAIN_DB).abs() < 0.1);
}

#[test]
fn the_calibration_divides_its_chains_out() {
    let desk = desk();
    desk.summary("tx room.toml -o sent");
    desk.summary("rx sent --select 2 --config room.toml --calibration room.cal.json -o direct");
    assert!((gain_db(&desk, "direct", &format!("{SET}-calibrated")) + GAIN_DB).abs() < 0.5);
}
