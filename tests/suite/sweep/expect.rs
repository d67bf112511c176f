//! A loopback as a gate.

use serde_json::Value;

use super::{FLAT, desk};

#[test]
fn a_missed_expectation_fails_the_loopback_and_is_named() {
    let desk = desk();
    let limits =
        "[expect]\nerror = '-18 dB'\nover_bound = 1\nframes_found = 'all'\npacket_errors = 0";
    desk.write("gate.toml", FLAT.replace("frames = 4", "frames = 4\npayload_bytes = 20") + limits);
    assert_eq!(desk.json("loopback gate.toml")["expect"]["met"], true);
    assert!(
        desk.summary("loopback gate.toml")
            .contains("met: frames_found is 4, and must be at least 4")
    );
    assert!(desk.json("loopback flat.toml")["expect"].is_null());

    for (change, missed) in [
        ("--set channel.snr=15dB", &["error"][..]),
        ("--set expect.over_bound=-1", &["over_bound"]),
        ("--set expect.frames_found=5", &["frames_found"]),
        ("--set waveform.bits=12 --set waveform.fec_rate=none", &["packet_errors"]),
        ("--no-payload", &["packet_errors"]),
        ("--set channel.snr=-40dB", &["error", "over_bound", "frames_found", "packet_errors"]),
    ] {
        let output = desk.run(&format!("loopback gate.toml {change} --json -o run --force"), 1);
        let run: Value = serde_json::from_slice(&output.stdout).unwrap();
        let checks = run["expect"]["checks"].as_array().unwrap().iter();
        let keys: Vec<&Value> =
            checks.filter(|one| one["met"] == false).map(|one| &one["key"]).collect();
        assert!(keys == missed && run["expect"]["met"] == false, "{change}: {run}");
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(missed.iter().all(|key| message.contains(&format!(" {key} is "))), "{message}");
        let saved: Value = serde_json::from_slice(&desk.read("run/run.json")).unwrap();
        assert_eq!(saved["expect"], run["expect"]);
    }
    desk.refuses(
        "loopback gate.toml --set expect.packet_error=0",
        2,
        "did you mean `packet_errors`",
    );
    desk.refuses("loopback gate.toml --set expect.frames_found=most", 2, "whole number");
}
