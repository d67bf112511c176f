//! `inspect` against captures whose figures are known.

use std::fs::File;

use pilotwave::Complex;
use pilotwave::dsp::Signal;
use serde_json::json;

use super::bench::*;

#[test]
fn the_figures_are_those_that_were_put_in_at_any_scale() {
    let bench = Bench::new(WIFI);
    for scale in [1.0, 1e-6, 32_768.0] {
        let damage = |channel, _, x| if channel == 0 { x + 0.01 } else { imbalanced(x) };
        let found =
            bench.inspect(&bench.damaged(|channel, at, x| damage(channel, at, x) * scale as f32));
        let shape =
            [&found["sample_rate"], &found["channels"], &found["samples"], &found["is_whole"]];
        assert_eq!(shape, [&json!(20e6), &json!(2), &json!(bench.clean.len()), &json!(true)]);
        let (first, second, gain_db) =
            (&found["by_channel"][0], &found["by_channel"][1], 20.0 * f64::log10(scale));
        assert_near(&first["dc_db"], gain_db - 40.0, 0.2);
        assert_near(&first["noise_floor_db"], gain_db - 46.5, 0.2);
        assert_near(&first["burst_level_db"], gain_db - 16.5, 0.5);
        assert_near(
            &first["burst_share"],
            (FRAMES * bench.frame_samples) as f64 / bench.clean.len() as f64,
            0.03,
        );
        assert_eq!(
            [&first["bursts"], &second["bursts"], &second["lag_samples"]],
            [FRAMES, FRAMES, 0]
        );
        assert_near(&second["image_db"], -20.9, 1.0);
        assert_eq!(faults(&found), [("iq_imbalance", Some(1))]);
    }
}

#[test]
fn clipped_values_are_counted_and_filled_in_samples_noticed() {
    let bench = Bench::new(WIFI);
    let bytes = encoded(&bench.clean, |part| ((part * 131_072.0) as i16).to_le_bytes());
    let limits = [i16::MIN, i16::MAX].map(i16::to_le_bytes);
    let clipped = bytes
        .chunks(8)
        .flat_map(|all| all[..4].chunks(2))
        .filter(|part| limits.iter().any(|limit| limit == part));
    bench.folder.write("a.bin", &bytes);
    let found = bench.folder.json("inspect a.bin --format ci16 --channels 2");
    assert_near(&found["by_channel"][0]["clipped_values"], clipped.count() as f64, 0.0);

    let filled =
        bench.damaged(|_, at, x| if (2560..3072).contains(&at) { Complex::ZERO } else { x });
    assert_eq!(faults(&bench.inspect(&filled)), [("dropouts", Some(0)), ("dropouts", Some(1))]);
}

#[test]
fn the_type_of_a_raw_file_is_named_with_no_flags() {
    let mut missed = Vec::new();
    for bench in [WIFI, PM].map(Bench::new) {
        let one = &Signal::from_channels(vec![bench.clean.channel(0)[..16_000].into()]);
        let whole = |full_scale: f32| move |part: f32| (part * full_scale).round();
        for (name, bytes) in [
            ("cf32_le", encoded(one, f32::to_le_bytes)),
            ("cf32_le", encoded(one, |x| (whole(2048.0)(x) / 2048.0).to_le_bytes())),
            ("cf32_le", encoded(one, |x| whole(32_768.0)(x).to_le_bytes())),
            ("cf32_le", encoded(one, |x| (x * 1e-6).to_le_bytes())),
            ("cf32_be", encoded(one, f32::to_be_bytes)),
            ("cf64_le", encoded(one, |x| (f64::from(x) / 0.7).to_le_bytes())),
            ("cf64_le", encoded(one, |x| f64::from(x).to_le_bytes())),
            ("ci32_le", encoded(one, |x| (whole(8e6)(x) as i32).to_le_bytes())),
            ("ci16_le", encoded(one, |x| (whole(32_768.0)(x) as i16).to_le_bytes())),
            ("ci16_le", encoded(one, |x| (whole(2048.0)(x) as i16 * 16).to_le_bytes())),
            ("ci16_le", encoded(one, |x| (whole(200.0)(x) as i16).to_le_bytes())),
            ("ci16_be", encoded(one, |x| (whole(2048.0)(x) as i16).to_be_bytes())),
            ("cu16_le", encoded(one, |x| (whole(32_768.0)(x + 1.0) as u16).to_le_bytes())),
            ("ci8", encoded(one, |x| (whole(128.0)(x) as i8).to_le_bytes())),
            ("cu8", encoded(one, |x| [whole(127.5)(x + 1.0) as u8])),
        ] {
            bench.folder.write("a.bin", bytes);
            let found = bench.folder.command("inspect a.bin --json").output().unwrap().stdout;
            let found: serde_json::Value = serde_json::from_slice(&found).unwrap_or_default();
            if found["format"] != name
                || found["samples"] != 16_000
                || !found["sample_rate"].is_null()
            {
                missed.push(format!("{name} as {}", found["format"]));
            }
        }
        let summary = bench.folder.summary("inspect a.bin");
        assert!(summary.contains("likely cu8") && summary.contains("unknown rate"), "{summary}");
        assert_eq!(
            bench.folder.json("inspect a.bin --format ci8")["faults"][0]["flag"],
            "--format cu8"
        );
    }
    assert!(missed.is_empty(), "{missed:?}");
}

#[test]
fn random_bytes_and_tiny_or_cut_files_are_called_what_they_are() {
    let folder = Folder::new();
    let random = (0..20_000u32).flat_map(|at| {
        crc32fast::hash(&at.pow(2).to_le_bytes()).wrapping_mul(0x9e37_79b9).to_le_bytes()
    });
    folder.write("random.bin", random.collect::<Vec<u8>>());
    folder.refuses("inspect random.bin", "no type of sample");
    folder.write("tiny.bin", [1, 0, 0, 0, 2]);
    let found = folder.json("inspect tiny.bin --format ci16");
    assert_eq!(
        (&found["samples"], faults(&found)),
        (&json!(1), vec![("silence", None), ("file", None)])
    );
}

/// The file is sparse, and all of it would take minutes to read.
#[test]
fn a_huge_file_is_sampled_and_says_so() {
    let folder = Folder::new();
    File::create(folder.path("huge.bin")).unwrap().set_len(200_000_000_000).unwrap();
    let output = folder.capped("inspect huge.bin --format ci16 --channels 2 --rate 20e6 --json");
    let found: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let extent = [&found["samples"], &found["examined_samples"], &found["is_whole"]];
    assert_eq!(extent, [&json!(25_000_000_000u64), &json!(1 << 24), &json!(false)]);
    assert_eq!(faults(&found), [("silence", None)]);
}
