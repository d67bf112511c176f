//! Configs, channel files and calibrations as people save them, and past their limits.

use pilotwave::calibration::Calibration;
use pilotwave::channel::Channel;
use pilotwave::config::Config;

use super::bench::Folder;

const CONFIG: &str = "[waveform]\nphy = \"hb\"\nbandwidth = \"50 MHz\"\nframes = 2\n";
const CHANNEL: &str = r#"{
  "tap_spacing_ns": 2.5,
  "links": [{"tx": 0, "rx": 0, "h": [0, 3e-7]}]
}
"#;
const CALIBRATION: &str = r#"{
  "calibration_version": 1, "estimates": 4, "settings": {}, "latency_s": null,
  "domain": "frequency", "axis": [2.5], "transmitters": [0],
  "chains": [{"rx": 0, "tx": 0, "gain_db": 0, "delay_s": 0, "variance": 0, "response": [[0, 3e-7]]}]
}
"#;

/// `text` as other editors and systems save it.
fn forms(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let utf16 = |unit: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(unit).collect();
    let texts = [
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.replacen('\n', "\r\n", 1),
        text.replace('\n', "  \n \t\n"),
        text.trim_end().to_owned(),
        format!("\n```toml\n{text}```\n"),
        marked.clone(),
    ];
    texts
        .map(String::into_bytes)
        .into_iter()
        .chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)])
        .collect()
}

#[test]
fn every_ordinary_form_gives_the_same_values() {
    let folder = Folder::new();
    let saved = |bytes: Vec<u8>| {
        folder.write("é 测 (copy 2).TXT", bytes);
        folder.path("é 测 (copy 2).TXT")
    };
    let typed = [
        ("\"hb\"", "\"HB\" # optical"),
        ("= 2", "= \"2\""),
        ("= 2", "= 2.0"),
        ("50 MHz", "50\u{a0}mhz"),
    ];
    for form in forms(CONFIG).into_iter().chain(typed.map(|(a, b)| CONFIG.replace(a, b).into())) {
        let config = Config::read(&saved(form)).unwrap();
        let waveform = &config.resolved()["waveform"];
        assert!(
            waveform["phy"] == "hb" && waveform["bandwidth"] == 50e6 && waveform["frames"] == 2
        );
    }
    for form in forms(CHANNEL).into_iter().chain([CHANNEL.replace(": 0,", ": 0.0,").into()]) {
        let channel = Channel::from_file(&saved(form)).unwrap();
        assert!((channel.response(0, 0, 100e6) - num_complex::c64(0.0, -3e-7)).norm() < 1e-20);
    }
    for form in forms(CALIBRATION) {
        assert_eq!(Calibration::read(&saved(form)).unwrap().chains[0].response, [[0.0, 3e-7]]);
    }
}

#[test]
fn a_slip_in_a_config_is_named_at_its_line() {
    let folder = Folder::new();
    for (from, to, causes) in [
        ("[wave", "```toml\n[wave", ["fence", ":1:"]),
        ("\"hb\"", "\"hb.\"", ["did you mean `hb`", ":2:"]),
        ("\"hb\"", "\"ｈｂ\"", ["is not known", ":2:"]),
        ("\"hb\"", "“hb”", ["straight quotes", ":2:"]),
        ("phy =", "phy\u{a0}=", ["special space", ":2:"]),
        ("50 MHz", "50,0 MHz", ["comma", ":3:"]),
        ("\"50 MHz\"", "\"\"", ["finite number", ":3:"]),
        ("= 2", "= nan", ["whole number", ":4:"]),
    ] {
        folder.write("c.toml", CONFIG.replace(from, to));
        let message = Config::read(&folder.path("c.toml")).err().unwrap().to_string();
        assert!(causes.iter().all(|cause| message.contains(cause)), "{message}");
    }
}

#[test]
fn a_slip_in_json_is_named() {
    let folder = Folder::new();
    let deep = format!("{}2.5{}", "[".repeat(64), "]".repeat(64));
    for (from, to, cause) in [
        ("3e-7", "NaN", "not finite"),
        ("3e-7", "Infinity", "not finite"),
        ("3e-7", "-Infinity", "not finite"),
        ("3e-7", "null", "missing"),
        ("3e-7", "\"3e-7\"", "without quotes"),
        ("3e-7", "\"NA\"", "write a number"),
        ("3e-7", "3e-7,", "remove the comma"),
        ("{\n", "{\n// measured on Monday\n", "no comments"),
        ("]\n}\n", "", "cut off"),
        ("\"tx\": 0", "\"tx\": 0.5", "0.5"),
        ("2.5", deep.as_str(), "limit of 64"),
    ] {
        folder.write("channel.json", CHANNEL.replace(from, to));
        folder.write("cal.json", CALIBRATION.replace(from, to));
        let channel = Channel::from_file(&folder.path("channel.json")).err();
        for error in [channel, Calibration::read(&folder.path("cal.json")).err()] {
            let message = error.unwrap().to_string();
            assert!(message.contains(cause), "{to}: {message}");
        }
    }
}

#[test]
fn files_past_their_limits_are_refused_in_500_mb() {
    let folder = Folder::new();
    std::fs::File::create(folder.path("huge")).unwrap().set_len(1 << 40).unwrap();
    folder.write("c.toml", CONFIG);
    folder.write("deep.toml", format!("a = {}{}", "[".repeat(100_000), "]".repeat(100_000)));
    folder.write("a.bin", [0; 8]);
    let rx = "rx a.bin --format cf32 --rate 50e6 --config c.toml --calibration";
    for (line, cause) in [
        ("check huge", "limit of 1 MiB"),
        ("check deep.toml", "limit of 64"),
        ("check c.toml --set channel.path=huge", "limit of 256 MiB"),
        ("check c.toml --set channel.path=/dev/zero", "not UTF-8 text"),
        (&format!("{rx} huge"), "limit of 256 MiB"),
        (&format!("{rx} /dev/zero"), "not UTF-8 text"),
    ] {
        folder.refuses(line, cause);
    }
}

#[test]
fn absurd_sizes_are_refused_in_500_mb() {
    let folder = Folder::new();
    folder.write("far.json", CHANNEL.replace("2.5", "1e12"));
    for (waveform, rest, cause) in [
        ("phy = 'hb'", "ofe_grid = { rows = 100000, columns = 100000 }", "use 1 to 256"),
        ("phy = 'hb'", "channel.path = 'far.json'", "too many taps"),
        ("phy = 'hb', payload_bytes = 16000000", "", "do not fit"),
        (
            "phy = 'hb'",
            "ofe_grid = { rows = 16, columns = 16 }\nchannel.receivers = 256",
            "16777216 entries",
        ),
        (
            "phy = 'pm', payload_bytes = 65535, samples_per_chip = 16",
            "ofe_grid = { rows = 8, columns = 8 }",
            "67108864 samples",
        ),
        ("phy = 'pm'", "estimate.taps = 1000000", "use 1 to 256"),
        (
            "phy = 'he', bandwidth = '160 MHz', payload_bytes = 40000",
            "channel.receivers = 256",
            "67108864 samples",
        ),
        (
            "phy = 'edmg', bonded_channels = 4, streams = 8",
            "channel = { receivers = 256, delay = '100 us' }",
            "too many taps",
        ),
    ] {
        folder.write("c.toml", format!("waveform = {{ {waveform} }}\n{rest}"));
        folder.refuses("loopback c.toml", cause);
    }
}
