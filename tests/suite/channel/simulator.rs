//! The simulator against closed formulas.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pilotwave::Complex;
use pilotwave::channel::{Channel, Impairments, Medium, Simulator};
use pilotwave::dsp::{Noise, Signal};

fn impairments(delay_s: f64, cfo_hz: f64, ppm: f64, noise_power: f64) -> Impairments {
    let mut all = Impairments::default();
    (all.delay_s, all.cfo_hz, all.sampling_offset_ppm, all.noise_power) =
        (delay_s, cfo_hz, ppm, noise_power);
    all
}

fn narrow(value: Complex64) -> Complex {
    Complex::new(value.re as f32, value.im as f32)
}

/// The error in dB for one steady tone from each transmitter, `tones_hz` from the centre.
fn tone_error_db(
    channel: &Channel,
    rate_hz: f64,
    centre_hz: f64,
    tones_hz: [f64; 2],
    with: Impairments,
) -> f64 {
    let tone = |hz: f64| {
        (0..6000).map(|n| narrow(Complex64::cis(TAU * hz * f64::from(n) / rate_hz))).collect()
    };
    let input = Signal::from_channels(tones_hz.map(tone).to_vec());
    let output = Simulator::new(channel, rate_hz, centre_hz, &with).unwrap().run(&input);
    let (mut error, mut power) = (0.0, 0.0);
    for (rx, samples) in output.channels().enumerate() {
        let gains = [0, 1].map(|tx| channel.response(rx, tx, centre_hz + tones_hz[tx]));
        for (n, sample) in samples.iter().enumerate().take(5000).skip(1000) {
            let time_s = n as f64 / rate_hz;
            let sent_s = time_s * (1.0 + with.sampling_offset_ppm * 1e-6) - with.delay_s;
            let arriving = |tx: usize| {
                gains[tx] * Complex64::cis(TAU * (tones_hz[tx] * sent_s + with.cfo_hz * time_s))
            };
            let expected = narrow(arriving(0) + arriving(1));
            error += f64::from((sample - expected).norm_sqr());
            power += f64::from(expected.norm_sqr());
        }
    }
    10.0 * (error / power).log10()
}

#[test]
fn tones_up_to_the_band_edges_follow_the_exact_response() {
    let light = |n: f64| {
        (
            Medium::Light,
            n * 195_312.5,
            n / 2.0 * 195_312.5,
            11.0 - n / 2.0,
            n / 2.0 - 1.0,
            195_312.5,
        )
    };
    let radio = |rate_hz, last: f64| (Medium::Radio, rate_hz, 0.0, -last, last, 78_125.0);
    for (medium, rate_hz, centre_hz, low, high, spacing_hz) in [
        light(256.0),
        light(512.0),
        light(1024.0),
        radio(20e6, 122.0),
        radio(80e6, 500.0),
        radio(160e6, 1012.0),
    ] {
        let channel = Channel::multipath(medium, 2, 2, None, 7).unwrap();
        let mut worst = [f64::MIN; 2];
        for tones in [
            [low, low + 1.0],
            [high, high - 1.0],
            [low + 2.0, high - 2.0],
            [0.0, 37.0],
            [low, high],
        ] {
            let cases = [
                impairments(0.37 / rate_hz, 0.0, 0.0, 0.0),
                impairments(100.5 / rate_hz, -230e3, 40.0, 0.0),
            ];
            for (worst, with) in worst.iter_mut().zip(cases) {
                let tones_hz = tones.map(|tone| tone * spacing_hz);
                *worst = worst.max(tone_error_db(&channel, rate_hz, centre_hz, tones_hz, with));
            }
        }
        println!("{medium:?} at {rate_hz}: {worst:.1?} dB");
        assert!(worst.iter().all(|&db| db < -70.0));
    }
}

#[test]
fn the_output_does_not_depend_on_the_pieces() {
    let channel = Channel::multipath(Medium::Radio, 2, 3, None, 1).unwrap();
    let mut input = Signal::zeros(3, 5000);
    input.channels_mut().zip(0..).for_each(|(samples, tx)| Noise::new(9, tx).add(0, 1.0, samples));
    for (delay_s, ppm, length) in [(0.0, 0.0, 5000), (77.77e-6, 500.0, 4998), (1e-8, -500.0, 5003)]
    {
        let simulator =
            || Simulator::new(&channel, 20e6, 0.0, &impairments(delay_s, 1e4, ppm, 0.1)).unwrap();
        let whole = simulator().run(&input);
        assert_eq!(whole.len(), length);
        for piece in [1, 100, 1777] {
            let (mut simulator, mut all, mut ready) =
                (simulator(), Signal::zeros(2, 0), Signal::default());
            for start in (0..5000).step_by(piece) {
                simulator.process(input.slice(start..(start + piece).min(5000)), &mut ready);
                all.append(ready.view());
            }
            simulator.finish(&mut ready);
            all.append(ready.view());
            assert!(all == whole, "pieces of {piece} at {ppm} ppm");
        }
    }
}

#[test]
fn noise_has_the_power_that_the_snr_asks_for_and_differs_between_receivers() {
    let channel = Channel::ideal(Medium::Light, 2, 4);
    let noise_power = channel.noise_power(&super::plan(), 20.0);
    assert!((noise_power / (4.0 * 0.15 * 0.15 / 100.0) - 1.0).abs() < 1e-5);
    let simulator =
        Simulator::new(&channel, 200e6, 100e6, &impairments(0.0, 0.0, 0.0, noise_power));
    let output = simulator.unwrap().run(&Signal::zeros(4, 40_000));
    let product = |a, b| {
        let sum: Complex =
            output.channel(a).iter().zip(output.channel(b)).map(|(a, b)| a * b.conj()).sum();
        f64::from(sum.norm()) / 40_000.0 / noise_power
    };
    assert!(
        (product(0, 0) - 1.0).abs() < 0.02
            && (product(1, 1) - 1.0).abs() < 0.02
            && product(0, 1) < 0.02
    );
}

#[test]
fn impossible_impairments_are_refused_by_name() {
    let cases = [
        (impairments(-1e-9, 0.0, 0.0, 0.0), "channel.delay"),
        (impairments(0.0, f64::NAN, 0.0, 0.0), "channel.cfo"),
        (impairments(0.0, 0.0, -1e6, 0.0), "channel.sampling_offset"),
        (impairments(0.0, 0.0, 0.0, f64::INFINITY), "channel.snr"),
    ];
    for (with, key) in cases {
        let error =
            Simulator::new(&Channel::ideal(Medium::Radio, 1, 1), 20e6, 0.0, &with).err().unwrap();
        assert!(error.to_string().starts_with(key), "{error}");
    }
}
