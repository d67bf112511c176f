//! What the correlator finds, and what it must not.

use pilotwave::Complex;
use pilotwave::dsp::{Lowpass, Noise, Positions, Resampler, Signal};
use pilotwave::phy::{Funnel, ReceiveOptions, Receiver, Window, receive_all};

use super::{GAP, Sent, multipath, settings};

/// Three frames back to back, from the first sample to the last.
fn train(sent: &Sent) -> Signal {
    let frame = sent.burst.signal.slice(GAP..sent.burst.signal.len() - GAP);
    let mut signal = Signal::zeros(frame.channel_count(), 0);
    (0..3).for_each(|_| signal.append(frame));
    signal
}

fn oversampled(signal: &Signal, factor: f64) -> Signal {
    let resampler = Resampler::new(Lowpass { pass: 0.4, stop: 0.6, attenuation_db: 70.0 });
    let mut output = Signal::zeros(signal.channel_count(), (signal.len() as f64 * factor) as usize);
    for (input, output) in signal.channels().zip(output.channels_mut()) {
        resampler.resample(input, 0, Positions { origin: 0.0, step: 1.0 / factor }, 0, output);
    }
    output
}

#[test]
fn frames_back_to_back_are_found_at_any_rate_in_any_windows() {
    let sent = Sent::new(settings(1, 2, 18, 900));
    for factor in [1.0, 1.37, 4.0] {
        let signal = if factor == 1.0 { train(&sent) } else { oversampled(&train(&sent), factor) };
        let receiver = sent.receiver(2, factor, ReceiveOptions::default());
        let (frames, funnel) = receive_all(&receiver, &signal);
        assert_eq!((frames.len(), funnel.rejections()), (3, &[][..]));
        for (index, frame) in frames.iter().enumerate() {
            assert!(sent.is_in(frame));
            assert!((frame.sample as f64 - (index * signal.len()) as f64 / 3.0).abs() <= factor);
        }
        let search = |block: usize| {
            let (mut correlator, mut found, mut first) = (receiver.correlator(), Vec::new(), 0);
            for end in (block..signal.len()).step_by(block).chain([signal.len()]) {
                let (samples, is_last) = (signal.slice(first..end), end == signal.len());
                let (window, before) =
                    (Window { samples, first_sample: first as u64, is_last }, found.len());
                let needed = correlator.search(window, &mut found, &mut Funnel::default());
                assert!(found[before..].iter().all(|c| c.span.start.max(0) >= first as i64));
                first = needed as usize;
            }
            found
        };
        assert_eq!(search(1), search(signal.len()));
        assert_eq!(search(777), search(signal.len()));
    }
}

#[test]
fn a_cut_frame_is_reported_and_not_estimated() {
    let sent = Sent::new(settings(1, 1, 6, 500));
    let receiver = sent.receiver(1, 1.0, ReceiveOptions::default());
    for (end, reason) in [
        (sent.field("header").end - 300, "cut_in_header"),
        (sent.field("data").end - 300, "cut_off"),
    ] {
        let mut signal = sent.burst.signal.clone();
        signal.resize(1, end);
        let (frames, funnel) = receive_all(&receiver, &signal);
        assert_eq!((frames.len(), funnel.rejections()[0].0.reason), (0, reason));
    }
}

#[test]
fn dc_a_tone_and_noise_are_no_frames_and_hide_none() {
    let sent = Sent::new(settings(1, 1, 6, 300));
    let receiver = sent.receiver(1, 1.0, ReceiveOptions::default());
    for (dc, tone, noise, gain) in [
        (0.0, 0.0, 0.0, 1e-4),
        (0.5, 0.0, 1e-5, 1.0),
        (0.0, 0.02, 1e-5, 1.0),
        (0.0, 0.0, 2e-3, 1.0),
    ] {
        let mut signal = Signal::zeros(1, 100_000);
        signal.append(sent.burst.signal.view());
        let samples = signal.channel_mut(0);
        for (n, sample) in samples.iter_mut().enumerate() {
            *sample =
                *sample * gain + dc + Complex::from_polar(tone, (n % 50) as f32 * 0.125_663_7);
        }
        Noise::new(1, 0).add(0, noise, samples);
        let (frames, _) = receive_all(&receiver, &signal);
        assert_eq!(frames.len(), 1, "{dc} {tone} {noise}");
        assert!(frames[0].sample == 100_000 + GAP as u64 && sent.is_in(&frames[0]), "{dc} {tone}");
    }
}

#[test]
fn sounding_frames_are_found_in_strong_noise_with_a_large_carrier_offset() {
    for (bonded, streams, snr_db) in [(1, 1, 3.0), (1, 8, 3.0), (4, 2, 0.0)] {
        let (sent, channel) =
            (Sent::new(settings(bonded, streams, 1, 0)), multipath(2, streams, 5));
        for seed in 0..6 {
            let mut impairments = sent.noise(&channel, snr_db, seed);
            (impairments.cfo_hz, impairments.delay_s) = (-9e6, seed as f64 * 17e-9);
            let signal = sent.through(&channel, &impairments);
            let frame = sent.receive(&signal, ReceiveOptions::default());
            let late_s = (frame.sample as f64 - GAP as f64) / sent.rate_hz() - impairments.delay_s;
            assert!((frame.cfo_hz + 9e6).abs() < 20e3 && late_s.abs() < 3e-9, "{late_s} s");
        }
    }
}
