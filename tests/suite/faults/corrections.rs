//! A fault is named with a flag, and that flag gives back the clean result.

use std::fs;

use pilotwave::Complex;
use pilotwave::dsp::Signal;
use pilotwave::phy::TRANSMIT_RMS;
use pilotwave::run::Run;
use serde_json::{Value, json};

use super::bench::*;
use crate::support::shared;

/// The sizes of all estimates of the last run.
fn gains(bench: &Bench, summary: &Value) -> Vec<f32> {
    let run = Run::open(&bench.folder.path("run")).unwrap();
    let set = summary["sets"].as_object().unwrap().keys().next().unwrap();
    let rows = (0..FRAMES as u64).flat_map(|row| run.estimate(set, row).unwrap().h);
    rows.map(|h| h.norm()).collect()
}

/// Asserts that `signal` has faults of `kind` alone, and that their flags leave an error of under
/// -35 dB against the clean capture. Returns the corrections.
#[track_caller]
fn assert_cured(bench: &Bench, signal: &Signal, kind: &str) -> Value {
    let (clean, faulty) = (gains(bench, &bench.rx(&bench.clean, "")), bench.rx(signal, ""));
    let named = faulty["faults"].as_array().unwrap();
    assert!(!named.is_empty() && named.iter().all(|fault| fault["kind"] == kind), "{named:?}");
    let flags: Vec<&str> = named.iter().map(|fault| fault["flag"].as_str().unwrap()).collect();
    let run = bench.rx(signal, &flags.join(" "));
    assert_eq!((faults(&run), &run["funnel"]["checksum_good"]), (vec![], &json!(FRAMES)));
    let error: f32 = gains(bench, &run).iter().zip(&clean).map(|(a, b)| (a - b).powi(2)).sum();
    let error_db = 10.0 * (error / clean.iter().map(|h| h * h).sum::<f32>()).log10();
    assert!(error_db < -35.0, "{flags:?} at {}: {error_db}", bench.rate_hz);
    run["corrections"].clone()
}

fn late(bench: &Bench, samples: usize) -> Signal {
    bench.damaged(|channel, at, x| match channel {
        1 => bench.clean.channel(1)[(at + bench.clean.len() - samples) % bench.clean.len()],
        _ => x,
    })
}

#[test]
fn a_late_channel_is_advanced() {
    for bench in PHYS.map(Bench::new) {
        let corrections = assert_cured(&bench, &late(&bench, 333), "late_channel");
        assert_eq!(corrections["advance"], json!([{ "channel": 1, "samples": 333 }]));
        assert_eq!(faults(&bench.rx(&late(&bench, 3), "")), []);
    }
}

#[test]
fn a_tone_stronger_than_the_frames_is_taken_out() {
    for bench in PHYS.map(Bench::new) {
        let signal = bench.damaged(|_, at, x| x + tone(-0.1131, at) * 3.0 * TRANSMIT_RMS);
        let corrections = assert_cured(&bench, &signal, "spur");
        assert_near(&corrections["notch_hz"][0], -0.1131 * bench.rate_hz, 1e-4 * bench.rate_hz);
    }
}

#[test]
fn an_imbalance_is_undone() {
    for bench in PHYS.map(Bench::new) {
        let signal = bench.damaged(|channel, _, x| if channel == 1 { imbalanced(x) } else { x });
        let found = &assert_cured(&bench, &signal, "iq_imbalance")["iq_imbalance"][0];
        assert_eq!(found["channel"], 1);
        assert_near(&found["gain_db"], 1.0, 0.3);
        assert_near(&found["phase_deg"], 8.0, 2.0);
    }
}

#[test]
fn corrected_runs_do_not_depend_on_blocks_threads_or_a_pipe() {
    let bench = Bench::new(WIFI);
    let flags = "--swap-iq --carrier-offset -2MHz --notch 3MHz --advance 1=333 \
                 --iq-imbalance 0=1dB,8deg";
    let mut signal = late(&bench, 333);
    for (channel, samples) in signal.channels_mut().enumerate() {
        for (at, sample) in samples.iter_mut().enumerate() {
            let recorded = swapped(*sample * tone(-0.1, at)) + tone(0.15, at);
            *sample = if channel == 0 { imbalanced(recorded) } else { recorded };
        }
    }
    let lines = || fs::read_to_string(bench.folder.path("run/frames.jsonl")).unwrap();
    assert_eq!(bench.rx(&signal, flags)["funnel"]["checksum_good"], FRAMES);
    let expected = lines();
    for way in ["--block-size 1", "--block-size 5000 --threads 3"] {
        bench.rx(&signal, &format!("{flags} {way}"));
        assert_eq!(lines(), expected, "{way}");
    }
    let line =
        format!("rx - --format cf32 --rate 20e6 --channels 2 --phy wifi -o run --force {flags}");
    let input = fs::File::open(bench.folder.path("capture.bin")).unwrap();
    assert!(bench.folder.command(&line).stdin(input).output().unwrap().status.success());
    assert_eq!(lines(), expected);
}

#[test]
fn corrected_shards_merge_into_the_whole_run() {
    let bench = Bench::new(WIFI);
    let mut signal = late(&bench, 333);
    (0..3).for_each(|_| signal.append(signal.clone().view()));
    let flags = "--advance 1=333 --carrier-offset 123kHz --notch 3MHz";
    let whole = bench.rx(&signal, flags);
    let line = format!("rx {} --config sent.toml", bench.save(&signal));
    for shard in 0..3 {
        let part = format!("--shard {shard}/3 --lead-in 1ms -o shards/{shard}");
        bench.folder.json(&format!("{line} {flags} {part}"));
    }
    let merged = bench.folder.json("merge shards -o merged");
    for key in ["frames", "corrections", "faults", "warnings"] {
        assert!(merged[key] == whole[key] && !whole[key].is_null(), "{key}");
    }
    let lines =
        |run: &str| fs::read_to_string(bench.folder.path(run).join("frames.jsonl")).unwrap();
    assert_eq!((lines("merged"), &whole["frames"]), (lines("run"), &json!(8 * FRAMES)));
    bench.folder.refuses(&format!("{line} -o run --resume"), "corrections");
}

#[test]
fn a_marked_gap_drops_its_frame_with_or_without_corrections() {
    for bench in PHYS.map(Bench::new) {
        let cut = bench.frame_start(1) + bench.frame_samples * 9 / 10;
        let mut bytes = encoded(&bench.clean, f32::to_le_bytes);
        bytes.drain(16 * cut..16 * (cut + 100));
        bench.folder.write("gap.sigmf-data", bytes);
        let global = json!({ "core:datatype": "cf32_le", "core:sample_rate": bench.rate_hz, "core:num_channels": 2 });
        let captures = [(0, 0), (cut, cut + 100)].map(
            |(start, index)| json!({ "core:sample_start": start, "core:global_index": index }),
        );
        bench
            .folder
            .write("gap.sigmf-meta", json!({ "global": global, "captures": captures }).to_string());
        for flags in ["", "--advance 1=1"] {
            let run = bench.folder.json(&format!("rx gap --config sent.toml {flags}"));
            assert_eq!(run["first_gaps"], json!([{ "sample": cut, "lost_samples": 100 }]));
            assert_eq!(run["samples"], bench.clean.len() - 100);
            assert_eq!(
                (&run["frames"], &run["funnel"]["rejected"]["across_gap"]),
                (&json!(3), &json!(1))
            );
        }
        let found = bench.folder.json("inspect gap");
        assert_eq!((faults(&found), &found["lost_samples"]), (vec![("gaps", None)], &json!(100)));
    }
}

#[test]
fn impossible_corrections_are_refused_before_a_run_is_made() {
    let bench = Bench::new(WIFI);
    let capture = bench.save(&Signal::from_channels(vec![vec![Complex::ONE; 8]; 2]));
    for (flags, cause) in [
        ("--mute 2", "no channel 2"),
        ("--mute 0,1", "no channel is left"),
        ("--advance 1=5 --advance 1=6", "stands twice"),
        ("--advance 1=99999999999", "the limit is 65536"),
        ("--advance 40", "write it as 1=40"),
        ("--iq-imbalance 0=1dB,90deg", "60 degrees"),
        ("--notch 2.437GHz", "count from the centre"),
        ("--carrier-offset 11MHz", "outside the capture"),
    ] {
        bench.folder.refuses(&format!("rx {capture} --phy wifi -o run {flags}"), cause);
        assert!(!bench.folder.path("run").exists());
    }
    bench.folder.write("pm.toml", "waveform.phy = 'pm'");
    let real = "rx capture.bin --format rf32 --rate 200e6 --config pm.toml --swap-iq";
    bench.folder.refuses(real, "the samples are real");
}

/// A loopback would hide a swap that both of our ends make.
#[test]
#[ignore = "reads ../shared"]
fn the_standard_s_own_example_needs_no_swap_and_fails_with_one() {
    let (folder, capture) = (Folder::new(), shared("captures/wifi/annex_g_36mbps.sigmf-meta"));
    let run = |flags: &str| folder.json(&format!("rx {} --phy wifi {flags}", capture.display()));
    assert!(run("")["frames"] == 1);
    let mirrored = run("--swap-iq");
    assert_eq!(
        (&mirrored["frames"], &mirrored["no_frames"]["kind"]),
        (&json!(0), &json!("swapped_iq"))
    );
}
