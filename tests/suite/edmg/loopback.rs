//! Whole frames through the simulator.

use pilotwave::channel::{Channel, Medium, Score, Scorer};
use pilotwave::estimate::Method;
use pilotwave::phy::edmg::EdmgGuard;
use pilotwave::phy::{ReceiveOptions, Transmitter};

use super::{GAP, Sent, detail, multipath, settings};

#[test]
fn every_bonding_stream_count_and_mcs_loops_back_without_a_bit_error() {
    for case in 0..32 {
        let (bonded, streams) = (case / 8 + 1, case % 8 + 1);
        let mut settings = settings(bonded, streams, (case * 7 % 20 + 1) as u8, 1777 * streams);
        settings.guard = [EdmgGuard::Short, EdmgGuard::Normal, EdmgGuard::Long][case % 3];
        let (sent, channel) = (Sent::new(settings), multipath(streams + 1, streams, case as u64));
        let mut impairments = sent.noise(&channel, 40.0, case as u64);
        let ppm = [0.0, 40.0, -40.0, 11.0, -3.0][case % 5];
        (impairments.cfo_hz, impairments.sampling_offset_ppm) = (ppm * 60e3, ppm);
        impairments.delay_s = 1.234e-9;
        let frame = sent.receive(&sent.through(&channel, &impairments), ReceiveOptions::default());
        assert!(sent.is_in(&frame), "{:?} {:?}", sent.settings, frame.details);
        assert_eq!((frame.streams, frame.mcs), (streams, Some(sent.settings.mcs)));
        assert!((frame.cfo_hz - impairments.cfo_hz).abs() < 500.0, "{} Hz", frame.cfo_hz);
        assert!((detail(&frame, "sampling_offset_ppm") - ppm).abs() < 0.3, "{:?}", frame.details);
    }
}

#[test]
fn each_modulation_decodes_near_its_limit_and_not_below_it() {
    // The SNR on a tone at which each rate meets the capacity of the Gaussian channel.
    for (mcs, bits_per_tone) in [(1, 0.5), (6, 1.0), (10, 1.75), (13, 3.0), (20, 5.25)] {
        let limit_db = 10.0 * ((2f64.powf(bits_per_tone) - 1.0) * 352.0 / 512.0).log10();
        let (sent, channel) =
            (Sent::new(settings(1, 1, mcs, 1000)), Channel::ideal(Medium::Radio, 1, 1));
        let receiver = sent.receiver(1, 1.0, ReceiveOptions::default());
        let good = |snr_db: f64| {
            let decodes = |&seed: &u64| {
                let signal = sent.through(&channel, &sent.noise(&channel, snr_db, seed));
                pilotwave::phy::receive_all(&receiver, &signal).0.iter().any(|f| sent.is_in(f))
            };
            (0..10).filter(decodes).count()
        };
        println!("MCS {mcs}: {:?}", [2, 3, 4, 5, 6, 7].map(|db| good(limit_db + f64::from(db))));
        assert_eq!((good(limit_db), good(limit_db + 7.0)), (0, 10), "MCS {mcs}");
    }
}

fn score(sent: &Sent, channel: &Channel, ppm: f64, method: Method) -> Score {
    let mut impairments = sent.noise(channel, 25.0, 0);
    (impairments.cfo_hz, impairments.sampling_offset_ppm) = (ppm * 60e3, ppm);
    let plan = sent.transmitter.pilot_plan().unwrap();
    let mut scorer = Scorer::new(channel, plan, impairments.noise_power);
    // Small frames need more draws for as steady a figure.
    for seed in 0..if plan.tones.len() * plan.symbols < 2000 { 12 } else { 2 } {
        impairments.seed = seed;
        let options = ReceiveOptions { method, ..ReceiveOptions::default() };
        let frame = sent.receive(&sent.through(channel, &impairments), options);
        assert!((frame.snr_db - 25.0).abs() < 1.0, "{} dB", frame.snr_db);
        scorer.add(&frame.estimates[0].estimate).unwrap();
    }
    scorer.total()
}

#[test]
fn least_squares_reaches_its_bound_and_smoothing_beats_it() {
    for (bonded, streams, ppm) in
        [(1, 1, 0.0), (1, 3, 40.0), (2, 5, 0.0), (3, 2, -20.0), (4, 8, 40.0)]
    {
        let (sent, channel) =
            (Sent::new(settings(bonded, streams, 1, 0)), multipath(2, streams, 3));
        let [plain, smooth] =
            [Method::LeastSquares, Method::Auto].map(|method| score(&sent, &channel, ppm, method));
        let loss_db = plain.nmse_db() - plain.ls_bound_db();
        let gain_db = smooth.ls_bound_db() - smooth.nmse_db();
        let honesty_db = smooth.reported_nmse_db() - smooth.nmse_db();
        println!("{bonded} x {streams}: {loss_db:.2} {gain_db:.2} {honesty_db:.2} dB");
        assert!(loss_db.abs() < 0.5 && gain_db > 5.0 && honesty_db.abs() < 1.5);
    }
}

#[test]
fn an_ideal_channel_reads_one_from_the_frames_first_sample() {
    for (bonded, streams) in [(1, 8), (3, 3)] {
        let sent = Sent::new(settings(bonded, streams, 20, 5));
        let frame = sent.receive(&sent.burst.signal, ReceiveOptions::default());
        assert!(sent.is_in(&frame));
        assert_eq!((frame.sample, frame.timing_offset_samples), (GAP as u64, 0.0));
        for (rx, tx) in (0..streams).flat_map(|rx| (0..streams).map(move |tx| (rx, tx))) {
            let wanted = if rx == tx { 1.0 } else { 0.0 };
            let link = frame.estimates[0].estimate.link(rx, tx);
            assert!(link.iter().all(|h| (h - wanted).norm() < 2e-3), "{rx} {tx} {:?}", link[0]);
        }
    }
}
