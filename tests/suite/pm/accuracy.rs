//! The estimates against the bound for ideal orthogonal pilots.

use pilotwave::channel::{Medium, Score, TapScorer};
use pilotwave::dsp::Noise;
use pilotwave::estimate::{Method, TapRequest};
use pilotwave::phy::TRANSMIT_RMS;
use pilotwave::phy::pm::Prefix;

use super::*;

fn score(link: &Link, frames: &[Frame], stride: usize) -> Score {
    let plan = link.transmitter.chip_plan().unwrap();
    let mut scorer = TapScorer::new(&link.channel, plan, stride, link.impairments.noise_power);
    for frame in frames {
        scorer.add(&frame.estimates[0].estimate).unwrap();
    }
    scorer.total()
}

/// The error over the bound, with no scorer and nothing fitted, on the links of `transmitters`.
/// It also holds the reported variance to that error.
fn excess_db(
    link: &Link,
    frames: &[Frame],
    samples: usize,
    transmitters: impl Fn(usize) -> bool,
) -> f64 {
    let (mut error, mut reported, mut count) = (0.0, 0.0, 0.0);
    for estimate in frames.iter().map(|frame| &frame.estimates[0].estimate) {
        let links = (0..estimate.variance.len())
            .map(|at| (at / estimate.transmitters(), at % estimate.transmitters()));
        for (rx, tx) in links.filter(|&(_, tx)| transmitters(tx)) {
            assert_eq!(estimate.link(rx, tx).len(), link.channel.paths(rx, tx).len());
            for (h, path) in estimate.link(rx, tx).iter().zip(link.channel.paths(rx, tx)) {
                error += (Complex64::new(h.re.into(), h.im.into()) - path.gain).norm_sqr();
                (reported, count) =
                    (reported + f64::from(estimate.link_variance(rx, tx)), count + 1.0);
            }
        }
    }
    assert!((0.85..1.18).contains(&(reported / error)), "reported {reported}, true {error}");
    let bound = link.impairments.noise_power / (samples as f64 * f64::from(TRANSMIT_RMS).powi(2));
    10.0 * (error / count / bound).log10()
}

#[test]
fn a_full_ceiling_is_within_its_bound_at_the_full_and_at_half_the_clock_rate() {
    let settings = settings(200e6, 0..64, 1);
    let is_weak = |tx: usize| tx % 8 == tx / 8;
    for stride in [1, 2] {
        let channel =
            chip_spaced(&settings, 4, 32 / stride, |tx| if is_weak(tx) { 0.0316 } else { 1.0 });
        let mut link = Link::new(&settings, channel, 0.0);
        let power = std::mem::take(&mut link.impairments.noise_power);
        let (clean, receiver) = (link.signal(3), link.receiver(200e6 / stride as f64).unwrap());
        for (seed, snr_db) in [10.0, 30.0, 50.0].into_iter().enumerate() {
            link.impairments.noise_power = power / 10f64.powf(snr_db / 10.0);
            let mut signal = decimated(&clean, seed % 2, stride);
            for (rx, samples) in signal.channels_mut().enumerate() {
                Noise::new(seed as u64, rx as u64).add(
                    0,
                    link.impairments.noise_power as f32,
                    samples,
                );
            }
            let frames = receive_all(&receiver, &signal).0;
            assert_eq!(frames.len(), 3);
            let all = excess_db(&link, &frames, 1024 / stride, |_| true);
            let weak = excess_db(&link, &frames, 1024 / stride, is_weak);
            let score = score(&link, &frames, stride);
            println!(
                "every {stride}, {snr_db} dB: {all:.2} dB over the bound, weak links {weak:.2}, nmse {:.1}",
                score.nmse_db()
            );
            assert!((0.5..1.5).contains(&all) && weak < 1.5);
            assert!((score.nmse_db() - score.ls_bound_db() - all).abs() < 0.1);
            assert!((frames[0].snr_db - snr_db).abs() < 0.5, "{}", frames[0].snr_db);
        }
    }
}

#[test]
fn the_slowest_receiver_resolves_single_chips_at_any_phase() {
    let settings = settings(200e6, 0..64, 1);
    let link = Link::new(&settings, chip_spaced(&settings, 4, 4, |_| 1.0), 40.0);
    let (signal, receiver) = (link.signal(1), link.receiver(12.5e6).unwrap());
    let frames: Vec<_> =
        (0..16).flat_map(|at| receive_all(&receiver, &decimated(&signal, at, 16)).0).collect();
    assert_eq!(frames.len(), 16);
    let excess_db = excess_db(&link, &frames, 64, |_| true);
    println!("every 16: {excess_db:.2} dB over the bound");
    assert!(excess_db < 3.5);
}

#[test]
fn echoes_beyond_the_prefix_leave_no_floor() {
    let mut settings = settings(100e6, 0..24, 1);
    settings.pilot_prefix = Prefix::Short;
    let channel = chip_spaced(&settings, 2, 28, |tx| if tx < 8 { 1.0 } else { 0.01 });
    let mut link = Link::new(&settings, channel, 60.0);
    link.options.taps = TapRequest::new(Some(28), None);
    let excess_db = excess_db(&link, &link.receive(&link.signal(2)), 512, |_| true);
    println!("28 taps behind a prefix of 16: {excess_db:.2} dB over the bound");
    assert!(excess_db < 3.0);
}

#[test]
fn the_matched_filter_has_a_floor_and_reports_it() {
    let settings = settings(200e6, 0..8, 1);
    let mut link = Link::new(&settings, chip_spaced(&settings, 4, 32, |_| 1.0), 40.0);
    link.options.method = Method::Correlate;
    let frames = link.receive(&link.signal(1));
    let score = score(&link, &frames, 1);
    println!("matched filter: {:.1} dB", score.nmse_db());
    assert!((-9.0..-5.0).contains(&score.nmse_db()));
    assert!(excess_db(&link, &frames, 1024, |_| true) > 30.0);
}

#[test]
fn too_many_taps_are_refused_with_the_most_that_can_be_solved() {
    let settings = settings(25e6, 0..8, 1);
    let mut link = Link::new(&settings, Channel::ideal(Medium::Light, 1, 8), 30.0);
    link.options.taps = TapRequest::new(Some(16), None);
    let message = link.receiver(25e6).err().unwrap().to_string();
    assert!(message.starts_with("estimate.taps") && message.contains("1 to 8,"), "{message}");
    link.options.taps = TapRequest::new(Some(8), None);
    assert!(link.receiver(25e6).is_ok());
}

#[test]
fn forty_ppm_cost_less_than_a_decibel_in_baseband_and_in_intensity() {
    let (full, sparse) = (settings(200e6, (0..64).step_by(3), 2), settings(100e6, [0, 63], 2));
    let channels = [
        (&full, chip_spaced(&full, 2, 32, |_| 1.0)),
        (&full, Channel::multipath(Medium::Light, 2, 22, None, 3).unwrap()),
        (&sparse, Channel::multipath(Medium::Light, 8, 2, Some(3e-9), 4).unwrap()),
    ];
    for (settings, channel) in channels {
        let mut link = Link::new(settings, channel, 20.0);
        link.impairments.delay_s = 1.3e-9;
        let mut steady_db = None;
        for ppm in [0.0, 40.0, -40.0] {
            link.impairments.sampling_offset_ppm = ppm;
            let signal = link.signal(3);
            // Taking the real part halves the noise.
            for (signal, gain_db) in [(lit(signal.clone(), 30.0), 3.01), (signal, 0.0)] {
                let frames = link.receive(&signal);
                let score = score(&link, &frames, 1);
                let excess_db = score.nmse_db() + gain_db - score.ls_bound_db();
                let measured = number(&frames[0], "sampling_offset_ppm");
                println!("{ppm} ppm read as {measured:.1}: {excess_db:.2} dB over the bound");
                assert!(frames.len() == 3 && (measured - ppm).abs() < 4.0);
                assert!(excess_db < *steady_db.get_or_insert(excess_db) + 1.0 && excess_db < 1.5);
            }
        }
    }
}
