//! Tracking through 4096-QAM, against a receiver that is told the truth.

use pilotwave::coding::Constellation;
use pilotwave::dsp::Fft;
use pilotwave::estimate::{Estimate, Estimator, Method, Reception};

use super::*;

/// At 80 MS/s, with the guard of 3.2 µs.
const GUARD: usize = 256;
const BODY: usize = 1024;
/// The transforms start in the middle of the guard.
const ADVANCE: usize = GUARD / 2;

/// The factor of both oscillators in each data symbol, from the EHT-LTF's.
fn true_phasors(link: &Link, burst: &Burst) -> Vec<Complex> {
    let (noise, seed) = (link.impairments.phase_noise, link.impairments.seed);
    let both = noise.tx_oscillator(0, 80e6, seed).zip(noise.rx_oscillator(80e6, seed));
    let phasors: Vec<Complex> = both.map(|(tx, rx)| tx * rx).take(burst.signal.len()).collect();
    let mean = |symbol: &[Complex]| {
        Complex::cis(symbol[GUARD - ADVANCE..][..BODY].iter().sum::<Complex>().arg())
    };
    let reference = mean(&phasors[field(burst, "eht-ltf")]);
    phasors[field(burst, "data")]
        .chunks(GUARD + BODY)
        .map(|symbol| mean(symbol) / reference)
        .collect()
}

/// The bins of the symbol at the front of `samples`, as the values that made them.
fn bins(samples: &[Complex]) -> Vec<Complex> {
    let mut body: Vec<_> =
        samples[GUARD - ADVANCE..][..BODY].iter().map(|x| x / BODY as f32).collect();
    body.rotate_left(ADVANCE);
    Fft::forward(BODY).in_place(&mut body);
    body
}

/// The EVM of a receiver that has no offset of carrier or clock to find, knows the timing and each
/// symbol's true phase, and only estimates the channel: from the nearest points, as a frame's
/// `evm_db` is, and from those that were sent.
fn told_evm_db(link: &Link) -> [f64; 2] {
    let burst = transmit_frame(&link.transmitter, &payload_of(&link.transmitter), 400);
    let signal =
        Simulator::new(&link.channel, 80e6, 0.0, &link.impairments).unwrap().run(&burst.signal);
    let plan = link.transmitter.pilot_plan().unwrap();
    let (mut estimator, mut estimate) = (Estimator::new(plan.clone()), Estimate::default());
    let noise_power = &vec![link.impairments.noise_power as f32; signal.channel_count()];
    let samples = signal.slice(field(&burst, "eht-ltf"));
    estimator.measure(Reception { samples, advance: ADVANCE, noise_power });
    estimator.finish(Method::Auto, &mut estimate);

    let data: Vec<usize> = (0..plan.tones.len()).filter(|&at| !plan.is_shared(at)).collect();
    assert_eq!(data.len(), 980);
    let (amplitude, truth) = (plan.sequences[0].values[0].norm(), true_phasors(link, &burst));
    let mut errors = [0.0; 2];
    for (start, phasor) in field(&burst, "data").step_by(GUARD + BODY).zip(&truth) {
        let heard: Vec<_> = signal.channels().map(|samples| bins(&samples[start..])).collect();
        let sent = bins(&burst.signal.channel(0)[start..]);
        for &at in &data {
            let (bin, h) = (plan.bin(at).unwrap(), |rx| estimate.link(rx, 0)[at]);
            let matched: Complex =
                heard.iter().enumerate().map(|(rx, y)| y[bin] * h(rx).conj()).sum();
            let gain: f32 = (0..heard.len()).map(|rx| h(rx).norm_sqr()).sum();
            let point = matched / (gain * amplitude) / phasor;
            errors[0] += f64::from((point - Constellation::wifi(12).nearest(point)).norm_sqr());
            errors[1] += f64::from((point - sent[bin] / amplitude).norm_sqr());
        }
    }
    errors.map(|error| 10.0 * (error / (data.len() * truth.len()) as f64).log10())
}

#[test]
fn tracking_brings_4096_qam_within_2_db_of_a_told_receiver() {
    for seed in 0..3 {
        let mut link = Link::new(&eht(80, 1, 13, 150_000), 4, seed, 40.0);
        let noise = &mut link.impairments.phase_noise;
        (noise.tx_linewidth_hz, noise.rx_linewidth_hz) = (0.3, 0.3);
        let [told_db, true_db] = told_evm_db(&link);
        (link.impairments.cfo_hz, link.impairments.sampling_offset_ppm) = (120e3, 20.0);
        let tracked = link.frame().unwrap();
        link.options.skip_tracking = true;
        let untracked = link.frame().unwrap();
        let tracked_db = number(tracked.details.get("evm_db"));
        println!("told {told_db:.2} ({true_db:.2}) dB, tracked {tracked_db:.2} dB");
        assert!(delivers(&link.transmitter, &tracked) && !untracked.psdus[0].ok);
        // Wrong decisions would flatter both figures.
        assert!(tracked_db < told_db + 2.0 && true_db < told_db + 0.3);
    }
}

#[test]
fn the_track_is_the_true_phase_and_the_true_timing() {
    let settings = eht(80, 1, 9, 80_000);
    let mut link = Link::new(&settings, 2, 4, 35.0);
    link.impairments.phase_noise.tx_linewidth_hz = 20.0;
    link.impairments.sampling_offset_ppm = -15.0;
    let (frame, burst) = (link.frame().unwrap(), send(&settings, 400).1);
    let (truth, points) = (true_phasors(&link, &burst), &frame.tracks[0].points);
    assert_eq!((frame.tracks.len(), points.len()), (1, truth.len()));
    assert!(truth.iter().any(|phasor| phasor.arg().abs() > 0.1));
    for (point, truth) in points.iter().zip(truth) {
        let elapsed = (point.sample - frame.estimates[0].sample) as f64;
        let removed = std::f64::consts::TAU * frame.cfo_hz * elapsed / 80e6;
        assert!(
            (Complex::cis(point.phase_rad + removed as f32) / truth).arg().abs() < 0.04,
            "{point:?}"
        );
        assert!((f64::from(point.delay_samples) - 15e-6 * elapsed).abs() < 0.02, "{point:?}");
    }
}
