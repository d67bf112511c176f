//! Shards and `merge` against the unsharded run.

use std::fs;

use pilotwave::Complex;
use pilotwave::config::Config;
use pilotwave::phy::transmit_frame;
use serde_json::{Value, json};

use super::{Bench, WIFI};

const HB: &str = "phy = 'hb'\nbandwidth = '50 MHz'\npayload_bytes = 60\n";

impl Bench {
    fn shard(&self, rx: &str, count: usize, folder: &str) {
        for index in 0..count {
            self.json(&format!("{rx} --threads 1 --shard {index}/{count} -o {folder}/{index}"));
        }
    }

    /// Compares the merged shards of each count with the whole, whose `run.json` it returns. With
    /// many shards the lead-in is much shorter than the capture, so most start in its middle.
    fn check_shards(&self, rx: &str, lead_in: &str, counts: &[usize]) -> Value {
        let whole = self.json(&format!("{rx} -o whole --force"));
        for &count in counts {
            let rx = if count > 2 { &format!("{rx} --lead-in {lead_in}") } else { rx };
            self.shard(rx, count, "shards");
            self.json("merge shards -o merged --force");
            self.assert_same("merged", "whole");
            fs::remove_dir_all(self.path("shards")).unwrap();
        }
        whole
    }
}

#[test]
fn dense_mixed_wifi_is_the_same_in_any_number_of_shards() {
    let bench = Bench::new();
    bench.mixed_wifi(140);
    let rx = format!("rx air {WIFI} --keep-payload --keep-tracking");
    let whole = bench.check_shards(&rx, "3ms", &[1, 2, 7, 64]);
    let lines = fs::read_to_string(bench.path("whole/frames.jsonl")).unwrap();
    for format in ["legacy", "he-su", "he-er-su", "he-mu", "he-tb"] {
        assert!(lines.matches(&format!("\"format\":\"{format}\"")).count() > 8, "{format}");
    }
    assert!(whole["sets"].as_object().unwrap().len() > 5);
    assert!(whole["funnel"]["rejected"]["bad_checksum"].as_u64() > Some(2), "{}", whole["funnel"]);
    // The same samples as half-clocked frames, for which two searches run side by side.
    let slow = "rx air --phy wifi --format cf32 --rate 10e6 --frame-format he";
    assert!(bench.check_shards(slow, "6ms", &[7])["frames"].as_u64() > Some(100));
}

#[test]
fn an_ndp_has_the_sender_that_the_shard_before_announced() {
    let bench = Bench::new();
    let he = "phy = 'he'\nbandwidth = '20 MHz'\nframes = 1\ngap = '8 us'";
    let ndp = bench.send("ndp", he);
    bench.send("data", &format!("{he}\npayload_bytes = 60"));
    let (config, mut psdu) = (Config::read(&bench.path("data.toml")).unwrap(), Vec::new());
    config.transmitter().test_payload(0, 0, &mut psdu);
    // The MPDU after the delimiter becomes an announcement, with a new checksum.
    let end = 4 + usize::from(u16::from_le_bytes([psdu[0], psdu[1]]) >> 4);
    psdu[4] = 0x54;
    let checksum = crc32fast::hash(&psdu[4..end - 4]);
    psdu[end - 4..end].copy_from_slice(&checksum.to_le_bytes());
    let announcement = transmit_frame(config.transmitter(), &psdu, 160).signal;
    bench.record("air", &[announcement.channel(0), &ndp].concat().repeat(60), 1e-3);

    assert_eq!(bench.check_shards(&format!("rx air {WIFI}"), "1.5ms", &[17])["frames"], 120);
    let lines = fs::read_to_string(bench.path("merged/frames.jsonl")).unwrap();
    let named = lines.lines().filter(|line| line.contains("transmitter_address"));
    assert_eq!(named.filter(|line| line.contains("\"ndp\"")).count(), 60);
}

#[test]
fn wide_wifi_is_the_same_in_shards() {
    let bench = Bench::new();
    let waveform =
        "phy = 'he'\nbandwidth = '40 MHz'\nframes = 60\npayload_bytes = 300\ngap = '16 us'";
    bench.record("air", &bench.send("he", waveform), 1e-3);
    let rx = "rx air --phy wifi --format cf32 --rate 40e6";
    assert_eq!(bench.check_shards(rx, "1ms", &[23])["frames"], 60);
}

#[test]
fn dense_hb_is_the_same_in_any_number_of_shards() {
    let bench = Bench::new();
    let mut air = bench.send("hb", &format!("{HB}frames = 100\ngap = '1 us'"));
    // After a silence longer than the lead-in, the search must still look at the same places.
    air.splice(air.len() / 2..air.len() / 2, vec![Complex::ZERO; 100_003]);
    bench.record("air", &air, 1e-3);
    let rx = "rx air --config hb.toml --format cf32 --rate 50e6";
    assert!(bench.check_shards(rx, "0.6ms", &[1, 2, 7, 64])["frames"].as_u64() >= Some(99));
    bench.check_shards(&format!("{rx} --no-payload"), "0.6ms", &[7]);
}

#[test]
fn resampled_and_real_hb_are_the_same_in_shards() {
    let bench = Bench::new();
    let air = bench.send("hb", &format!("{HB}frames = 40\ngap = '2 us'"));
    let sinc = |x: f32| if x == 0.0 { 1.0 } else { x.sin() / x * (x / 25.2).cos().max(0.0) };
    let between = |n: usize| {
        let (whole, part) = (n * 4 / 5, (n * 4 % 5) as f32 / 5.0);
        let weight = |k: usize| sinc((k as f32 - 12.0 - part) * std::f32::consts::PI);
        air[whole..].iter().take(25).enumerate().map(|(k, x)| x * weight(k)).sum()
    };
    bench.record("air", &(0..air.len() * 5 / 4).map(between).collect::<Vec<Complex>>(), 1e-3);
    let rx = "rx air --config hb.toml --format cf32 --rate 62.5e6";
    assert_eq!(bench.check_shards(rx, "0.6ms", &[7])["frames"], 40);
    bench.send("light", &format!("{HB}frames = 40\ngap = '2 us'\nsignal = 'intensity'"));
    assert_eq!(
        bench.check_shards("rx light-sent --config light.toml", "0.6ms", &[7])["frames"],
        40
    );
}

#[test]
fn dense_pm_is_the_same_in_any_number_of_shards() {
    let bench = Bench::new();
    let waveform = "phy = 'pm'\nocr = '25 MHz'\nframes = 100\npayload_bytes = 40\ngap = '2 us'";
    bench.record("air", &bench.send("pm", &format!("{waveform}\nsamples_per_chip = 2")), 0.0);
    let rx = "rx air --config pm.toml --format cf32 --rate 50e6";
    assert_eq!(bench.check_shards(rx, "0.6ms", &[1, 2, 7, 64])["frames"], 100);
}

#[test]
fn edmg_is_the_same_in_shards() {
    let bench = Bench::new();
    let waveform = "phy = 'edmg'\nbonded_channels = 1\nstreams = 1\nframes = 40\ngap = '1 us'";
    bench.record("air", &bench.send("edmg", waveform), 1e-3);
    let rx = "rx air --config edmg.toml --format cf32 --rate 2.64e9";
    assert_eq!(bench.check_shards(rx, "15us", &[13])["frames"], 40);
}

#[test]
fn calibrated_rounds_of_turns_are_joined_across_shards() {
    let bench = Bench::new();
    let turns = "frames = 6\n[ofe_grid]\nrows = 2\ncolumns = 2\n[turns]\nanchor = 0\nsettle = '20 us'\n\
                 [radio.tx]\ndevice = 'driver=sim'\nfrequency = '100 MHz'\ngain = '0 dB'\nchannels = [0, 1]";
    bench.record("air", &bench.send("turns", &format!("{HB}{turns}")), 0.0);
    let rx = "rx air --config turns.toml --format cf32 --rate 50e6";
    bench.json(&format!("{rx} -o bare"));
    bench.json("calibrate bare -o own.json");
    let rx = format!("{rx} --calibration own.json");
    let whole = bench.check_shards(&rx, "all", &[2, 7]);
    assert!(whole["rounds"]["joined"] == 6 && whole["calibration"]["corrected_estimates"] == 6);
}

#[test]
fn gaps_and_bad_samples_are_counted_once() {
    let bench = Bench::new();
    let mut bytes = bench.mixed_wifi(60);
    let samples = bytes.len() / 8;
    for sample in [5, samples / 7 - 1, samples / 2, samples - 9] {
        bytes[8 * sample..][..4].copy_from_slice(&f32::NAN.to_le_bytes());
    }
    fs::write(bench.path("lossy.sigmf-data"), bytes).unwrap();
    // One gap lies exactly on a seam.
    let starts = [0, 10_001, samples * 2 / 7, samples * 3 / 7 - 500, samples * 5 / 7 + 77];
    let captures = starts.iter().enumerate().map(|(gaps, start)| {
        json!({ "core:sample_start": start, "core:global_index": start + 1234 * gaps })
    });
    let global =
        json!({ "core:datatype": "cf32_le", "core:sample_rate": 20e6, "core:version": "1.0.0" });
    let meta =
        json!({ "global": global, "captures": captures.collect::<Value>(), "annotations": [] });
    fs::write(bench.path("lossy.sigmf-meta"), meta.to_string()).unwrap();

    let whole = bench.json("rx lossy --phy wifi -o whole");
    assert!(whole["gaps"] == 4 && whole["non_finite_samples"] == 4, "{whole}");
    bench.shard("rx lossy --phy wifi --lead-in 3ms", 7, "shards");
    let merged = bench.json("merge shards -o merged");
    for key in ["funnel", "gaps", "lost_samples", "first_gaps", "non_finite_samples", "samples"] {
        assert_eq!(merged[key], whole[key], "{key}");
    }
    let lines = |run: &str| fs::read(bench.path(run).join("frames.jsonl")).unwrap();
    assert!(lines("merged") == lines("whole"));
    assert_eq!(merged["warnings"].to_string().matches("lost 4936 samples in 4 places").count(), 1);
}

#[test]
fn a_lead_in_that_is_too_short_is_refused_or_harmless() {
    let bench = Bench::new();
    bench.mixed_wifi(30);
    let (rx, mut refused) = (format!("rx air {WIFI}"), 0);
    bench.json(&format!("{rx} -o whole"));
    for (count, lead_in) in [(3, "0s"), (4, "0.3ms"), (5, "0.5ms"), (3, "0.7ms"), (6, "1ms")] {
        let folder = format!("shards-{lead_in}");
        bench.shard(&format!("{rx} --lead-in {lead_in}"), count, &folder);
        let output = bench.command(&format!("merge {folder} -o merged --force")).output().unwrap();
        if output.status.success() {
            bench.assert_same("merged", "whole");
        } else {
            assert!(String::from_utf8_lossy(&output.stderr).contains("a longer --lead-in"));
            refused += 1;
        }
    }
    assert!(refused > 0);
}

#[test]
fn merge_names_the_shard_that_does_not_fit() {
    let bench = Bench::new();
    let mut bytes = bench.mixed_wifi(8);
    bytes[100] ^= 1;
    fs::write(bench.path("other"), bytes).unwrap();
    fs::copy(bench.path("air"), bench.path("moved")).unwrap();
    bench.shard(&format!("rx air {WIFI}"), 3, "s");
    for (rx, cause) in [
        ("other --shard 1/3", "job.input_digest"),
        ("air --shard 1/3 --set estimate.method=ls", "config.estimate.method is \"ls\""),
        ("air --shard 1/3 --keep-payload", "job.keep_payload is true"),
        ("air --shard 1/3 --min-snr 3dB", "filter"),
        ("air --shard 1/4", "one of 4, not of 3"),
        ("air", "odd: this run is no shard"),
    ] {
        bench.json(&format!("rx {rx} {WIFI} -o odd --force"));
        bench.refuses("merge s/0 odd s/2 -o all", 1, cause);
    }
    bench.json(&format!("rx moved {WIFI} --shard 1/3 -o twin"));
    bench.refuses("merge s twin -o all", 1, "twin: shard 1/3 is given twice");
    bench.refuses("merge s/1 -o all", 1, "2 of 3 shards missing: 0/3, 2/3;");
    bench.refuses("merge s -o s/1 --force", 1, "one of the shards");
    bench.refuses("merge s", 2, "add -o");
    let mut summary = bench.summary("s/1").unwrap();
    summary["complete"] = false.into();
    fs::write(bench.path("s/1/run.json"), summary.to_string()).unwrap();
    bench.refuses("merge s -o all", 1, "shard 1/3 is unfinished");
    assert!(!bench.path("all").exists());
    assert_eq!(bench.json("merge s/2 twin s/0 -o all")["complete"], true);

    for (options, cause) in [
        ("air --shard 3/3 -o x", "0/4 to 3/4"),
        ("air --shard 3 -o x", "I/N"),
        ("air --shard 0/999999999 -o x", "use fewer"),
        ("air --shard 0/2", "add -o"),
        ("air --shard 0/2 -o x --payload-out y", "--payload-out"),
        ("- --shard 0/2 -o x", "not known beforehand"),
    ] {
        bench.refuses(&format!("rx {options} {WIFI}"), 2, cause);
    }
}
