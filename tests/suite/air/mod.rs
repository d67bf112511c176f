//! Other people's Wi-Fi through the program: who sent what, the filters and Wireshark.

mod captures;
mod wireshark;

use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::pilotwave;

const SENDER: &str = "02:70:69:6c:6f:74";

/// Runs the program in `folder`. Returns its JSON, or its exit status and message.
fn run(folder: &Path, line: &str) -> Result<Value, (Option<i32>, String)> {
    let output = pilotwave(folder).args(line.split_whitespace()).arg("--json").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    serde_json::from_slice(&output.stdout).map_err(|_| (output.status.code(), message))
}

fn lines(run: &Path) -> Vec<Value> {
    pilotwave::run::Run::open(run).unwrap().frames().unwrap().map(Result::unwrap).collect()
}

/// A folder with three HE frames of two MPDUs each in the recording `sent`.
fn recorded() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let config = "[waveform]\nphy = 'he'\nbandwidth = '40 MHz'\nstreams = 1\nframes = 3\nmcs = 7\n\
                  ltf = '2x'\nguard = '1.6 us'\ncoding = 'ldpc'\nbss_color = 21\npayload_bytes = 12000";
    std::fs::write(folder.path().join("he.toml"), config).unwrap();
    run(folder.path(), "tx he.toml -o sent").unwrap();
    folder
}

#[test]
fn a_line_names_its_stations_and_lists_its_mpdus() {
    let folder = recorded();
    run(folder.path(), "rx sent --phy wifi -o run").unwrap();
    let line = &lines(&folder.path().join("run"))[2];
    assert_eq!(
        [&line["transmitter_address"], &line["receiver_address"]],
        [SENDER, "ff:ff:ff:ff:ff:ff"]
    );
    assert!(line["frame_type"] == "qos_data" && line["sequence_number"] == 4);
    let mpdu = |offset| serde_json::json!({ "offset": offset, "length": 5996, "ok": true });
    assert_eq!(line["psdus"][0]["mpdus"], Value::from([mpdu(4), mpdu(6004)]));
}

#[test]
fn filters_leave_frames_out_and_count_them() {
    let folder = recorded();
    let rx = |options: &str| run(folder.path(), &format!("rx sent --phy wifi {options}"));
    let passing = format!(
        "--sender {SENDER} --address FF-FF-FF-FF-FF-FF --frame-format ht,he --min-snr -3dB"
    );
    assert_eq!(rx(&format!("{passing} --channel-offset -10MHz")).unwrap()["frames"], 3);
    for (options, reason) in [
        ("--address 00:11:22:33:44:55", "other_address"),
        ("--sender ff:ff:ff:ff:ff:ff", "other_address"),
        ("--frame-format he-mu,vht", "other_format"),
        ("--min-snr 200dB", "low_snr"),
    ] {
        let summary = rx(options).unwrap();
        assert!(summary["frames"] == 0 && summary["funnel"]["rejected"][reason] == 3, "{summary}");
    }
    for (options, cause) in [
        ("--address 00:11:22", "six pairs"),
        ("--sender 00:11:22:33:44:55 --no-payload", "--no-payload"),
        ("--channel-offset 25MHz", "no channel fits"),
    ] {
        let (status, message) = rx(options).unwrap_err();
        assert!(status == Some(2) && message.contains(cause), "{message}");
    }
}

#[test]
fn export_needs_payloads_and_replaces_no_file() {
    let folder = recorded();
    let (path, export) = (folder.path(), "export run --to pcapng -o out.pcapng");
    run(path, "rx sent --phy wifi -o run").unwrap();
    assert!(run(path, export).unwrap_err().1.contains("--keep-payload"));
    assert!(!path.join("out.pcapng").exists());
    run(path, "rx sent --phy wifi -o run --force --keep-payload").unwrap();
    assert_eq!(run(path, export).unwrap()["packets"], 6);
    assert!(run(path, export).unwrap_err().1.contains("--force"));
}
