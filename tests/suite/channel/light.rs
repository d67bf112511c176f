//! Intensities, saturation, clocks and changing channels in the simulator, against closed formulas.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pilotwave::Complex;
use pilotwave::channel::{
    Channel, Impairments, Intensity, Medium, Pace, Path, Simulator, Timeline,
};
use pilotwave::dsp::Signal;

const RATE_HZ: f64 = 100e6;
const SPACING_HZ: f64 = 195_312.5;

fn light(edit: impl FnOnce(&mut Intensity)) -> Impairments {
    let (mut all, mut light) = (Impairments::default(), Intensity::default());
    edit(&mut light);
    all.intensity = Some(light);
    all
}

/// Sines about a bias of 0.25, one for each transmitter.
fn drive(tones_hz: &[f64], amplitude: f64) -> Signal {
    let sample = |hz: f64, n: u32| 0.25 + amplitude * (TAU * hz * f64::from(n) / RATE_HZ).sin();
    let tone = |&hz: &f64| (0..8192).map(|n| Complex::from(sample(hz, n) as f32)).collect();
    Signal::from_channels(tones_hz.iter().map(tone).collect())
}

fn through_wire(with: &Impairments, input: &Signal) -> Vec<Complex> {
    let simulator = Simulator::new(&Channel::ideal(Medium::Light, 1, 1), RATE_HZ, 0.0, with);
    simulator.unwrap().run(input).channel(0).to_vec()
}

/// The amplitude and phase of the sine at `hz` in the middle of `samples`.
fn sine(samples: &[Complex], hz: f64) -> Complex64 {
    let term = |n: usize| f64::from(samples[n].re) * Complex64::cis(-TAU * hz * n as f64 / RATE_HZ);
    (3072..7168).map(term).sum::<Complex64>() * Complex64::I / 2048.0
}

#[test]
fn an_intensity_follows_the_response_with_a_cable_and_a_clock_for_each_light() {
    let channel = Channel::multipath(Medium::Light, 1, 2, None, 3).unwrap();
    let (tones_hz, cables_s) = ([SPACING_HZ, 255.0 * SPACING_HZ], [31e-9, 0.0]);
    for clocks_ppm in [[0.0; 2], [-40.0, 25.0]] {
        let timeline = Timeline::fixed(channel.clone()).with_cables(cables_s.into());
        let timeline = timeline.with_clock_errors(clocks_ppm.into());
        let simulator =
            Simulator::following(&timeline, RATE_HZ, 25e6, &light(|l| l.ambient = 0.125));
        let output = simulator.unwrap().run(&drive(&tones_hz, 0.2));
        let (mut error, mut power) = (0.0, 0.0);
        for (n, sample) in output.channel(0).iter().enumerate().take(7000).skip(1000) {
            let swing = |tx: usize| {
                let sent_s = n as f64 / RATE_HZ * (1.0 + clocks_ppm[tx] * 1e-6) - cables_s[tx];
                0.2 * (channel.response(0, tx, tones_hz[tx])
                    * Complex64::cis(TAU * tones_hz[tx] * sent_s))
                .im
            };
            let steady =
                0.125 + 0.25 * (channel.response(0, 0, 0.0) + channel.response(0, 1, 0.0)).re;
            assert_eq!(sample.im, 0.0);
            error += (f64::from(sample.re) - steady - swing(0) - swing(1)).powi(2);
            power += (swing(0) + swing(1)).powi(2);
        }
        println!("{clocks_ppm:?} ppm: {:.1} dB", 10.0 * (error / power).log10());
        assert!(error < 1e-6 * power);
    }
}

#[test]
fn the_noise_of_an_intensity_is_real_and_follows_the_drive_gain() {
    let mut with = light(|light| light.drive_gain = 0.5);
    with.noise_power = 0.01;
    let output = through_wire(&with, &drive(&[0.0], 0.0));
    let variance = output.iter().map(|x| (x - 0.25).norm_sqr()).sum::<f32>() / 8192.0;
    assert!((variance / 0.0025 - 1.0).abs() < 0.05 && output.iter().all(|x| x.im == 0.0));
}

#[test]
fn ac_coupling_is_a_settled_first_order_high_pass() {
    let with = light(|light| (light.ac_coupling_hz, light.ambient) = (SPACING_HZ, 3.0));
    assert!(through_wire(&with, &drive(&[0.0], 0.0)).iter().all(|x| x.norm() < 1e-6));
    for ratio in [1.0, 50.0] {
        let hz = ratio * SPACING_HZ;
        let gain = sine(&through_wire(&with, &drive(&[hz], 0.1)), hz) / 0.1;
        let expected = Complex64::new(0.0, ratio) / Complex64::new(1.0, ratio);
        assert!((gain - expected).norm() < 2e-3, "{gain} is not {expected}");
    }
}

#[test]
fn saturation_gives_the_harmonics_of_its_series() {
    // x - x⁵ / 4s⁴, and sin⁵ = (10 sin θ - 5 sin 3θ + sin 5θ) / 16.
    let (mut with, hz) = (light(|_| ()), 8.0 * SPACING_HZ);
    with.saturation = Some(0.4);
    let output = through_wire(&with, &drive(&[hz], 0.1));
    let expected = 0.1 * 5.0 / 64.0 * 0.25f64.powi(4);
    assert!((sine(&output, 3.0 * hz).re / expected - 1.0).abs() < 0.01);
    assert!(sine(&output, 2.0 * hz).norm() < expected / 100.0);
}

#[test]
fn the_channel_changes_in_the_middle_of_each_gap() {
    let mut pace = Pace::default();
    (pace.period_s, pace.gap_s, pace.interval_s) = (300.0 / RATE_HZ, 100.0 / RATE_HZ, 0.5);
    let growing = Timeline::changing(0.0, |moment| {
        Channel::from_fn(1, 1, |_, _| {
            vec![Path { delay_s: 0.0, gain: (1.0 + moment.time_s).into() }]
        })
    });
    let simulator = Simulator::following(&growing.with_pace(pace), RATE_HZ, 0.0, &light(|_| ()));
    let input = drive(&[3e6], 0.1);
    let output = simulator.unwrap().run(&input);
    for (n, (sent, received)) in input.channel(0).iter().zip(output.channel(0)).enumerate() {
        let gain = 1.0 + 0.5 * (n.saturating_sub(50) / 300) as f32;
        assert!((received - sent * gain).norm() < 1e-4, "sample {n}");
    }
}
