//! What every PHY's receiver bears with no flag.

use pilotwave::Complex;
use pilotwave::dsp::Signal;
use pilotwave::phy::{Frame, TRANSMIT_RMS, Value};

use super::bench::*;

fn good(frames: &[Frame]) -> usize {
    frames.iter().filter(|frame| frame.psdus.iter().all(|psdu| psdu.ok)).count()
}

/// The RMS gain of the link to `channel`: the mean over tones, or the sum over taps.
fn gain(frame: &Frame, channel: usize) -> f64 {
    let link = frame.estimates[0].estimate.link(channel, 0);
    let energy: f64 = link.iter().map(|h| f64::from(h.norm()).powi(2)).sum();
    (energy / if frame.format == "pm" { 1.0 } else { link.len() as f64 }).sqrt()
}

/// Asserts that every frame is there, with its payload and with `gains`.
#[track_caller]
fn assert_whole(bench: &Bench, signal: &Signal, gains: [f64; 2], tolerance: f64) {
    let (frames, funnel) = bench.receive(signal);
    assert_eq!((frames.len(), good(&frames)), (FRAMES, FRAMES), "{} {funnel:?}", bench.rate_hz);
    for (frame, channel) in frames.iter().flat_map(|frame| [(frame, 0), (frame, 1)]) {
        let (found, format) = (gain(frame, channel), frame.format);
        assert!((found - gains[channel]).abs() < tolerance, "{format} {channel}: {found}");
    }
}

fn part(signal: &Signal, range: std::ops::Range<usize>) -> Signal {
    Signal::from_channels(signal.channels().map(|samples| samples[range.clone()].into()).collect())
}

#[test]
fn any_scale_changes_only_the_gain() {
    for bench in PHYS.map(Bench::new) {
        let clean = bench.receive(&bench.clean).0;
        for scale in [1e-6, 1e-4, 32_768.0] {
            let signal = bench.damaged(|_, _, sample| sample * scale as f32);
            assert_whole(&bench, &signal, [scale, 0.7 * scale], 0.02 * scale);
            for (frame, clean) in bench.receive(&signal).0.iter().zip(&clean) {
                assert_eq!(frame.sample, clean.sample);
                assert!((frame.snr_db - clean.snr_db).abs() < 0.05);
                assert!((gain(frame, 0) / gain(clean, 0) / scale - 1.0).abs() < 1e-3);
            }
        }
    }
}

#[test]
fn frames_are_found_under_dc_and_a_tone_which_alone_make_none() {
    for bench in PHYS.map(Bench::new) {
        let dc = Complex::from_polar(10.0 * TRANSMIT_RMS, 0.5);
        assert_whole(&bench, &bench.damaged(|_, _, sample| sample + dc), [1.0, 0.7], 0.02);
        for turns in [0.0625, 0.113] {
            let spur = |at| tone(turns, at) * 0.1 * TRANSMIT_RMS;
            assert_whole(&bench, &bench.damaged(|_, at, x| x + spur(at)), [1.0, 0.7], 0.05);
            let alone = with_noise(bench.damaged(|_, at, _| dc + spur(at)), NOISE_POWER);
            assert!(bench.receive(&alone).0.is_empty());
        }
    }
}

#[test]
fn a_carrier_offset_is_measured_or_gives_no_frame() {
    for (keys, range_hz) in [(WIFI, 600e3), (HB, 190e3), (EDMG, 10e6)] {
        let bench = Bench::new(keys);
        for share in [-1.0, 1.0, 1.3, -2.08, 4.17, 8.33, 16.0] {
            let turns = share * range_hz / bench.rate_hz;
            let frames = bench.receive(&bench.damaged(|_, at, x| x * tone(turns, at))).0;
            assert!(share.abs() > 1.0 || good(&frames) == FRAMES, "{keys} {share}");
            assert!(frames.iter().all(|frame| (frame.cfo_hz / range_hz - share).abs() < 2e-3));
        }
    }
}

#[test]
fn frames_at_the_ends_are_found_and_a_cut_one_is_counted() {
    for bench in PHYS.map(Bench::new) {
        let tight = part(&bench.clean, GAP..bench.clean.len() - GAP);
        assert_whole(&bench, &tight, [1.0, 0.7], 0.02);
        assert_eq!(bench.receive(&tight).0[0].sample, 0);
        let (frames, funnel) = bench.receive(&part(&tight, 0..tight.len() - 500));
        let reasons: Vec<_> = funnel.rejections().iter().map(|(why, n)| (why.reason, *n)).collect();
        assert_eq!((frames.len(), &reasons[..]), (FRAMES - 1, &[("cut_off", 1)][..]));
    }
}

#[test]
fn unmarked_lost_samples_cost_one_frame_which_shows_it() {
    for bench in PHYS.map(Bench::new) {
        let clean = bench.receive(&bench.clean).0;
        for tenths in [3, 4, 6, 8] {
            let cut = bench.frame_start(1) + bench.frame_samples * tenths / 10;
            let mut signal = part(&bench.clean, 0..cut);
            signal.append(bench.clean.slice(cut + 37..bench.clean.len()));
            let frames = bench.receive(&signal).0;
            let is_sound = |frame: &&Frame| {
                let variance = |frame: &Frame| frame.estimates[0].estimate.link_variance(0, 0);
                good(std::slice::from_ref(frame)) == 1
                    && variance(frame) < 4.0 * variance(&clean[0])
            };
            let starts: Vec<u64> =
                frames.iter().filter(is_sound).map(|frame| frame.sample).collect();
            let kept = [clean[0].sample, clean[2].sample - 37, clean[3].sample - 37];
            assert_eq!(starts, kept, "{} {tenths}", clean[0].format);
        }
    }
}

#[test]
fn the_other_channel_is_kept_beside_a_dead_one() {
    for bench in PHYS.map(Bench::new) {
        let noise = with_noise(bench.damaged(|_, _, _| Complex::ZERO), NOISE_POWER);
        let dead = bench.damaged(|channel, _, x| if channel == 0 { Complex::ONE } else { x });
        assert_whole(&bench, &dead, [0.0, 0.7], 0.02);
        let deaf =
            bench.damaged(|channel, at, x| if channel == 1 { noise.channel(1)[at] } else { x });
        assert_whole(&bench, &deaf, [1.0, 0.0], 0.05);
        assert_eq!(faults(&bench.rx(&dead, "")), [("dead_channel", Some(0))]);
        assert_eq!(faults(&bench.rx(&deaf, "")), [("dead_channel", Some(1))]);
    }
}

#[test]
fn an_image_shows_in_the_error_vector() {
    for bench in [WIFI, HB, EDMG].map(Bench::new) {
        let evm_db = |signal: &Signal| match bench.receive(signal).0[0].details.get("evm_db") {
            Some(Value::Number(evm_db)) => evm_db,
            other => panic!("{other:?}"),
        };
        let damaged = evm_db(&bench.damaged(|_, _, sample| imbalanced(sample)));
        // The image is at -20.9 dB. It may be in the estimate too, and fades raise it further.
        assert!(evm_db(&bench.clean) < -29.0 && (-25.0..-16.0).contains(&damaged), "{damaged}");
    }
}

#[test]
fn samples_that_are_not_finite_are_counted_and_hide_no_frame() {
    for bench in PHYS.map(Bench::new) {
        let signal = bench.damaged(|channel, at, sample| match channel {
            0 if at == bench.frame_start(1) + bench.frame_samples / 3 => {
                Complex::new(f32::NAN, 0.0)
            }
            1 if (100..130).contains(&at) => Complex::new(0.0, f32::NEG_INFINITY),
            _ => sample,
        });
        let run = bench.rx(&signal, "");
        assert_eq!(
            (&run["non_finite_samples"], &run["funnel"]["checksum_good"]),
            (&31.into(), &4.into())
        );
        let saved = pilotwave::run::Run::open(&bench.folder.path("run")).unwrap();
        let set = run["sets"].as_object().unwrap().keys().next().unwrap();
        assert!(saved.estimate(set, 1).unwrap().h.iter().all(|h| h.is_finite()));
    }
}

#[test]
fn a_clean_capture_has_no_fault_and_a_clipped_channel_is_named() {
    for bench in PHYS.map(Bench::new) {
        let run = bench.rx(&bench.clean, "");
        assert_eq!((faults(&run), &run["warnings"]), (vec![], &serde_json::json!([])));
        assert!(run.get("no_frames").is_none() && run.get("corrections").is_none());
        let limit = |part: f32| part.clamp(-0.7 * TRANSMIT_RMS, 0.7 * TRANSMIT_RMS);
        let clipped = |channel, _, x: Complex| match channel {
            1 => Complex::new(limit(x.re), limit(x.im)),
            _ => x,
        };
        let run = bench.rx(&bench.damaged(clipped), "");
        assert_eq!(faults(&run), [("clipping", Some(1))]);
        assert!(run["warnings"][0].as_str().unwrap().starts_with("channel 1 clips"));
    }
}
