//! Real drive signals, and the clock scale.

use std::f64::consts::{PI, SQRT_2, TAU};

use num_complex::Complex64;
use pilotwave::Complex;
use pilotwave::dsp::Signal;
use pilotwave::experiment;
use pilotwave::phy::{Stream, Value, receive_all, transmit_frame};

use super::reference::{Plan, Symbol, value_at};
use super::{config, loop_back};

const PLAN: Plan = Plan { n: 256, comb: 2, symbols: 2, k: 4 };
const FOUR_LAMPS: &str = "signal=intensity ofe_grid.rows=2 ofe_grid.columns=2";

fn frame_of(ofe: usize) -> Vec<Symbol> {
    PLAN.common().into_iter().chain(PLAN.pilots(ofe / 2 + 1, ofe % 2)).collect()
}

/// Re Σ Z exp(j2π i t / T), in standard deviations.
fn modulation(symbols: &[Symbol], time_s: f64) -> f64 {
    (value_at(symbols, time_s) * Complex64::cis(PI * 50e6 * time_s)).re / (0.15 / SQRT_2)
}

#[test]
fn the_drive_signal_is_the_closed_formula_and_its_clipping_is_counted() {
    let others = "bias=0.6 back_off=6 polarity=inverted";
    for (keys, bias, depth) in [("", 0.25, 3.0), (others, 0.6, -(10f64.powf(0.3)))] {
        let config = config(&format!("{FOUR_LAMPS} frames=1 {keys}"));
        let (signal, mut clipped) = (transmit_frame(config.transmitter(), &[], 50).signal, 0);
        assert_eq!(config.transmitter().stream().sample_rate_hz, 100e6);
        for (ofe, samples) in signal.channels().enumerate() {
            let symbols = frame_of(ofe);
            for (n, sample) in samples.iter().enumerate() {
                let light = bias * (1.0 + modulation(&symbols, (n as f64 - 50.0) / 100e6) / depth);
                clipped += u64::from(!(0.0..1.0).contains(&light));
                assert!((f64::from(sample.re) - light.clamp(0.0, 1.0)).abs() < 1e-4, "{ofe}, {n}");
                assert!(sample.im == 0.0 && (0.0..1.0).contains(&sample.re));
            }
        }
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("light");
        let sent = experiment::transmit(&config, &path, &Default::default(), &mut |_| ()).unwrap();
        assert!(
            clipped > 0
                && sent.clipped_samples == Some(clipped)
                && sent.format == "rf32_le".parse().unwrap()
        );
    }
}

#[test]
fn a_long_gap_stays_at_the_bias() {
    let folder = tempfile::tempdir().unwrap();
    let (config, path) = (config("signal=intensity frames=1 gap=1ms"), folder.path().join("a"));
    experiment::transmit(&config, &path, &Default::default(), &mut |_| ()).unwrap();
    let bytes = std::fs::read(path.with_extension("sigmf-data")).unwrap();
    let mut gaps = bytes[..400_000].chunks(4).chain(bytes[bytes.len() - 400_000..].chunks(4));
    assert!(gaps.all(|sample| sample == 0.25f32.to_le_bytes()));
}

#[test]
fn light_is_received_at_any_rate_under_flicker_and_without_its_mean() {
    let (config, symbols) = (config(FOUR_LAMPS), frame_of(3));
    let flicker = |time_s: f64| 20.0 + 5.0 * (TAU * 100.0 * time_s).sin();
    for (rate_hz, ppm, ambient) in [
        (100e6, 0.0, 1.0),
        (100e6, 0.0, 0.0),
        (100e6, 40.0, 1.0),
        (123e6, -40.0, 1.0),
        (500e6, 0.0, 0.0),
    ] {
        let sample = |n: usize| {
            let time_s = n as f64 / rate_hz;
            let light = 0.25 / 3.0 * modulation(&symbols, (time_s - 10e-6) * (1.0 + ppm * 1e-6));
            Complex::from((0.5 * light + ambient * flicker(time_s)) as f32)
        };
        let signal =
            Signal::from_channels(vec![(0..(115e-6 * rate_hz) as usize).map(sample).collect()]);
        let stream = Stream { sample_rate_hz: rate_hz, channels: 1, real: true };
        let (frames, funnel) =
            receive_all(&*config.receiver().receiver(stream, false).unwrap(), &signal);
        assert!(frames.len() == 1 && funnel.rejections().is_empty(), "{rate_hz}: {funnel:?}");
        let start_s = (frames[0].sample as f64 + frames[0].timing_offset_samples) / rate_hz;
        assert!((start_s - 10e-6).abs() < 0.2e-9, "{start_s}");
        let link = frames[0].estimates[0].estimate.link(0, 3);
        let error = link.iter().map(|h| (h / 0.5 - 1.0).norm_sqr()).sum::<f32>() / 245.0;
        println!("{rate_hz} S/s, {ppm} ppm, ambient {ambient}: {:.1} dB", 10.0 * error.log10());
        assert!(error < 3e-4, "{rate_hz} S/s, {ppm} ppm: {error}");
    }
}

#[test]
fn forty_ppm_cost_under_a_decibel_at_20_db() {
    for signal in ["baseband", "intensity"] {
        let error_db = |ppm: i32| {
            let outcome = loop_back(&format!(
                "{FOUR_LAMPS} signal={signal} bandwidth=200e6 frames=6 channel.model=multipath \
                 channel.receivers=2 channel.snr=20 channel.sampling_offset={ppm}"
            ));
            assert_eq!(outcome.frames_found, 6);
            outcome.score.nmse_db()
        };
        let errors_db = [0, -40, 40].map(error_db);
        println!("{signal} at 0, -40 and 40 ppm: {errors_db:.2?} dB");
        assert!(errors_db.iter().all(|error_db| *error_db < errors_db[0] + 1.0));
    }
}

#[test]
fn the_reported_variance_holds_for_real_and_clipped_signals() {
    for keys in [
        "channel.snr=10",
        "channel.snr=30",
        "channel.snr=40",
        "channel.snr=30 back_off=5",
        "channel.snr=30 channel.sampling_offset=40",
    ] {
        let links = "channel.model=multipath channel.receivers=4 channel.delay=33ns";
        let score = loop_back(&format!("{FOUR_LAMPS} {links} {keys}")).score;
        println!("{keys}: {:.1} dB, reported {:.1} dB", score.nmse_db(), score.reported_nmse_db());
        assert!((score.nmse_db() - score.reported_nmse_db()).abs() < 1.5, "{keys}");
    }
}

#[test]
fn a_scaled_clock_gives_physical_axes_and_times() {
    let config = config("bandwidth=200e6 clock_scale=0.125");
    let stream = config.transmitter().stream();
    assert_eq!(stream.sample_rate_hz, 25e6);
    let mut signal = transmit_frame(config.transmitter(), &[], 500).signal;
    let sent = signal.channel(0).to_vec();
    assert_eq!(
        sent,
        transmit_frame(super::config("bandwidth=200e6").transmitter(), &[], 500).signal.channel(0)
    );
    // An echo after 400 ns, and a carrier offset of 1 kHz.
    for (n, sample) in signal.channel_mut(0).iter_mut().enumerate().skip(10) {
        *sample =
            (sent[n] + sent[n - 10] * 0.5) * Complex::cis((TAU * 1e3 * n as f64 / 25e6) as f32);
    }
    let (frames, _) = receive_all(&*config.receiver().receiver(stream, false).unwrap(), &signal);
    let (frame, estimate) = (&frames[0], &frames[0].estimates[0].estimate);
    assert!(frame.bandwidth_hz == 25e6 && (frame.cfo_hz - 1e3).abs() < 1.0);
    let span = frame.details.get("delay_span_s");
    assert!(matches!(span, Some(Value::Number(s)) if (s - 400e-9).abs() < 4e-9), "{span:?}");
    assert_eq!(estimate.layout.axis[0], 11.0 * 195_312.5 / 8.0);
    for (h, frequency_hz) in estimate.link(0, 0).iter().zip(&estimate.layout.axis) {
        let truth = 1.0 + 0.5 * Complex64::cis(-TAU * (frequency_hz - 12.5e6) * 400e-9);
        assert!((f64::from(h.norm()) - truth.norm()).abs() < 0.01);
    }
}

#[test]
fn any_phy_loops_back_at_a_scaled_clock_and_says_so() {
    for phy in ["signal=intensity", "phy=he bandwidth=20e6", "phy=pm bandwidth= ocr=25e6"] {
        let outcome = loop_back(&format!("{phy} frames=2 payload_bytes=100 clock_scale=0.25"));
        assert!(outcome.payloads_right == Some(2) && outcome.score.nmse_db() < -25.0, "{phy}");
        let clock = &outcome.reception.summary["clock"];
        assert!(
            clock["clock_scale"] == 0.25
                && clock["resampling"] == false
                && clock["lower_ocr"] == false
        );
    }
}
