//! Finding frames and decoding their payloads.

use pilotwave::Complex;
use pilotwave::channel::Medium;
use pilotwave::dsp::{Lowpass, Noise, Positions, Resampler};
use pilotwave::phy::{Funnel, Receiver, Stage, Window};
use pilotwave::pilot::pm::CLOCK_RATES_HZ;

use super::*;

fn with_payload(ocr_hz: f64, samples_per_chip: usize, bytes: usize) -> Link {
    let mut settings = settings(ocr_hz, [1, 4, 10], samples_per_chip);
    settings.payload_bytes = bytes;
    let mut channel = Channel::multipath(Medium::Light, 2, 3, None, 5).unwrap();
    if samples_per_chip == 1 {
        channel = channel.on_chip_grid(ocr_hz, 0.0);
    }
    Link::new(&settings, channel, 20.0)
}

#[track_caller]
fn assert_carries(link: &Link, frames: &[Frame], count: usize) {
    assert_eq!(frames.len(), count);
    for frame in frames {
        assert!(frame.psdus[0].ok && frame.psdus[0].bytes == link.payload(), "{:?}", frame.details);
        assert!(number(frame, "evm_db") < -12.0, "{:?}", frame.details);
    }
}

#[test]
fn a_receiver_takes_the_clock_rate_and_the_slots_from_the_header() {
    for (ocr_hz, bytes) in CLOCK_RATES_HZ.into_iter().zip([5, 248, 249, 1000, 3000]) {
        let mut link = with_payload(ocr_hz, (200e6 / ocr_hz) as usize, bytes);
        let signal = link.signal(2);
        link.settings = settings(100e6, [63], 1);
        let frames = link.receive(&signal);
        assert_carries(&link, &frames, 2);
        assert_eq!((frames[0].bandwidth_hz, frames[0].streams), (ocr_hz, 16));
    }
}

#[test]
fn the_longest_payload_survives_a_sampling_offset() {
    for (ocr_hz, ppm) in [(200e6, 40.0), (12.5e6, -100.0)] {
        let mut link = with_payload(ocr_hz, 2, 65535);
        link.impairments.sampling_offset_ppm = ppm;
        assert_carries(&link, &link.receive(&link.signal(1)), 1);
    }
}

#[test]
fn ambient_light_coupling_scale_and_polarity_change_nothing() {
    let link = with_payload(50e6, 2, 600);
    for (ambient, scale, pole) in [(1000.0, 1.0, 0.0), (1.0, -1e-4, 0.0), (1.0, 1.0, 3e-3)] {
        let mut signal = lit(link.signal(2), ambient);
        for samples in signal.channels_mut() {
            let mut slow = Complex::ZERO;
            for sample in samples {
                slow += (*sample - slow) * pole;
                *sample = (*sample - slow) * scale;
            }
        }
        assert_carries(&link, &link.receive(&signal), 2);
    }
}

#[test]
fn an_oscilloscope_at_an_unrelated_rate_is_read() {
    let link = with_payload(50e6, 4, 600);
    let signal = link.signal(1);
    for rate_hz in [125e6, 312.5e6] {
        let at = Positions { origin: 0.3, step: link.rate_hz() / rate_hz };
        let band = (1.0 / at.step).min(1.0);
        let resampler =
            Resampler::new(Lowpass { pass: 0.4 * band, stop: 0.5 * band, attenuation_db: 60.0 });
        let mut taken = Signal::zeros(2, (signal.len() as f64 / at.step) as usize);
        signal
            .channels()
            .zip(taken.channels_mut())
            .for_each(|(x, y)| resampler.resample(x, 0, at, 0, y));
        assert_carries(&link, &receive_all(&link.receiver(rate_hz).unwrap(), &taken).0, 1);
    }
    assert!(link.receiver(40e6).is_err());
}

#[test]
fn frames_back_to_back_and_at_the_edges_are_found_once_in_any_windows() {
    let mut settings = settings(25e6, [0], 1);
    settings.payload_bytes = 40;
    let link = Link::new(&settings, Channel::ideal(Medium::Light, 1, 1), 0.0);
    let frame = transmit_frame(&link.transmitter, &link.payload(), 0).signal;
    let signal = lit(Signal::from_channels(vec![frame.channel(0).repeat(3)]), 5.0);
    let frames = link.receive(&signal);
    assert_carries(&link, &frames, 3);
    assert!(
        frames.iter().map(|found| found.sample as usize).eq([0, 1, 2].map(|n| n * frame.len()))
    );

    let receiver = link.receiver(25e6).unwrap();
    let search = |block: usize| {
        let (mut correlator, mut found, mut first) = (receiver.correlator(), Vec::new(), 0);
        for end in (block..signal.len()).step_by(block).chain([signal.len()]) {
            let (samples, is_last) = (signal.slice(first as usize..end), end == signal.len());
            let window = Window { samples, first_sample: first, is_last };
            first = correlator.search(window, &mut found, &mut Funnel::default());
        }
        found
    };
    assert!([1, 777].map(search).iter().all(|found| *found == search(signal.len())));

    let cut = Signal::from_channels(vec![signal.channel(0)[..signal.len() - 100].to_vec()]);
    let (frames, funnel) = receive_all(&receiver, &cut);
    assert_eq!((frames.len(), funnel.rejections()[0].0.reason), (2, "cut_off"));
}

#[test]
fn silence_steps_tones_and_noise_are_no_frames() {
    let link = with_payload(25e6, 1, 0);
    let value = |n: usize| match n / 20_000 {
        1 => Complex::from(0.7),
        2 => Complex::cis(n as f32 * 0.3),
        _ => Complex::ZERO,
    };
    let mut samples: Vec<Complex> = (0..400_000).map(value).collect();
    Noise::new(1, 0).add(0, 1.0, &mut samples[80_000..]);
    let signal = Signal::from_channels(vec![samples; 2]);
    for signal in [lit(signal.clone(), 0.0), signal] {
        assert_eq!(
            receive_all(&link.receiver(25e6).unwrap(), &signal).1.reached(Stage::Detected),
            0
        );
    }
}
