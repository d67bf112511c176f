//! Rooms and TGn channels from a config to the score.

use pilotwave::config::{Config, Document};
use pilotwave::experiment::{Options, check, loopback};

const ROOM: &str = r#"[waveform]
phy = "hb"
frames = 3
[[ofe]]
position = [1, 1, 3]
[[ofe]]
position = [3, 2, 3]
[[detector]]
position = [1, 1, 1]
[channel]
model = "room"
size = [4, 3, 3]
"#;
const TGN: &str = "[waveform]\nphy = \"he\"\nstreams = 2\nframes = 6\n[channel]\nmodel = \"tgn\"\n";

fn config(text: &str, overrides: &[&str]) -> pilotwave::Result<Config> {
    let mut document = Document::parse(text, "c.toml".as_ref())?;
    overrides.iter().try_for_each(|assignment| document.set(assignment))?;
    Config::new(&document, 1)
}

/// How far least squares lies above its bound, in dB.
fn excess_db(text: &str, overrides: &[&str]) -> f64 {
    let config = config(text, &[overrides, &["estimate.method=ls"]].concat()).unwrap();
    let run = loopback(&config, &Options::default(), &mut |_| ()).unwrap();
    assert_eq!(run.frames_found, run.frames_sent, "{overrides:?}");
    let excess_db = run.score.measured_nmse_db() - run.score.ls_bound_db();
    println!("{overrides:?}: {excess_db:.2} dB over {:.1} dB", run.score.ls_bound_db());
    excess_db
}

#[test]
fn each_frame_is_scored_against_its_own_channel() {
    let walk = ["detector[0].waypoints=[[3, 2, 1]]", "channel.frame_interval=1", "channel.snr=20"];
    for phy in ["waveform.bandwidth=50MHz", "waveform.signal=intensity", "waveform.phy=pm"] {
        assert!(excess_db(ROOM, &[&walk[..], &[phy]].concat()).abs() < 1.5);
    }
    let drift = [
        "ofe[1].clock_error=0.1",
        "waveform.gap=5ms",
        "waveform.bandwidth=50MHz",
        "channel.snr=20",
    ];
    assert!(excess_db(ROOM, &drift).abs() < 1.0);
    let sensing =
        ["channel.reflector_speed=1", "channel.timing_jitter=50ns", "channel.phase_jitter=360"];
    assert!(
        excess_db(TGN, &[&sensing[..], &["channel.frame_interval=0.1", "channel.snr=20"]].concat())
            .abs()
            < 1.0
    );
}

#[test]
fn the_link_budget_follows_from_physics() {
    let black = [
        "channel.wall_reflectance=0",
        "channel.floor_reflectance=0",
        "channel.ceiling_reflectance=0",
    ];
    // 1 W from 2 m above and from 3 m away, swinging by a third, with 0.1 mW of background.
    let gains = [1e-4 / 4.0, 1e-4 / 9.0 * 4.0 / 9.0].map(|gain| gain / std::f64::consts::PI);
    let noise_a2 = (2.0 * 1.602e-19 * 0.5 * (gains[0] + gains[1] + 1e-4) + 25e-24) * 200e6;
    for signal in ["waveform.signal=baseband", "waveform.signal=intensity"] {
        let links = check(&config(ROOM, &[&black[..], &[signal]].concat()).unwrap()).unwrap().links;
        for (tx, gain) in gains.into_iter().enumerate() {
            let snr_db = 10.0 * ((0.5 * gain / 3.0).powi(2) / noise_a2).log10();
            assert!((links.snr_db[0][tx].unwrap() - snr_db).abs() < 0.05, "{links:?} {snr_db}");
            // Two symbols halve the error.
            assert!((links.error_db[0][tx].unwrap() + snr_db + 3.06).abs() < 0.05, "{links:?}");
        }
    }
}

#[test]
fn check_warns_of_cables_echoes_and_clocks() {
    for (change, cause) in [
        ("ofe[1].cable_delay=2us", "the cables differ by 2 us"),
        ("channel.size=[40, 40, 30]", "echoes spread over"),
        ("ofe[1].clock_error=5", "clocks differ by 5 ppm"),
    ] {
        for phy in ["waveform.phy=hb", "waveform.phy=pm"] {
            let warnings = check(&config(ROOM, &[change, phy]).unwrap()).unwrap().warnings;
            assert!(warnings.iter().any(|warning| warning.contains(cause)), "{warnings:?}");
        }
    }
}

#[test]
fn senseless_geometry_is_refused_at_its_line() {
    for (old, new, line, cause) in [
        ("[3, 2, 3]", "[5, 2, 3]", 7, "outside the room"),
        ("position = [3, 2, 3]", "", 6, "a room needs it"),
        ("[1, 1, 1]", "[1, 1, 3]", 9, "within 0.020 m of front end 0"),
        ("[1, 1, 1]", "[1, 1, 1]\ndirection = [0, 0, 0]", 10, "points nowhere"),
        ("[1, 1, 1]", "[1, 1, 1]\nwaypoints = [[1, -1, 1]]", 10, "outside the room"),
        ("[1, 1, 1]", "[0, 1, 3]\nwaypoints = [[2, 1, 3]]", 10, "of front end 0"),
        ("[1, 1, 1]", "[1, 1, 1]\nwaypoints = [1, 2, 1]", 10, "a list of lists"),
        ("[4, 3, 3]", "[4, 3, 3]\n[[channel.body]]\nposition = [1, 1.1]", 9, "inside body[0]"),
        ("[4, 3, 3]", "[4, 3, 3]\n[[channel.body]]\nposition = [9, 1]", 14, "outside the room"),
        ("[4, 3, 3]", "[4, 3, 3]\nsnr = 20\npower = 2", 14, "has no effect"),
        ("[4, 3, 3]", "[4, 3, 3]\nambient = 1", 13, "no steady light"),
        ("\"room\"\nsize = [4, 3, 3]", "\"tgn\"", 11, "radio channels"),
        ("\"room\"\nsize = [4, 3, 3]", "\"multipath\"\nreflector_speed = 1", 12, "no carrier"),
    ] {
        let message = config(&ROOM.replace(old, new), &[]).err().expect(new).to_string();
        assert!(
            message.contains(cause) && message.contains(&format!("c.toml:{line}:")),
            "{message}"
        );
    }
}

#[test]
fn the_link_budget_predicts_the_loopback_in_physical_noise() {
    for phy in ["waveform.phy=hb", "waveform.phy=pm"] {
        for signal in ["waveform.signal=baseband", "waveform.signal=intensity"] {
            let overrides =
                [phy, signal, "channel.power=0.2", "estimate.method=ls", "waveform.frames=8"];
            let config = config(ROOM, &overrides).unwrap();
            let links = check(&config).unwrap().links;
            let power = |db: Option<f64>| 10f64.powf(db.unwrap() / 10.0);
            let gains = [0, 1].map(|tx| power(links.gain_db[0][tx]));
            let error: f64 = (0..2).map(|tx| gains[tx] * power(links.error_db[0][tx])).sum();
            let expected_db = 10.0 * (error / (gains[0] + gains[1])).log10();
            let run = loopback(&config, &Options::default(), &mut |_| ()).unwrap();
            let found_db = run.score.measured_nmse_db();
            println!("{phy} {signal}: {found_db:.2} dB for {expected_db:.2} dB");
            assert!((found_db - expected_db).abs() < 1.0);
        }
    }
}
