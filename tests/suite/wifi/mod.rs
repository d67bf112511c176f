//! The Wi-Fi transmitter and receiver.

mod eht;
mod faults;
mod he_beams;
mod he_formats;
mod he_sweep;
mod he_tables;
mod he_uplink;
mod link;
mod outside;

use pilotwave::Complex;
use pilotwave::channel::{Channel, Impairments, Medium, Simulator};
use pilotwave::dsp::{Lowpass, Noise, Positions, Resampler, Signal};
use pilotwave::phy::wifi::{HeSettings, HeTransmitter, LtfSize, WifiReceiver};
use pilotwave::phy::{
    Burst, Frame, Funnel, ReceiveOptions, Receiver, Stream, TRANSMIT_RMS, Transmitter, Window,
    receive_all, transmit_frame,
};

/// Each LTF size with its guards in µs.
const MODES: [(LtfSize, f64); 5] = [
    (LtfSize::X1, 0.8),
    (LtfSize::X2, 0.8),
    (LtfSize::X2, 1.6),
    (LtfSize::X4, 3.2),
    (LtfSize::X4, 0.8),
];

fn he(mhz: usize, streams: usize, mode: (LtfSize, f64), mcs: u8, bytes: usize) -> HeSettings {
    let mut settings = HeSettings::default();
    (settings.bandwidth_hz, settings.streams) = (mhz as f64 * 1e6, streams);
    (settings.ltf, settings.guard_s) = (mode.0, Some(mode.1 * 1e-6));
    (settings.mcs, settings.payload_bytes) = (mcs, bytes);
    settings
}

fn send(settings: &HeSettings, gap: usize) -> (Vec<u8>, Burst) {
    let (transmitter, mut payload) = (HeTransmitter::new(settings).unwrap(), Vec::new());
    transmitter.test_payload(1, 0, &mut payload);
    let burst = transmit_frame(&transmitter, &payload, gap);
    assert_eq!(burst.signal.len(), transmitter.frame_samples() + 2 * gap);
    (payload, burst)
}

fn receiver(channels: usize, sample_rate_hz: f64) -> WifiReceiver {
    let stream = Stream { sample_rate_hz, channels, real: false };
    WifiReceiver::new(stream, ReceiveOptions::default()).unwrap()
}

fn receive(signal: &Signal, rate_hz: f64) -> (Vec<Frame>, Funnel) {
    receive_all(&receiver(signal.channel_count(), rate_hz), signal)
}

fn holds(frame: &Frame, payload: &[u8]) -> bool {
    frame
        .psdus
        .first()
        .map_or(payload.is_empty(), |psdu| psdu.ok && psdu.bytes.starts_with(payload))
}

#[test]
fn an_ideal_channel_reads_one_and_gives_the_payload() {
    let mut failed = Vec::new();
    for n in 0..320 {
        let bytes = if n % 7 == 0 { 0 } else { 9 + n * n * 37 % 1500 };
        let mut settings =
            he(20 << (n % 4), n / 4 % 8 + 1, MODES[n % 5], (n / 3 % 12) as u8, bytes);
        settings.nominal_padding_s = (n % 3) as f64 * 8e-6;
        let (payload, burst) = send(&settings, n % 2 * n);
        let (frames, _) = receive(&burst.signal, settings.bandwidth_hz);
        let is_flat = |frame: &Frame| {
            let (estimate, count) = (&frame.estimates[0].estimate, settings.streams);
            (0..count * count).all(|link| {
                let truth = f32::from(link / count == link % count);
                estimate.link(link / count, link % count).iter().all(|h| (h - truth).norm() < 0.02)
            })
        };
        let found: Vec<_> =
            frames.iter().map(|f| (f.sample as usize, holds(f, &payload), is_flat(f))).collect();
        if found != [(n % 2 * n, true, true)] {
            failed.push(format!("{n}: {found:?}"));
        }
    }
    assert!(failed.is_empty(), "{} {failed:?}", failed.len());
}

#[test]
fn frames_survive_multipath_noise_and_clock_offsets() {
    let mut failed = Vec::new();
    for n in 0..60 {
        let (mhz, streams) = (20 << (n % 3), [1, 2, 3, 4, 8][n / 12]);
        let settings =
            he(mhz, streams, MODES[n % 5], (n % 8) as u8, if n == 0 { 4500 } else { 1500 });
        let (payload, burst) = send(&settings, 500);
        let channel = Channel::multipath(
            Medium::Radio,
            streams + n % 2 + streams / 2,
            streams,
            None,
            n as u64,
        )
        .unwrap();
        let mut impairments = Impairments::default();
        let sign = if n % 4 < 2 { 1.0 } else { -1.0 };
        (impairments.cfo_hz, impairments.sampling_offset_ppm) = (sign * 232e3, sign * 40.0);
        (impairments.noise_power, impairments.delay_s) = (0.0225e-3, n as f64 * 7e-9);
        let simulator = Simulator::new(&channel, settings.bandwidth_hz, 0.0, &impairments).unwrap();
        let (frames, _) = receive(&simulator.run(&burst.signal), settings.bandwidth_hz);
        let found: Vec<_> = frames
            .iter()
            .map(|f| (holds(f, &payload), (f.cfo_hz - sign * 232e3).abs() < 1e3))
            .collect();
        if found != [(true, true)] {
            failed.push(format!("{n}: {found:?}"));
        }
    }
    assert!(failed.is_empty(), "{failed:?}");
}

#[test]
fn frames_back_to_back_are_found_at_any_rate_scale_and_window_size() {
    for (mhz, rate_mhz, scale) in
        [(20, 20.0, 1e-6), (20, 25.0, 32768.0), (20, 30.72, 1.0), (20, 80.0, 1.0), (80, 250.0, 1.0)]
    {
        let (payload, burst) = send(&he(mhz, 1, MODES[1], 4, 700), 0);
        let (sent, step) = (burst.signal.channel(0).repeat(9), mhz as f64 / rate_mhz);
        let mut samples = sent.clone();
        if step != 1.0 {
            samples.resize((sent.len() as f64 / step) as usize, Complex::ZERO);
            let resampler =
                Resampler::new(Lowpass { pass: 0.49, stop: 0.51, attenuation_db: 60.0 });
            resampler.resample(&sent, 0, Positions { origin: 0.0, step }, 0, &mut samples);
        }
        samples.iter_mut().for_each(|sample| *sample = (*sample + 0.2) * scale);
        let signal = Signal::from_channels(vec![samples]);
        let (frames, funnel) = receive(&signal, rate_mhz * 1e6);
        assert_eq!(
            frames.iter().filter(|f| holds(f, &payload)).count(),
            9,
            "{rate_mhz}: {funnel:?}"
        );

        let receiver = receiver(1, rate_mhz * 1e6);
        let search = |block: usize| {
            let (mut correlator, mut result, mut first) =
                (receiver.correlator(), (vec![], Funnel::default()), 0);
            for end in (block..signal.len()).step_by(block).chain([signal.len()]) {
                let samples = signal.slice(first as usize..end);
                let window = Window { samples, first_sample: first, is_last: end == signal.len() };
                first = correlator.search(window, &mut result.0, &mut result.1);
            }
            result
        };
        for block in [1, 777, 10_000] {
            assert_eq!(search(block), search(signal.len()));
        }
    }
}

#[test]
fn ten_seconds_of_noise_dc_or_a_tone_give_no_frame() {
    const BLOCK: usize = 1_000_000;
    for (noise, amplitude, radians) in [(1.0, 0.0, 0.0), (0.0, 0.3, 0.0), (1.0, 3.0, 0.4)] {
        let (mut correlator, mut found) = (receiver(1, 20e6).correlator(), Vec::new());
        let steady = (0..BLOCK).map(|n| {
            Complex::from_polar(amplitude, (n as f64 * radians % std::f64::consts::TAU) as f32)
        });
        let steady = Signal::from_channels(vec![steady.collect()]);
        let (mut held, mut first) = (Signal::zeros(1, 0), 0);
        for block in 0..200 {
            let old = held.len();
            held.append(steady.view());
            if noise > 0.0 {
                Noise::new(1, 0).add(block * BLOCK as u64, noise, &mut held.channel_mut(0)[old..]);
            }
            let window =
                Window { samples: held.view(), first_sample: first, is_last: block == 199 };
            let needed = correlator.search(window, &mut found, &mut Funnel::default());
            held.discard((needed - first) as usize);
            first = needed;
        }
        assert_eq!(found, []);
    }
}
