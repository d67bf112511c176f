//! What `select` says, writes and refuses.

use serde_json::{Value, json};

use super::{Desk, assert_holds, indices, list, number, numbers};

/// Sounds links of one path each, given as `[rx][tx]` of (delay in ns, gain).
fn sound(desk: &Desk, links: &[&[(usize, f64)]], snr_db: f64) {
    let mut all = Vec::new();
    for (rx, paths) in links.iter().enumerate() {
        for (tx, &(delay, gain)) in paths.iter().enumerate() {
            all.push(json!({ "tx": tx, "rx": rx, "h": ([vec![0.0; delay], vec![gain]].concat()) }));
        }
    }
    desk.write("paths.json", json!({ "tap_spacing_ns": 1, "links": all }).to_string());
    let waveform = "[waveform]\nphy = \"hb\"\nframes = 1\npilot_symbols = 8\n";
    desk.write(
        "paths.toml",
        format!("{waveform}[channel]\npath = \"paths.json\"\nsnr = {snr_db}\n"),
    );
    desk.summary("loopback paths.toml -o run --force");
}

fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    assert!((number(value) - expected).abs() < tolerance, "{value} is not {expected}");
}

/// The SNR in decibels of a signal of this `amplitude`, where the links' powers sum to `pilots`.
fn snr_db(amplitude: f64, pilots: f64, pilots_db: f64) -> f64 {
    pilots_db + 10.0 * (amplitude.powi(2) / pilots * 1024.0 / 1013.0).log10()
}

#[test]
fn lights_that_arrive_together_beat_a_stronger_one_that_is_late() {
    let desk = Desk::new();
    sound(&desk, &[&[(0, 0.7), (40, 1.0), (0, 0.6), (90, 0.1)]], 25.0);
    let best = |most: usize| desk.json(&format!("select run -k {most}"))["detectors"][0].take();
    assert_eq!([1, 2].map(|most| indices(&best(most)["front_ends"])), [vec![1], vec![0, 2]]);
    let expected_db = snr_db(1.3, 1.86, 25.0);
    assert_near(&best(2)["snr_db"], expected_db, 0.2);
    let rate = 1013.0 * 195_312.5 * (1.0 + 10f64.powf(expected_db / 10.0)).log2();
    assert_near(&best(2)["rate_bit_per_s"], rate, 0.01 * rate);

    // Weights undo the delays, so that for one user all lights add up at their full power.
    let precoded = desk.json("select run --users 0")["zero_forcing"]["users"][0].take();
    assert_near(&precoded["snr_db"], snr_db(2.4, 1.86, 25.0), 0.2);
    assert_holds(&desk, "run", "-k 2");
}

#[test]
fn zero_forcing_reaches_its_formula_and_keeps_each_light_s_limit() {
    let desk = Desk::new();
    sound(&desk, &[&[(0, 1.0), (0, 0.5)], &[(0, 0.5), (0, 1.0)]], 30.0);
    let chosen = desk.json("select run");
    // Each beam is (1, -0.5) / √1.25, and brings 0.75 / √1.25.
    for user in 0..2 {
        let precoded = &chosen["zero_forcing"]["users"][user];
        assert_near(&precoded["snr_db"], snr_db(0.75 / 1.25f64.sqrt(), 1.25, 30.0), 0.3);
        assert_eq!(indices(&chosen["assignment"]["users"][user]["front_ends"]), [user]);
        assert_near(&chosen["assignment"]["users"][user]["snr_db"], 6.0, 0.1);
    }

    sound(&desk, &[&[(0, 1.0), (9, 0.2), (20, 0.3)], &[(14, 0.3), (3, 0.9), (0, 0.2)]], 30.0);
    assert_holds(&desk, "run", "--scheme assignment");
    assert_holds(&desk, "run", "--scheme zero-forcing --detector 1");
    // The drive signal itself: every light uses its power, and none has more.
    desk.summary(
        "tx tried/it.toml --set waveform.frames=1 --set waveform.payload_bytes=40000 -o wave",
    );
    let meta: Value = serde_json::from_slice(&desk.read("wave.sigmf-meta")).unwrap();
    let data = list(&meta["annotations"]).iter().find(|one| one["core:label"] == "data").unwrap();
    let [start, count] =
        ["core:sample_start", "core:sample_count"].map(|key| number(&data[key]) as usize);
    let samples: Vec<pilotwave::Complex> =
        desk.read("wave.sigmf-data").chunks(8).map(bytemuck::pod_read_unaligned).collect();
    for light in 0..3 {
        let own = samples[3 * start + light..].iter().step_by(3).take(count);
        let power = own.map(|x| x.norm_sqr()).sum::<f32>() / count as f32 / 0.15f32.powi(2);
        assert!((0.9..1.04).contains(&power), "light {light}: {power}");
    }

    let mut weights: Value = serde_json::from_slice(&desk.read("tried/it.precoder.json")).unwrap();
    weights["streams"][1][0]["weights"] = json!([[1.0, 0.5]]);
    desk.write("tried/it.precoder.json", weights.to_string());
    desk.refuses("check tried/it.toml", 2, "times its power");
    desk.refuses("check tried/it.toml --set waveform.serving=0", 2, "keep one of the two");
    desk.refuses(
        "check tried/it.toml --set waveform.bandwidth=50MHz --set waveform.bits=2",
        2,
        "weights",
    );
    desk.refuses("select run --scheme zero-forcing -o tried/it.toml", 1, "--force");
    assert_eq!(desk.read("tried/it.precoder.json"), weights.to_string().as_bytes());
}

#[test]
fn a_carried_detector_is_handed_over_and_hysteresis_delays_that() {
    let desk = Desk::new();
    desk.summary("loopback office.toml -o run");
    let chosen = desk.json("select run -k 1");
    let handovers = list(&chosen["handovers"]);
    assert!(!handovers.is_empty() && handovers.iter().all(|one| one["detector"] == 1));
    for pair in handovers.windows(2) {
        assert_eq!(pair[0]["to"], pair[1]["from"]);
    }
    assert_eq!(handovers[0]["from"], chosen["detectors"][1]["front_ends"]);
    let flat_snr = |rate: &Value| (number(rate) / (501.0 * 195_312.5)).exp2() - 1.0;
    for one in handovers {
        assert!(
            flat_snr(&one["rate_after_bit_per_s"])
                > 1.258 * flat_snr(&one["rate_before_bit_per_s"])
        );
    }
    let [eager, never] =
        ["0", "200"].map(|db| desk.json(&format!("select run -k 1 --hysteresis {db}")));
    assert!(list(&never["handovers"]).is_empty());
    assert!(number(&eager["handovers"][1]["frame"]) < number(&handovers[1]["frame"]));
    let rates = [&never, &chosen, &eager].map(|one| numbers(&one["mean_rate_bit_per_s"])[1]);
    assert!(rates.is_sorted() && rates[2] == numbers(&eager["mean_best_rate_bit_per_s"])[1]);
    assert!(desk.summary("select run").lines().all(|line| line.chars().count() <= 80));
    assert_holds(&desk, "run", "--frame 14 --detector 1");

    // Between two equal lights, noise alone decides which is better.
    sound(&desk, &[&[(0, 1.0), (30, 1.0)]], 10.0);
    desk.summary("loopback paths.toml --set waveform.frames=20 -o still");
    let count =
        |db| list(&desk.json(&format!("select still -k 1 --hysteresis {db}"))["handovers"]).len();
    assert!(count(0) > 3 && count(1) == 0);
}

#[test]
fn the_written_config_keeps_names_channel_and_noise() {
    let desk = Desk::new();
    let name = "a \"b\" \\ 'c'\n[waveform]\u{1b} é";
    let config = String::from_utf8(desk.read("hb-small.toml")).unwrap();
    desk.write("named.toml", config.replace("\"door\"", &json!(name).to_string()));
    desk.summary("loopback named.toml --seed 7 --set waveform.frames=1 -o random");
    assert_holds(&desk, "random", "--detector 1");
    assert_eq!(
        desk.json("loopback tried/it.toml --set waveform.frames=1")["config"]["ofe"][0]["name"],
        name
    );

    desk.summary("loopback desk.toml --set waveform.frames=1 -o light");
    assert_holds(&desk, "light", "");
    let slow =
        "--set waveform.signal=intensity --set channel.snr=35 --set waveform.clock_scale=0.5";
    desk.summary(&format!("loopback hb-small.toml {slow} --set waveform.frames=1 -o clipped"));
    assert_holds(&desk, "clipped", "");
    desk.summary("loopback hb-small.toml --set turns.anchor=1 --set waveform.frames=1 -o turns");
    assert_holds(&desk, "turns", "");
}

#[test]
fn what_cannot_be_chosen_or_sent_is_refused() {
    let desk = Desk::new();
    desk.summary("loopback hb-small.toml --set waveform.frames=1 -o run");
    for (options, cause) in [
        ("--users 0,2", "use 0 to 1"),
        ("--users 1,1", "named twice"),
        ("--frame 1", "no matrix"),
        ("--hysteresis -1", "negative"),
        ("--detector 1", "add -o FILE"),
        ("--detector 2 -o it.toml", "use 0 to 1"),
        ("--users 0 --detector 1 --scheme assignment -o it.toml", "one of --users"),
        ("--scheme zero-forcing -o -", "beside the config"),
    ] {
        desk.refuses(&format!("select run {options}"), 2, cause);
    }
    for (key, cause) in [("serving=[0,4]", "each once"), ("for_detector=2", "no detector 2")] {
        desk.refuses(&format!("loopback hb-small.toml --set waveform.{key}"), 2, cause);
    }
    desk.summary("loopback hb-small.toml --set estimate.method=ls --set waveform.frames=1 -o ls");
    desk.refuses("select ls", 1, "estimate.method");
    desk.summary("loopback hb-small.toml --set waveform={phy=\"pm\",frames=1} -o pm");
    desk.refuses("select pm", 1, "phy = \"hb\"");
}
