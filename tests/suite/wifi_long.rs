//! Long Wi-Fi frames: what clock offsets cost, and what their data symbols show of the channel.

use pilotwave::Complex;
use pilotwave::channel::{Channel, Impairments, Medium, Simulator};
use pilotwave::dsp::Signal;
use pilotwave::phy::wifi::{HeSettings, HeTransmitter, LtfSize, WifiReceiver};
use pilotwave::phy::{
    ReceiveOptions, Source, Stream, TRANSMIT_RMS, Transmitter, Value, receive_all, transmit_frame,
};

fn send(mhz: usize, streams: usize, mcs: u8, bytes: usize) -> (Stream, Signal) {
    let mut settings = HeSettings::default();
    (settings.bandwidth_hz, settings.streams) = (mhz as f64 * 1e6, streams);
    (settings.ltf, settings.guard_s) = (LtfSize::X2, Some(0.8e-6));
    (settings.mcs, settings.payload_bytes) = (mcs, bytes);
    let (transmitter, mut payload) = (HeTransmitter::new(&settings).unwrap(), Vec::new());
    transmitter.test_payload(1, 0, &mut payload);
    (transmitter.stream(), transmit_frame(&transmitter, &payload, 400).signal)
}

/// The mean EVM of `frames` frames, which must all be decoded, with clocks `ppm` apart at 6 GHz.
fn evm_db((stream, sent): &(Stream, Signal), snr_db: f64, ppm: f64, frames: u64) -> f64 {
    let receiver = WifiReceiver::new(*stream, ReceiveOptions::default()).unwrap();
    assert!(sent.len() as f64 / stream.sample_rate_hz > 5.2e-3);
    let one = |seed| {
        let mut impairments = Impairments::default();
        (impairments.cfo_hz, impairments.sampling_offset_ppm) = (6e3 * ppm, ppm);
        impairments.noise_power = f64::from(TRANSMIT_RMS).powi(2) * 10f64.powf(-snr_db / 10.0);
        (impairments.delay_s, impairments.seed) = (13e-9, seed);
        let channel = Channel::ideal(Medium::Radio, 1, 1);
        let simulator = Simulator::new(&channel, stream.sample_rate_hz, 0.0, &impairments).unwrap();
        let (found, _) = receive_all(&receiver, &simulator.run(sent));
        assert!(found[0].psdus[0].ok);
        let Some(Value::Number(evm_db)) = found[0].details.get("evm_db") else { panic!("no EVM") };
        evm_db
    };
    (0..frames).map(one).sum::<f64>() / frames as f64
}

#[test]
fn offsets_of_40_ppm_cost_under_half_a_db_on_the_longest_frame() {
    let cases = [
        (20, 0, 5700, 8.0, 10),
        (20, 7, 57_000, 26.0, 6),
        (20, 11, 95_000, 36.0, 6),
        (160, 11, 800_000, 36.0, 1),
    ];
    for (mhz, mcs, bytes, snr_db, frames) in cases {
        let sent = send(mhz, 1, mcs, bytes);
        let [still, fast, slow] = [0.0, 40.0, -40.0].map(|ppm| evm_db(&sent, snr_db, ppm, frames));
        println!("{mhz} MHz, MCS {mcs}: {still:.2}, {fast:.2} and {slow:.2} dB");
        assert!(fast.max(slow) < still + 0.5);
    }
}

#[test]
fn a_long_frame_gives_a_far_better_estimate_from_its_data() {
    let (stream, sent) = send(20, 2, 3, 20_000);
    let (mut options, mut impairments) = (ReceiveOptions::default(), Impairments::default());
    options.data_estimates = true;
    let receiver = WifiReceiver::new(stream, options).unwrap();
    let channel = Channel::ideal(Medium::Radio, 2, 2);
    (impairments.cfo_hz, impairments.noise_power) = (30e3, f64::from(TRANSMIT_RMS).powi(2) / 100.0);
    // The errors of the two rows, and the variance that the second reports.
    let (mut errors, mut reported) = ([0.0; 2], 0.0);
    for seed in 0..8 {
        impairments.seed = seed;
        let air = Simulator::new(&channel, 20e6, 0.0, &impairments).unwrap().run(&sent);
        let frame = receive_all(&receiver, &air).0.remove(0);
        assert_eq!(frame.estimates[1].source, Source::Data);
        // The phase at the frame's start is as uncertain as its carrier offset.
        let first = &frame.estimates[0].estimate;
        let sum: Complex = [first.link(0, 0), first.link(1, 1)].concat().iter().sum();
        for (error, row) in errors.iter_mut().zip(frame.estimates.iter()) {
            for (link, h) in row.estimate.h.chunks(242).enumerate() {
                let truth = sum / sum.norm() * f32::from(link % 3 == 0);
                *error += h.iter().map(|h| (h - truth).norm_sqr()).sum::<f32>() / 242.0;
            }
        }
        reported += frame.estimates[1].estimate.variance.iter().sum::<f32>();
    }
    let [gain_db, honesty_db] = [errors[0], reported].map(|of| 10.0 * (of / errors[1]).log10());
    println!("{gain_db:.1} dB better; the variance is {honesty_db:.1} dB above the error");
    assert!(gain_db > 3.0 && honesty_db.abs() < 1.5);
}
