//! What `locate` takes, says and refuses.

use serde_json::{Value, json};

use super::{Desk, error_m, indices, list, number, numbers, quantile};

const DESK: [f64; 3] = [4.5, 4.2, 0.75];
const ONE_FRAME: &str = "--set waveform.frames=1 --force -o";

/// A room with a lamp at each of `lamps`, whose detector is at [`DESK`]. `more` ends the config.
fn room(desk: &Desk, lamps: &[[f64; 2]], cables_ns: f64, more: &str) {
    let mut config = String::from("[waveform]\nphy = \"hb\"\npilot_symbols = 8\n");
    for (place, [x, y]) in lamps.iter().enumerate() {
        let cable_s = cables_ns * 1e-9 * (place * 3 % 5) as f64;
        config += &format!("[[ofe]]\nposition = [{x}, {y}, 3]\ncable_delay = {cable_s:e}\n");
    }
    desk.write("room.toml", format!("{config}[[detector]]\nposition = {DESK:?}\n{more}"));
}

const CHANNEL: &str = "[channel]\nmodel = \"room\"\nsize = [8, 8, 3]\nsnr = 30\n";
const SIX: [[f64; 2]; 6] = [[2., 3.], [4., 2.5], [6., 3.], [2.5, 5.], [4., 5.5], [6., 5.]];

fn edit(desk: &Desk, run: &str, change: impl FnOnce(&mut Value)) {
    let name = format!("{run}/run.json");
    let mut summary: Value = serde_json::from_slice(&desk.read(&name)).unwrap();
    change(&mut summary["config"]);
    desk.write(&name, summary.to_string());
}

#[test]
fn a_carried_detector_is_followed_whatever_the_config_says_of_it() {
    let desk = Desk::new();
    desk.summary("loopback office.toml --set detector[0].name==1+1,\"x\" -o run");
    let found = desk.json("locate run -o positions.csv");
    let truth = |one: &Value| match (number(&one["detector"]), number(&one["frame"]) / 4.0) {
        (0.0, _) => DESK,
        (_, way_m) => [1.0 + way_m.min(3.0), 2.0 + (way_m - 3.0).max(0.0), 1.0],
    };
    let all = list(&found["positions"]);
    let errors: Vec<_> = all.iter().map(|one| error_m(one, truth(one))).collect();
    println!(
        "office: {} places, {:.3?} m",
        all.len(),
        [0.5, 0.95, 1.0].map(|q| quantile(&errors, q))
    );
    assert!(all.len() == 40 && quantile(&errors, 0.5) < 0.05 && quantile(&errors, 1.0) < 0.3);
    assert!(
        all.iter().zip(&errors).all(|(one, error)| (number(&one["error_m"]) - error).abs() < 1e-3)
    );
    // At x = 2.5 the person stands between the detector and the lamp at (3, 5).
    assert!(indices(&all[13]["left_out"]["blocked"]).contains(&7), "{}", all[13]);

    let table = desk.read("positions.csv");
    let rows: Vec<_> = csv::Reader::from_reader(&table[..]).records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[0][3]), (40, "'=1+1,\"x\""));
    assert!((rows[13][4].parse::<f64>().unwrap() - number(&all[13]["position"][0])).abs() < 1e-12);
    desk.refuses("locate run -o positions.csv", 1, "--force");
    assert!(desk.summary("locate run").lines().all(|line| line.chars().count() <= 80));

    edit(&desk, "run", |config| {
        config["detector"][0]["position"] = json!([0.1, 0.1, 2.0]);
        (config["detector"][1]["position"], config["channel"]) = (Value::Null, Value::Null);
    });
    let blind = desk.json("locate run");
    assert!(list(&blind["positions"]).iter().zip(all).all(|(a, b)| a["position"] == b["position"]));
    assert!(blind["positions"][1]["error_m"].is_null());
}

#[test]
fn a_height_is_held_and_turns_intensity_and_clocks_do_no_harm() {
    let desk = Desk::new();
    let turns = format!("{CHANNEL}[turns]\nanchor = 4\njitter = \"500 ns\"\n");
    let light = "--set waveform.signal=intensity --set channel.delay=333ns";
    for (more, settings) in [
        (CHANNEL, light),
        (&turns, ""),
        (&turns, "--set waveform={phy=\"pm\",frames=1,samples_per_chip=2}"),
        (CHANNEL, "--set channel.sampling_offset=20ppm --set channel.cfo=5kHz"),
    ] {
        room(&desk, &SIX, 7.0, more);
        desk.summary(&format!("loopback room.toml {settings} {ONE_FRAME} run"));
        let [free, held] = ["", "--height 75cm"].map(|it| desk.json(&format!("locate run {it}")));
        let [free, held] = [&free["positions"][0], &held["positions"][0]];
        println!("{settings}: {:.4?}", [free, held].map(|one| error_m(one, DESK)));
        assert!(error_m(free, DESK) < 0.05 && error_m(held, DESK) < 0.03, "{settings} {free}");
        assert_eq!(
            (number(&held["position"][2]), numbers(&held["covariance"][2])),
            (0.75, vec![0.0; 3])
        );
    }
}

#[test]
fn a_calibration_takes_out_unknown_cables_and_gives_the_gain() {
    let desk = Desk::new();
    room(&desk, &SIX, 4.0, "[channel]\nsnr = 45\n");
    desk.summary("loopback room.toml -o wires");
    desk.summary("calibrate wires -o cal.json");
    room(&desk, &SIX, 4.0, CHANNEL);
    desk.summary(&format!("loopback room.toml {ONE_FRAME} run"));
    let position =
        |options: &str| desk.json(&format!("locate run {options}"))["positions"][0].take();
    let (stated, calibrated) = (position(""), position("--calibration cal.json"));
    let attenuated = position("--calibration cal.json --reference-gain -20dB");
    assert_eq!(
        [&stated, &calibrated, &attenuated].map(|one| one["gain_held"] == true),
        [false, true, false]
    );
    assert!([&stated, &calibrated, &attenuated].iter().all(|one| error_m(one, DESK) < 0.05));
    assert!(number(&calibrated["covariance"][2][2]) < number(&attenuated["covariance"][2][2]));

    edit(&desk, "run", |config| {
        (0..6).for_each(|ofe| config["ofe"][ofe]["cable_delay"] = 0.into())
    });
    assert_eq!(position("--calibration cal.json")["position"], calibrated["position"]);
    desk.refuses("locate run", 1, "or calibrate");
    desk.summary("loopback hb-small.toml -o other");
    desk.refuses("locate other --calibration cal.json", 1, "other links");
}

#[test]
fn a_calibration_that_the_run_applied_is_used_once() {
    let desk = Desk::new();
    room(&desk, &SIX, 4.0, "[channel]\nsnr = 45\n");
    desk.summary("loopback room.toml -o wires");
    desk.summary("calibrate wires -o cal.json");
    // Only `rx` and `sound` apply one, so the room is made a capture.
    room(&desk, &SIX, 4.0, CHANNEL);
    let config = pilotwave::config::Config::read(&desk.path("room.toml")).unwrap();
    let burst = pilotwave::phy::transmit_frame(config.transmitter(), &[], 4000);
    let received = config.simulator().unwrap().run(&burst.signal);
    desk.write("room.dat", bytemuck::cast_slice::<_, u8>(received.channel(0)));
    desk.summary(
        "rx room.dat --format cf32 --rate 200e6 --config room.toml --calibration cal.json -o run",
    );
    let found = desk.json("locate run");
    assert!(found["calibrated"] == true && error_m(&found["positions"][0], DESK) < 0.05, "{found}");
    desk.refuses("locate run --calibration cal.json", 2, "has applied one");
}

#[test]
fn a_geometry_that_gives_no_position_is_refused_with_its_cure() {
    let desk = Desk::new();
    let sound = |lamps: &[[f64; 2]], more: &str| {
        room(&desk, lamps, 0.0, more);
        desk.summary(&format!("loopback room.toml {ONE_FRAME} run"));
    };
    sound(&[[3., 3.], [6., 3.], [4., 5.5]], CHANNEL);
    desk.refuses("locate run", 1, "3 with --height");
    assert!(error_m(&desk.json("locate run --height 0.75")["positions"][0], DESK) < 0.05);
    sound(&[[2., 2.], [3., 3.], [4., 4.], [5., 5.], [6., 6.]], CHANNEL);
    desk.refuses("locate run --height 0.75", 1, "beside that line");
    sound(&SIX, &format!("field_of_view = 36\n{CHANNEL}"));
    desk.refuses("locate run", 1, "too few front ends");

    sound(&SIX, CHANNEL);
    edit(&desk, "run", |config| {
        (0..6).for_each(|ofe| config["ofe"][ofe]["position"] = Value::Null)
    });
    desk.refuses("locate run", 1, "--config");
    assert!(error_m(&desk.json("locate run --config room.toml")["positions"][0], DESK) < 0.05);
    desk.summary(&format!("loopback room.toml --set waveform.pilot_symbols=0 {ONE_FRAME} run"));
    desk.refuses("locate run", 1, "pilot_symbols");
    desk.summary(&format!("loopback he-sounding.toml {ONE_FRAME} run"));
    desk.refuses("locate run", 1, "no optical run");
}

#[test]
fn a_wall_s_echoes_do_not_outvote_a_few_direct_links() {
    let desk = Desk::new();
    // A pole hides all of the hall but the lamps along the wall.
    let detector = "--set detector=[{position=[0.3,5,1]}]";
    let pole = "--set channel.body=[{position=[0.44,5],radius=0.1,height=6}]";
    desk.summary(&format!("loopback hall-64.toml {detector} {pole} {ONE_FRAME} run"));
    let found = desk.json("locate run")["positions"][0].take();
    assert!(error_m(&found, [0.3, 5.0, 1.0]) < 0.1, "{found}");
    assert!(indices(&found["left_out"]["blocked"]).contains(&17));
}
