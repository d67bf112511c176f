//! What a refined run holds, and what it leaves alone.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::{rows, wide};
use crate::export::{AIR, Bench, beacon};

#[test]
fn senders_are_kept_apart_and_each_row_can_be_put_back() {
    let bench = Bench::new(&[]);
    let sender = |station: u8| (beacon(station, b"lab"), [0.7, -0.7][usize::from(station) - 1]);
    bench.write_air(&[1, 2, 2, 1, 2, 1, 1].map(sender));
    let summary = bench.json(&format!("{AIR} --align -o run"));
    assert_eq!(summary["refined"]["warnings"], serde_json::json!([]));
    let (raw, refined) = (bench.open("run"), bench.open("run/refined"));
    for (place, count) in [4, 3].into_iter().enumerate() {
        let (own, station) = (rows(&refined, place), place + 1);
        assert!(
            own.len() == count && own[0].layout.name.ends_with(&format!("-02000000000{station}"))
        );
        let mut pairs = own.iter().flat_map(|row| row.h.iter().zip(&own[0].h));
        assert!(pairs.all(|(h, first)| (h - first).norm() < 0.02));
    }
    for line in refined.frames().unwrap() {
        let source = &line.unwrap()["sources"][0];
        let row = |run: &pilotwave::run::Run, set: &str, row: &str| {
            run.estimate(source[set].as_str().unwrap(), source[row].as_u64().unwrap()).unwrap()
        };
        let (before, after) = (row(&raw, "set", "row"), row(&refined, "into_set", "into_row"));
        let [delay_s, phase_rad] =
            ["delay_s", "phase_rad"].map(|key| source[key].as_f64().unwrap());
        for ((before, h), hz) in before.h.iter().zip(&after.h).zip(&after.layout.axis) {
            let back = wide(h) * Complex64::cis(phase_rad - TAU * hz * delay_s);
            assert!((back - wide(before)).norm() < 1e-4);
        }
    }

    let nameless = bench.json(&format!("{AIR} --no-payload --align -o nameless"));
    assert!(nameless["refined"]["warnings"][0].as_str().unwrap().contains("several senders"));
}

#[test]
fn the_raw_run_stays_as_it_is_and_a_refined_one_never_outlives_it() {
    let bench = Bench::new(&["hb-small", "radio-sim"]);
    let line = "loopback hb-small.toml --set waveform.frames=6";
    bench.refuses(&format!("{line} --impulse"), 2, "add -o FOLDER");
    let summary = bench.json(&format!("{line} --average 3 --impulse --threads 2 -o both"));
    assert_eq!(summary["refined"], bench.open("both").summary()["refined"]);
    assert_eq!(summary["refined"]["average"], 3);
    bench.json(&format!("{line} --threads 1 -o later"));
    bench.refuses("refine later", 2, "--align");
    bench.refuses("refine later --align -o later/. --force", 1, "never replaced");
    let file = |run: &str, name: &str| bench.read(&format!("{run}/{name}"));
    let raw = ["frames.jsonl", "sets/hb-50mhz-comb2x2/h.npy", "sets/hb-50mhz-comb2x2/variance.npy"];
    assert!(raw.iter().all(|name| file("both", name) == file("later", name)));
    bench.json("refine later --average 3 --impulse");
    assert!(raw.iter().all(|name| file("both/refined", name) == file("later/refined", name)));
    bench.refuses("refine later --align", 1, "--force");
    bench.refuses("refine later/refined --align", 1, "refined already");
    bench.json("report later/refined -o page.html");
    assert_eq!(
        bench.json("export later/refined --to channel -o c.json")["measured"]["set"],
        "hb-50mhz-comb2x2"
    );

    assert!(bench.json(&format!("{line} --force -o both")).get("refined").is_none());
    assert!(!bench.path("both/refined").exists());
    assert_eq!(
        bench.json("sound radio-sim.toml --set waveform.frames=4 --align -o air")["refined"]["align"],
        true
    );
}
