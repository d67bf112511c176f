//! When `rx` finds nothing, it gives the reason, and its flag finds the frames.

use pilotwave::Complex;
use pilotwave::dsp::Signal;
use pilotwave::phy::TRANSMIT_RMS;
use serde_json::Value;

use super::bench::*;

/// Asserts that a run has no frames for the reason `kind`, and returns the flag.
#[track_caller]
fn flag<'a>(run: &'a Value, kind: &str) -> &'a str {
    let reason = &run["no_frames"];
    assert!(run["frames"] == 0 && reason["kind"] == kind, "{kind}: {reason} {}", run["funnel"]);
    reason["flag"].as_str().unwrap_or("")
}

#[track_caller]
fn assert_hinted(bench: &Bench, signal: &Signal, kind: &str) -> Value {
    let run = bench.rx(signal, flag(&bench.rx(signal, ""), kind));
    assert_eq!(run["funnel"]["checksum_good"], FRAMES, "{}", run["corrections"]);
    run
}

#[test]
fn swapped_i_and_q() {
    for bench in [WIFI, HB, EDMG].map(Bench::new) {
        assert_hinted(&bench, &bench.damaged(|_, _, sample| swapped(sample)), "swapped_iq");
    }
}

#[test]
fn a_large_carrier_offset_is_measured() {
    for (keys, offset_hz) in [(WIFI, 2.345e6), (WIFI, -7.5e6), (HB, -1.234e6), (EDMG, 61.23e6)] {
        let bench = Bench::new(keys);
        let signal = bench.damaged(|_, at, sample| sample * tone(offset_hz / bench.rate_hz, at));
        let run = assert_hinted(&bench, &signal, "carrier_offset");
        assert_near(&run["corrections"]["carrier_offset_hz"], offset_hz, 1e-3 * offset_hz.abs());
    }
}

#[test]
fn a_tone_or_the_noise_of_a_dead_channel() {
    let bench = Bench::new(WIFI);
    let spur = bench.damaged(|_, at, sample| sample + tone(0.113, at) * 10.0 * TRANSMIT_RMS);
    assert_hinted(&bench, &spur, "spur");
    let noise = with_noise(bench.damaged(|_, _, _| Complex::ZERO), 1.0);
    let loud = bench.damaged(|channel, at, x| if channel == 1 { noise.channel(1)[at] } else { x });
    assert_eq!(assert_hinted(&bench, &loud, "dead_channel")["corrections"]["mute"][0], 1);
}

#[test]
fn a_wrong_rate() {
    for (keys, stated, cure) in
        [(WIFI, "25e6", "20e6"), (HB, "100e6", "50e6"), (PM, "80e6", "50e6")]
    {
        let bench = Bench::new(keys);
        bench.save(&bench.clean);
        let line =
            format!("rx capture.bin --format cf32 --channels 2 --rate {stated} --config sent.toml");
        assert_eq!(flag(&bench.folder.json(&line), "sample_rate"), format!("--rate {cure}"));
    }
}

#[test]
fn a_wrong_type_or_number_of_channels() {
    let bench = Bench::new(WIFI);
    bench.folder.write("a.bin", encoded(&bench.clean, |x| ((x * 2048.0) as i16).to_le_bytes()));
    let rx = |flags: &str| bench.folder.json(&format!("rx a.bin --phy wifi --rate 20e6 {flags}"));
    for stated in ["cf32", "cu8", "ci16_be"] {
        let run = rx(&format!("--channels 2 --format {stated}"));
        assert_eq!(flag(&run, "sample_type"), "--format ci16_le");
    }
    assert_eq!(flag(&rx("--channels 3 --format ci16"), "layout"), "--channels 2");
}

#[test]
fn another_waveform() {
    for (sent, sought, named) in
        [(WIFI, PM, "--phy wifi"), (HB, WIFI, "50 MHz"), (PM, HB, "\"pm\"")]
    {
        let bench = Bench::new(sent);
        let slowed = if sent == WIFI { ", clock_scale = 0.4" } else { "" };
        bench.folder.write("sent.toml", format!("waveform = {{ {sought}{slowed} }}"));
        let run = bench.rx(&bench.clean, "");
        flag(&run, "other_waveform");
        assert!(run["no_frames"]["text"].as_str().unwrap().contains(named), "{}", run["no_frames"]);
    }
}

#[test]
fn silence_noise_clipping_a_filter_and_a_strange_signal() {
    let bench = Bench::new(WIFI);
    let silence = bench.damaged(|_, _, _| Complex::ZERO);
    flag(&bench.rx(&silence, ""), "silence");
    flag(&bench.rx(&with_noise(silence.clone(), 1e-4), ""), "only_noise");
    let mut overload = with_noise(silence, 1.0);
    let limit = |x: &mut Complex| *x = Complex::new(x.re.clamp(-1.0, 1.0), x.im.clamp(-1.0, 1.0));
    overload.channels_mut().flatten().for_each(limit);
    flag(&bench.rx(&overload, ""), "clipping");
    flag(&bench.rx(&bench.clean, "--min-snr 50dB"), "rejected");
    let backwards =
        bench.damaged(|channel, at, _| bench.clean.channel(channel)[bench.clean.len() - 1 - at]);
    flag(&bench.rx(&backwards, ""), "unknown");
}

#[test]
fn the_summary_of_a_pipe_gives_the_reason_too() {
    let bench = Bench::new(WIFI);
    bench.save(&bench.damaged(|_, _, sample| swapped(sample)));
    let input = std::fs::File::open(bench.folder.path("capture.bin")).unwrap();
    let line = "rx - --format cf32 --rate 20e6 --channels 2 --phy wifi";
    let summary =
        String::from_utf8(bench.folder.command(line).stdin(input).output().unwrap().stdout);
    assert!(summary.unwrap().contains("--swap-iq"));
}
