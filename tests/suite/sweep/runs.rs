//! What a sweep runs, what it writes, and how it is resumed.

use serde_json::{Value, json};

use super::{Desk, FLAT, assert_near, column, db, desk, number, table};

fn results(desk: &Desk, folder: &str) -> [Vec<u8>; 4] {
    ["points.csv", "trials.csv", "error.svg", "sweep.json"]
        .map(|name| desk.read(&format!("{folder}/{name}")))
}

fn words_of_plot(desk: &Desk, name: &str) -> String {
    let text = String::from_utf8(desk.read(name)).unwrap();
    let plot = roxmltree::Document::parse(&text).unwrap();
    assert!(!text.contains("NaN") && !text.contains("inf"), "{text}");
    let words =
        plot.descendants().filter(|node| node.has_tag_name("text")).filter_map(|node| node.text());
    words.collect::<Vec<_>>().join(" ")
}

#[test]
fn a_trial_is_a_loopback_and_the_interval_is_students() {
    let (desk, random) =
        (desk(), "flat.toml --set channel.model=multipath --set estimate.method=auto");
    let sweep =
        desk.json(&format!("sweep {random} --vary channel.snr=10,20 --trials 6 --seed 3 -o out"));
    let trials = table(&desk.path("out/trials.csv"));
    let errors_db: Vec<f64> = trials.iter().map(|row| row["nmse_db"].parse().unwrap()).collect();
    assert_eq!(
        (trials.len(), &*trials[10]["channel.snr"], &*trials[10]["seed"]),
        (12, "20", "3000004")
    );
    let alone = desk.json(&format!("loopback {random} --seed 3000004"));
    assert_near(errors_db[10], number(&alone["nmse_db"]), 0.002);

    let ratios: Vec<f64> = errors_db[6..].iter().map(|db| 10f64.powf(db / 10.0)).collect();
    let mean = ratios.iter().sum::<f64>() / 6.0;
    let deviation = (ratios.iter().map(|ratio| (ratio - mean).powi(2)).sum::<f64>() / 5.0).sqrt();
    let half_db = 4.343 * 2.571 * deviation / 6f64.sqrt() / mean;
    assert!(half_db > 0.1, "{half_db}");
    assert_near(column(&sweep, "nmse_low_db")[1], db(mean) - half_db, 0.01);
    assert_near(column(&sweep, "nmse_high_db")[1], db(mean) + half_db, 0.01);
    let words = words_of_plot(&desk, "out/error.svg");
    assert!(
        ["SNR (dB)", "SNR: the received power", "bound", "95%"].iter().all(|w| words.contains(w)),
        "{words}"
    );
}

#[test]
fn results_depend_on_neither_the_threads_nor_a_kill() {
    let (desk, line) = (desk(), "sweep flat.toml --vary channel.snr=10..30:10 --trials 3 -o");
    desk.run(&format!("{line} one --threads 1"), 0);
    desk.run(&format!("{line} many --threads 5"), 0);
    assert!(results(&desk, "one") == results(&desk, "many"));

    // What a kill leaves: the first line, four trials and half of the fifth.
    let journal = desk.read("many/journal.jsonl");
    let kept: usize = journal.split_inclusive(|&byte| byte == b'\n').take(5).map(<[u8]>::len).sum();
    desk.write("killed/journal.jsonl", &journal[..kept + 30]);
    desk.refuses(&format!("{line} killed"), 1, "--resume");
    assert!(desk.summary(&format!("{line} killed --resume")).contains("with 4 trials done"));
    assert!(results(&desk, "killed") == results(&desk, "one"));
    assert_eq!(desk.read("killed/journal.jsonl").iter().filter(|&&byte| byte == b'\n').count(), 10);

    let more = line.replace("--trials 3", "--trials 4");
    assert!(desk.summary(&format!("{more} killed --resume")).contains("with 9 trials done"));
    assert_eq!(table(&desk.path("killed/trials.csv")).len(), 12);
}

#[test]
fn a_folder_of_something_else_is_left_alone() {
    let (desk, line) = (
        desk(),
        "sweep flat.toml --set channel.path=room.json --set ofe_grid.columns=1 --trials 1",
    );
    let room = |gain: f64| {
        json!({"tap_spacing_ns": 1, "links": [{"tx": 0, "rx": 0, "h": [gain]}]}).to_string()
    };
    desk.write("room.json", room(1.0));
    desk.run(&format!("{line} -o out"), 0);
    let before = results(&desk, "out");
    for (other, cause) in [
        ("--seed 1", "seed"),
        ("--vary channel.snr=3", "vary"),
        ("--set waveform.frames=2", "configs"),
    ] {
        desk.refuses(
            &format!("{line} -o out --resume {other}"),
            1,
            &format!("differs in its {cause}"),
        );
    }
    desk.write("room.json", room(0.5));
    desk.refuses(&format!("{line} -o out --resume"), 1, "differs in its configs");
    assert!(results(&desk, "out") == before);

    desk.write("out/error-notes.svg", "mine");
    desk.run(&format!("{line} -o out --force --equal power,energy"), 0);
    assert!(!desk.path("out/error.svg").exists() && desk.path("out/error-energy.svg").exists());
    assert_eq!(desk.read("out/error-notes.svg"), b"mine");
    desk.write("papers/points.csv", "mine");
    desk.refuses(&format!("{line} -o papers --force"), 1, "no sweep");
}

#[test]
fn ranges_have_units_and_a_refused_point_has_its_reason() {
    let (desk, line) = (desk(), "sweep flat.toml --trials 1 --set waveform.frames=1 --vary");
    for (key, values, expected) in [
        ("channel.delay", "0..0.3us:100ns", json!([0.0, 1e-7, 2e-7, 3e-7])),
        ("channel.delay", "10..1000ns:x10,2us", json!([1e-8, 1e-7, 1e-6, 2e-6])),
        ("channel.snr", "10..-5dB:7", json!([10.0, 3.0, -4.0])),
        ("ofe_grid.rows", "1..2", json!([1.0, 2.0])),
        ("ofe_grid.direction", "[0,0,-1],[0,1,-1]", json!(["[0,0,-1]", "[0,1,-1]"])),
        ("waveform.prefix_id", ",7", json!(["default", 7.0])),
    ] {
        let sweep = desk.json(&format!("{line} {key}={values}"));
        let points = sweep["points"].as_array().unwrap();
        assert!(points.iter().all(|point| point["refusal"].is_null()), "{sweep}");
        assert_eq!(points.iter().map(|point| point[key].clone()).collect::<Value>(), expected);
    }
    desk.run(&format!("{line} waveform.comb_spacing=3,4 --equal energy -o out"), 0);
    let points = table(&desk.path("out/points.csv"));
    assert!(points[0]["refusal"].contains("does not allow 3") && points[0]["nmse_db"].is_empty());
    assert_eq!((&*points[1]["refusal"], &*points[1]["frames_found"]), ("", "1"));

    for (vary, cause) in [
        ("channel.snrr=1,2", "did you mean `snr`"),
        ("channel.snr", "no values"),
        ("channel.snr=0..30:0", "does not reach its end"),
        ("channel.snr=0..30:x2", "does not reach its end"),
        ("channel.snr=0..30ns", "wrong unit"),
        ("channel.snr=1,1", "twice"),
        ("channel.snr=1 --vary channel.snr=2", "varied twice"),
        ("channel.snr=1..200 --vary waveform.frames=1..200", "the limit is 10000"),
        ("channel.snr=1 --band 5MHz..80MHz", "this design sounds"),
        ("channel.snr=1 --band 5..40MHz", "one end only"),
        ("channel.snr=1 --resume", "add -o"),
    ] {
        desk.refuses(&format!("{line} {vary}"), 2, cause);
    }
}

#[test]
fn lost_frames_count_as_errors_and_names_stay_text() {
    let (desk, name) = (desk(), "=1+<b>&'x',");
    desk.write(
        &format!("{name}.toml"),
        FLAT.replace("frames = 4", "frames = 4\npayload_bytes = 20"),
    );
    let sweep =
        desk.json(&format!("sweep {name}.toml --vary channel.snr=-40,30 --trials 2 -o out"));
    assert_eq!(
        (column(&sweep, "frames_found"), column(&sweep, "frame_error_rate")),
        (vec![0.0, 8.0], vec![1.0, 0.0])
    );
    // Wilson's interval for none of 8 ends at z² / (8 + z²).
    assert_near(column(&sweep, "frame_error_rate_high")[1], 0.3244, 1e-3);
    let points = table(&desk.path("out/points.csv"));
    assert_eq!((&points[0]["design"], &*points[0]["channel.snr"]), (&format!("'{name}"), "-40"));
    assert!(
        ["error", "frame-errors"].iter().all(|plot| words_of_plot(
            &desk,
            &format!("out/{plot}.svg")
        )
        .contains(name))
    );
}
