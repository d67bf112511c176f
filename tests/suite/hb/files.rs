//! A user's file through the program, with every PHY.

use std::fs;
use std::path::Path;

use crate::support::pilotwave;

/// What the program writes to standard error.
fn run(folder: &Path, line: &str, status: i32) -> String {
    let output = pilotwave(folder).args(line.split_whitespace()).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(status), "{line}: {message}");
    message
}

fn prepare(folder: &Path, waveform: &str, length: usize) -> Vec<u8> {
    let bytes: Vec<u8> =
        b"PWF1".iter().copied().chain((0u32..).map(|i| (i * i / 7) as u8)).take(length).collect();
    fs::write(folder.join("c.toml"), format!("[waveform]\n{waveform}")).unwrap();
    fs::write(folder.join("in"), &bytes).unwrap();
    bytes
}

#[test]
fn a_file_of_any_length_comes_back_with_every_phy() {
    let hb = "phy = 'hb'\nbandwidth = 50e6\nsignal = 'intensity'";
    let cases = [0, 1, 1472, 1473].map(|length| (hb, length));
    for (waveform, length) in cases.into_iter().chain([("phy = 'he'", 4000), ("phy = 'pm'", 4000)])
    {
        let folder = tempfile::tempdir().unwrap();
        let (folder, bytes) = (folder.path(), prepare(folder.path(), waveform, length));
        run(folder, "tx c.toml --payload in -o air", 0);
        run(folder, "rx air --config c.toml --payload-out out", 0);
        run(folder, "loopback c.toml --payload in --payload-out looped", 0);
        assert!(["out", "looped"].iter().all(|name| fs::read(folder.join(name)).unwrap() == bytes));
        assert!(run(folder, "rx air --config c.toml --payload-out out", 1).contains("--force"));
    }
}

#[test]
fn missing_and_damaged_frames_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let waveform = "phy = 'hb'\nbandwidth = 50e6\npayload_bytes = 528\ngap = 0";
    let (folder, bytes) = (folder.path(), prepare(folder.path(), waveform, 4000));
    run(folder, "tx c.toml --payload in -o air", 0);
    let mut air = fs::read(folder.join("air.sigmf-data")).unwrap();
    let frame = air.len() / 8;
    air[..frame].fill(0);
    air[3 * frame - frame / 3..3 * frame].fill(0);
    fs::write(folder.join("cut"), &air[..6 * frame]).unwrap();
    let rx = "rx cut --config c.toml --format cf32 --rate 50e6 --payload-out out";
    let message = run(folder, rx, 1);
    assert!(message.contains("8 frames") && message.contains(": 0, 2, 6-7 ("), "{message}");
    assert!(!folder.join("out").exists());
    assert_eq!(fs::read(folder.join("out.partial")).unwrap()[1500..], bytes[1500..3000]);

    assert!(run(folder, "loopback c.toml --payload-out out", 1).contains("no good frame"));
    let small = "tx c.toml --payload in -o small --set waveform.payload_bytes=28";
    assert!(run(folder, small, 2).contains("too little room"));
}
