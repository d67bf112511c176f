//! Tests that look inside the receiver.

use super::words::PAYLOAD_CODE;
use super::worker::PmWorker;
use super::{PmReceiver, PmSettings, PmTransmitter};
use crate::dsp::{Noise, Signal};
use crate::phy::{
    Frame, FrameWorker, Funnel, ReceiveOptions, Receiver, TRANSMIT_RMS, Transmitter, Window,
    transmit_frame,
};
use crate::units::power_from_db;

/// The share of wrong decisions on the chips of a few frames, at a ratio of chip energy to noise.
fn chip_error_rate(settings: &PmSettings, snr_db: f64) -> f64 {
    let transmitter = PmTransmitter::new(settings).unwrap();
    let receiver =
        PmReceiver::new(settings, transmitter.stream(), ReceiveOptions::default()).unwrap();
    let (mut worker, mut payload, mut sent) = (PmWorker::new(receiver.clone()), vec![], vec![]);
    let energy = TRANSMIT_RMS.powi(2) * settings.samples_per_chip as f32;
    let (frames, mut wrong) = (20, 0);
    for seed in 0..frames {
        transmitter.test_payload(seed, 0, &mut payload);
        let mut signal = transmit_frame(&transmitter, &payload, 500).signal;
        Noise::new(seed, 0).add(0, energy / power_from_db(snr_db) as f32, signal.channel_mut(0));
        let window = Window { samples: signal.view(), first_sample: 0, is_last: true };
        let (mut found, mut samples) = (Vec::new(), Signal::default());
        receiver.correlator().search(window, &mut found, &mut Funnel::default());
        window.copy_span(found[0].span.clone(), &mut samples);
        worker.receive(&found[0], &mut samples, &mut Frame::default()).unwrap();
        PAYLOAD_CODE.encode(&payload, &mut sent);
        wrong += sent.iter().zip(&worker.payload.bits).filter(|(sent, got)| sent != got).count();
    }
    wrong as f64 / (frames as usize * sent.len()) as f64
}

/// Q(√(2·snr)), by integrating the normal density.
fn theory(snr_db: f64) -> f64 {
    let start = (2.0 * power_from_db(snr_db)).sqrt();
    let density = |step: u32| (-(start + (f64::from(step) + 0.5) * 1e-3).powi(2) / 2.0).exp();
    (0..8000).map(density).sum::<f64>() * 1e-3 / std::f64::consts::TAU.sqrt()
}

#[test]
fn uncoded_error_rates_lie_within_half_a_decibel_of_theory() {
    for (ocr_hz, samples_per_chip) in [(200e6, 1), (200e6, 2), (25e6, 1), (12.5e6, 4)] {
        let settings =
            PmSettings { ocr_hz, samples_per_chip, payload_bytes: 4000, ..Default::default() };
        for snr_db in [5.0, 7.0] {
            let rate = chip_error_rate(&settings, snr_db);
            let loss_db =
                (-20..300).map(|n| f64::from(n) / 100.0).find(|loss| theory(snr_db - loss) > rate);
            println!(
                "{ocr_hz} Hz, {samples_per_chip} a chip, {snr_db} dB: {rate:.2e}, loss {loss_db:?}"
            );
            assert!(loss_db.is_some_and(|loss_db| (-0.15..0.5).contains(&loss_db)));
        }
    }
}
