//! The receiver on a waveform that the product did not make.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pilotwave::Complex;
use pilotwave::channel::{Channel, Path, Scorer};
use pilotwave::dsp::Signal;
use pilotwave::phy::hb::HbReceiver;
use pilotwave::phy::{Frame, Stream, Value, receive_all};

use super::reference::{Plan, value_at};
use super::{receiver, settings, transmit, with_plan};

const PLAN: Plan = Plan { n: 256, comb: 2, symbols: 4, k: 5 };
const OFES: [u32; 3] = [6, 0, 3];
const FIRST_PATH_S: f64 = 2.0073e-6;

fn channel() -> Channel {
    Channel::from_fn(1, 3, |_, tx| {
        let path =
            |excess_s, gain: f64| Path { delay_s: FIRST_PATH_S + excess_s, gain: gain.into() };
        vec![[path(0.0, 1.0), path(131e-9, 0.5), path(247e-9, 0.25)][tx]]
    })
}

fn receive_reference(rate_hz: f64, cfo_hz: f64, ppm: f64) -> Frame {
    let frame = |ofe: u32| {
        let mut symbols = PLAN.common();
        symbols.extend(PLAN.pilots(ofe as usize / 2 + 1, ofe as usize % 2));
        symbols
    };
    let (frames, channel) = (OFES.map(frame), channel());
    let sample = |n: usize| {
        let time_s = n as f64 / rate_hz;
        let arriving = |tx: usize| {
            let Path { delay_s, gain } = channel.paths(0, tx)[0];
            let carrier = Complex64::cis(TAU * (cfo_hz * time_s - 25e6 * delay_s));
            value_at(&frames[tx], time_s * (1.0 + ppm * 1e-6) - delay_s) * gain * carrier
        };
        let sum: Complex64 = (0..3).map(arriving).sum();
        Complex::new(sum.re as f32, sum.im as f32)
    };
    let signal =
        Signal::from_channels(vec![(0..(120e-6 * rate_hz) as usize).map(sample).collect()]);
    let (mut frames, funnel) = receive_all(&receiver(&settings(50e6, OFES), rate_hz, 1), &signal);
    assert_eq!(frames.len(), 1, "{funnel:?}");
    frames.remove(0)
}

#[test]
fn an_independent_waveform_gives_its_plan_clocks_and_channel_at_any_rate() {
    let plan = with_plan(settings(50e6, OFES), 2, 4).pilots().unwrap().plan(&OFES);
    let cases = [
        (50e6, 0.0, 0.0, -90.0),
        (50e6, -350e3, 0.0, -70.0),
        (50e6, 12e3, 40.0, -55.0),
        (61.44e6, 0.0, 0.0, -55.0),
        (125e6, 200e3, -40.0, -55.0),
    ];
    for (rate_hz, cfo_hz, ppm, most_db) in cases {
        let frame = receive_reference(rate_hz, cfo_hz, ppm);
        let estimate = &frame.estimates[0].estimate;
        let error_db = Scorer::new(&channel(), &plan, 0.0).add(estimate).unwrap().nmse_db();
        let origin_s = (frame.sample as f64 + frame.timing_offset_samples) / rate_hz;
        let Some(Value::Number(measured_ppm)) = frame.details.get("sampling_offset_ppm") else {
            panic!()
        };
        println!(
            "{rate_hz}: {error_db:.1} dB, {} Hz, {measured_ppm} ppm, {origin_s} s",
            frame.cfo_hz
        );
        assert!(error_db < most_db);
        assert!((frame.cfo_hz - cfo_hz).abs() < 2.0 && (measured_ppm - ppm).abs() < 0.1);
        assert!((origin_s - FIRST_PATH_S).abs() < 0.5e-9);
        for (name, value) in [("comb_spacing", 2), ("pilot_symbols", 4), ("prefix_id", 5)] {
            assert_eq!(frame.header.get(name), Some(Value::Integer(value)));
        }
        assert_eq!((frame.format, &estimate.layout.transmitters[..]), ("hb", &OFES[..]));
        assert_eq!(estimate.layout.axis[0], 11.0 * 195_312.5);
        // The first path is at the time origin, so its link is flat.
        let first: Vec<Complex> =
            estimate.link(0, 0).iter().copied().filter(|h| h.norm() > 0.0).collect();
        assert!(
            first.iter().all(|h| (h.norm() - 1.0).abs() < 0.05 && (h - first[60]).norm() < 0.1)
        );
    }
}

#[test]
fn front_ends_that_do_not_fit_the_header_give_way_to_all_that_do() {
    let signal = transmit(&with_plan(settings(50e6, [5]), 4, 2), 1, 0);
    let (frames, _) = receive_all(&receiver(&settings(50e6, [0, 8]), 50e6, 1), &signal);
    let estimate = &frames[0].estimates[0].estimate;
    assert_eq!(estimate.layout.transmitters, [0, 1, 2, 3, 4, 5, 6, 7]);
    for tx in 0..8 {
        assert!((estimate.link_power(0, tx) - f64::from(tx == 5)).abs() < 1e-4);
    }
}

#[test]
fn a_stream_that_cannot_hold_the_waveform_is_refused() {
    for (sample_rate_hz, real, cure) in
        [(40e6, false, "at 1 to"), (f64::NAN, false, "at 1 to"), (99e6, true, "at 2 to")]
    {
        let stream = Stream { sample_rate_hz, channels: 1, real };
        let error =
            HbReceiver::new(&settings(50e6, [0]), stream, Default::default()).err().unwrap();
        assert!(error.to_string().contains(cure), "{error}");
    }
}
