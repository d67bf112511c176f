//! 802.11be through the program.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::{pilotwave, project};

/// Runs a command, in which `@NAME` stands for that example cut to one frame.
fn run(folder: &Path, command: &str) -> std::process::Output {
    let mut program = pilotwave(folder);
    for word in command.split_whitespace() {
        match word.strip_prefix('@') {
            Some(name) => program
                .arg(project(&format!("configs/eht-{name}.toml")))
                .args(["--set", "waveform.frames=1"]),
            None => program.arg(word),
        };
    }
    program.output().unwrap()
}

fn summary(folder: &Path, command: &str) -> Value {
    let output = run(folder, &format!("{command} --json"));
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn last_line(run: &Path) -> Value {
    let lines = std::fs::read_to_string(run.join("frames.jsonl")).unwrap();
    serde_json::from_str(lines.lines().last().unwrap()).unwrap()
}

#[test]
fn the_example_needs_its_tracking_and_writes_it_on_request() {
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    assert_eq!(summary(here, "loopback @tracking -o on --keep-tracking")["payloads_right"], 1);
    let line = last_line(&here.join("on"));
    assert_eq!(
        (&line["header"]["punctured"], &line["header"]["ru"]),
        (&json!(2), &json!("484+242"))
    );
    for column in ["sample", "phase_rad", "delay_samples"] {
        // 480,016 bits, 7,020 to a symbol.
        assert_eq!(line["tracking"][0][column].as_array().unwrap().len(), 69);
    }
    assert_eq!(
        summary(here, "loopback @tracking --set estimate.tracking=off")["payloads_right"],
        0
    );
}

#[test]
fn the_examples_of_several_users_deliver() {
    let folder = tempfile::tempdir().unwrap();
    for (name, users) in [("ofdma", 5), ("uplink", 3)] {
        assert_eq!(
            summary(folder.path(), &format!("loopback @{name} -o {name}"))["payloads_right"],
            1
        );
        assert_eq!(last_line(&folder.path().join(name))["users"].as_array().unwrap().len(), users);
    }
}

#[test]
fn pilots_shows_any_unit_and_check_names_the_stand_in() {
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    let unit =
        "@sounding --set waveform.streams=1 --set waveform.ru=52+26 --set waveform.ru_index=3";
    let pilots = json!([-1896, -1882, -1870, -1856, -1842, -1828]);
    let (data, training) =
        (summary(here, &format!("pilots --data {unit}")), summary(here, &format!("pilots {unit}")));
    assert_eq!((&data["tones"], training["tones"].as_array().unwrap().len()), (&pilots, 78));

    let stand_ins = |more: &str| {
        summary(here, &format!("check @sounding {more}"))["stand_ins"].as_array().unwrap().len()
    };
    let users = "--set waveform.streams=2 --set waveform.users";
    assert_eq!(
        [stand_ins(""), stand_ins(&format!("{users}=2")), stand_ins(&format!("{users}=4"))],
        [0, 0, 1]
    );
    // The 19th user passes over the unit that does not exist.
    let many =
        "check @sounding --set waveform.streams=1 --set waveform.ru=26 --set waveform.users=144";
    assert_eq!(summary(here, many)["config"]["waveform"]["user"][18]["ru_index"], 20);
    assert_eq!(run(here, "check @sounding --set waveform.stbc=true").status.code(), Some(2));
}

#[test]
fn a_recording_is_read_with_no_config_and_exported_with_its_signal_fields() {
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    summary(here, "tx @ofdma --set waveform.bss_color=21 -o sent");
    assert_eq!(
        summary(here, "rx sent --phy wifi --keep-payload -o run")["funnel"]["checksum_good"],
        1
    );
    summary(here, "export run --to pcapng -o run.pcapng");

    // The words of radiotap's items 33 and 34, by the masks of Linux's ieee80211_radiotap.h.
    let file = std::fs::read(here.join("run.pcapng")).unwrap();
    let words: Vec<u32> = file.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect();
    let items: Vec<_> =
        words.windows(16).filter(|w| w[0] == 12 << 16 | 33 && w[4] == 44 << 16 | 34).collect();
    let under = |word: u32, mask: u32| (word & mask) >> mask.trailing_zeros();
    // The unit's size and index, the station, its MCS and its streams less one.
    let users =
        [[9, 1, 1, 3, 0], [8, 3, 2, 15, 0], [3, 2, 3, 3, 1], [5, 2, 4, 3, 0], [5, 2, 5, 3, 0]];
    assert_eq!(items.len(), users.len());
    for (item, user) in items.into_iter().zip(users) {
        assert_eq!(
            [0x0003_8000, 0x01f8_0000, 0xfe00_0000].map(|mask| under(item[1], mask)),
            [3, 21, 127]
        );
        assert_eq!([under(item[2], 0xc0), under(item[6], 0x180), under(item[6], 0x600)], [0, 2, 3]);
        let own = [0x0007_ff00, 0x00f0_0000, 0x0f00_0000].map(|mask| under(item[15], mask));
        assert_eq!([&[under(item[7], 0x1f), under(item[7], 0x1fe0)], &own[..]].concat(), user);
    }
}
