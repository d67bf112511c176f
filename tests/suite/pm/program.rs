//! The PM-PHY through the program.

use serde_json::Value;

use crate::support::{pilotwave, project};

/// The outcome of a command on the example config, with `--set` for each of `settings`.
fn run(folder: &std::path::Path, words: &[&str], settings: &[&str]) -> Result<Value, String> {
    let mut command = pilotwave(folder);
    command.args(words).arg(project("configs/pm-ceiling.toml")).arg("--json");
    for setting in ["waveform.frames=2", "ofe_grid.rows=2"].iter().chain(settings) {
        command.args(["--set", setting]);
    }
    let output = command.output().unwrap();
    if output.status.success() {
        return Ok(serde_json::from_slice(&output.stdout).unwrap());
    }
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    Err(String::from_utf8(output.stderr).unwrap())
}

#[test]
fn loopbacks_meet_the_bound_and_the_forecast_of_check() {
    let folder = tempfile::tempdir().unwrap();
    let one_sample =
        ["waveform.samples_per_chip=1", "channel.sampling_offset=0", "channel.delay=12ns"];
    let intensity = ["waveform.signal=intensity", "channel.snr=20", "channel.sampling_offset=-40"];
    let slow = ["estimate.ocr=100MHz", "estimate.taps=16", "channel.delay_spread=4ns"];
    for (settings, payloads) in [(&[][..], 2), (&one_sample, 2), (&intensity, 2), (&slow, 0)] {
        let summary = run(folder.path(), &["loopback"], settings).unwrap();
        let forecast =
            run(folder.path(), &["check"], settings).unwrap()["expected_ls_error_db"].as_f64();
        let [error, bound, reported] = ["nmse_db", "ls_bound_db", "reported_nmse_db"]
            .map(|key| summary[key].as_f64().unwrap());
        println!(
            "{settings:?}: {error:.2}, bound {bound:.2}, reported {reported:.2}, forecast {forecast:?}"
        );
        assert!((0.3..1.6).contains(&(error - bound)) && (error - reported).abs() < 0.7);
        assert!((error - forecast.unwrap()).abs() < 2.0);
        assert_eq!(
            (&summary["frames_found"], &summary["payloads_right"]),
            (&2.into(), &payloads.into())
        );
        assert_eq!(summary["config"]["estimate"]["ocr"], if payloads == 0 { 100e6 } else { 200e6 });
    }
}

#[test]
fn a_written_waveform_is_received_as_taps() {
    let folder = tempfile::tempdir().unwrap();
    run(folder.path(), &["tx", "-o", "sent"], &[]).unwrap();
    let summary = run(folder.path(), &["rx", "sent", "--config"], &[]).unwrap();
    assert_eq!(summary["funnel"]["checksum_good"], 2);
    assert_eq!(summary["sets"]["pm-1024"]["domain"], "delay");
    assert_eq!(summary["sets"]["pm-1024"]["shape"], serde_json::json!([2, 16, 16, 32]));
}

#[test]
fn pilots_and_check_show_the_plan_and_its_limits() {
    let folder = tempfile::tempdir().unwrap();
    let map = run(folder.path(), &["pilots", "-o", "chips.csv"], &[]).unwrap();
    let tenth = &map["transmitters"][9];
    assert_eq!((&tenth["slot"], &tenth["variant"]), (&1.into(), &1.into()));
    assert!(tenth["chips"].as_str().unwrap().starts_with("6D0EE739128BF00F"));
    let lines = std::fs::read_to_string(folder.path().join("chips.csv")).unwrap();
    assert_eq!(lines.lines().nth(1 + 9 * 1024 + 1), Some("9,1,1,0.15"));

    let check = run(folder.path(), &["check"], &["estimate.taps=4"]).unwrap();
    assert!(check["warnings"].to_string().contains("4 taps reach 15 ns"), "{}", check["warnings"]);
    for (setting, cure) in [
        ("estimate.taps=128", "1 to 64"),
        ("estimate.ocr=80MHz", "100 or 50"),
        ("waveform.ocr=80MHz", "12.5, 25"),
        ("ofe_grid.rows=9", "0 to 63"),
        ("waveform.payload_bytes=70000", "65535"),
        ("channel.cfo=1kHz", "no carrier"),
    ] {
        let message = run(folder.path(), &["check"], &[setting]).unwrap_err();
        assert!(message.contains(cure), "{message}");
    }
}

#[test]
fn a_slowed_intensity_signal_carries_a_file_through_a_room() {
    let folder = tempfile::tempdir().unwrap();
    let bytes: Vec<u8> = (0..1500u32).map(|n| ((n * n) >> 3) as u8).collect();
    std::fs::write(folder.path().join("sent"), &bytes).unwrap();
    let config = "[waveform]\nphy = 'pm'\nocr = '200 MHz'\nsamples_per_chip = 2\npayload_bytes = 600\n\
        signal = 'intensity'\nclock_scale = 0.0625\n[ofe_grid]\nrows = 3\ncolumns = 3\n\
        [[detector]]\nposition = [1.0, 1.0, 0.8]\n[channel]\nmodel = 'room'\nsnr = '30 dB'\n";
    std::fs::write(folder.path().join("room.toml"), config).unwrap();
    let mut command = pilotwave(folder.path());
    command.args("loopback room.toml --payload sent --payload-out received --json".split(' '));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    let over_bound_db =
        summary["nmse_db"].as_f64().unwrap() - summary["ls_bound_db"].as_f64().unwrap();
    assert!(over_bound_db < 2.0, "{over_bound_db}");
    assert_eq!(std::fs::read(folder.path().join("received")).unwrap(), bytes);
}
