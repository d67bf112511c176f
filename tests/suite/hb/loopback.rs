//! Synchronisation through the simulator, judged by the bound of least squares.

use pilotwave::channel::{Channel, Impairments, Medium, Score, Scorer, Simulator};
use pilotwave::phy::hb::{HbSettings, HbTransmitter};
use pilotwave::phy::{Frame, Transmitter, Value, receive_all};

use super::{receiver, settings, transmit, with_plan};
use crate::support::shared;

#[derive(Clone, Copy)]
struct Link {
    frames: usize,
    snr_db: f64,
    cfo_hz: f64,
    ppm: f64,
}

const CLEAN: Link = Link { frames: 2, snr_db: 30.0, cfo_hz: 0.0, ppm: 0.0 };

fn sound(settings: &HbSettings, channel: &Channel, link: Link) -> (Vec<Frame>, Score) {
    let plan = HbTransmitter::new(settings).unwrap().pilot_plan().unwrap().clone();
    let mut impairments = Impairments::default();
    impairments.noise_power = channel.noise_power(&plan, link.snr_db);
    (impairments.cfo_hz, impairments.sampling_offset_ppm) = (link.cfo_hz, link.ppm);
    impairments.delay_s = 12.3e-9;
    let simulator = Simulator::new(channel, settings.bandwidth_hz, plan.centre_hz, &impairments);
    let signal = simulator.unwrap().run(&transmit(settings, link.frames, 1001));
    let (frames, _) =
        receive_all(&receiver(settings, settings.bandwidth_hz, channel.receivers()), &signal);
    let mut scorer = Scorer::new(channel, &plan, impairments.noise_power);
    for frame in &frames {
        scorer.add(&frame.estimates[0].estimate).unwrap();
    }
    (frames, scorer.total())
}

fn assert_near_bound(settings: &HbSettings, channel: &Channel, link: Link, most_db: f64) {
    let (frames, score) = sound(settings, channel, link);
    let loss_db = score.measured_nmse_db() - score.ls_bound_db();
    println!(
        "{} MHz, {} dB, {} ppm: {loss_db:.2} dB",
        settings.bandwidth_hz / 1e6,
        link.snr_db,
        link.ppm
    );
    assert_eq!(frames.len(), link.frames);
    assert!(loss_db.abs() < most_db);
    for frame in frames {
        let Some(Value::Number(ppm)) = frame.details.get("sampling_offset_ppm") else { panic!() };
        assert!((ppm - link.ppm).abs() <= 0.05 * link.ppm.abs(), "{ppm} ppm");
        assert!((frame.cfo_hz - link.cfo_hz).abs() < 60.0, "{} Hz", frame.cfo_hz);
        assert!((frame.snr_db - link.snr_db).abs() < 1.0, "{} dB", frame.snr_db);
    }
}

#[test]
fn sixty_four_front_ends_reach_the_bound_with_and_without_clock_offsets() {
    let channel = Channel::multipath(Medium::Light, 2, 64, None, 1).unwrap();
    assert_near_bound(&with_plan(settings(200e6, 0..64), 8, 8), &channel, CLEAN, 0.3);
    for (bandwidth_hz, cfo_hz, ppm) in
        [(200e6, 4e3, 40.0), (200e6, 0.0, -200.0), (100e6, -300e3, -40.0), (50e6, 0.0, 40.0)]
    {
        let link = Link { snr_db: 20.0, cfo_hz, ppm, ..CLEAN };
        assert_near_bound(&with_plan(settings(bandwidth_hz, 0..64), 8, 8), &channel, link, 0.3);
    }
}

#[test]
fn without_pilots_the_estimate_is_the_sum_of_the_front_ends() {
    let channel = Channel::multipath(Medium::Light, 2, 5, None, 2).unwrap();
    assert_near_bound(&with_plan(settings(100e6, 0..5), 1, 0), &channel, CLEAN, 0.4);
}

#[test]
fn a_selective_sum_of_front_ends_is_found_in_strong_noise() {
    // Random phases keep the sum as weak as the pilots, and give it deep notches.
    let channel = Channel::multipath(Medium::Radio, 1, 8, Some(60e-9), 3).unwrap();
    for (bandwidth_hz, snr_db) in [(200e6, -3.0), (100e6, 0.0), (50e6, 5.0)] {
        let link = Link { frames: 20, snr_db, cfo_hz: 150e3, ppm: 0.0 };
        let (frames, _) = sound(&with_plan(settings(bandwidth_hz, 0..8), 4, 0), &channel, link);
        assert!(frames.len() >= 19, "{} frames at {bandwidth_hz}", frames.len());
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_reference_rooms_reach_the_bound() {
    for room in ["conference", "hospital", "industrial", "residential"] {
        let channel = Channel::from_file(&shared(&format!("channels/tgbb_{room}.json"))).unwrap();
        let settings = with_plan(settings(200e6, 0..channel.transmitters() as u32), 8, 8);
        assert_near_bound(&settings, &channel, CLEAN, 0.3);
        assert_near_bound(&settings, &channel, Link { snr_db: 20.0, ppm: -40.0, ..CLEAN }, 0.3);
    }
}

#[test]
fn fractional_delays_leave_a_floor_that_a_longer_prefix_lowers() {
    let channel = Channel::multipath(Medium::Light, 4, 64, None, 1).unwrap();
    for (comb_spacing, symbols, most_db) in [(32, 2, -39.0), (8, 8, -52.0)] {
        for bandwidth_hz in [50e6, 200e6] {
            let settings = with_plan(settings(bandwidth_hz, 0..64), comb_spacing, symbols);
            let floor_db = sound(&settings, &channel, Link { snr_db: 80.0, ..CLEAN }).1.nmse_db();
            println!("{} MHz, comb {comb_spacing}: {floor_db:.1} dB", bandwidth_hz / 1e6);
            assert!(floor_db < most_db);
        }
    }
}
