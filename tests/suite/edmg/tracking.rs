//! Tracking, against a receiver that is told the truth.

use pilotwave::Complex;
use pilotwave::channel::{Channel, Impairments, Medium};
use pilotwave::coding::Constellation;
use pilotwave::dsp::Signal;
use pilotwave::estimate::{Estimate, Estimator, Method, Reception};
use pilotwave::kernel::{self, equalise::Equaliser};
use pilotwave::phy::{ReceiveOptions, TRANSMIT_RMS, Transmitter};

use super::{Sent, detail, multipath, settings, spectrum};

const STREAMS: usize = 4;
const SYMBOL: usize = 96 + 512;

fn wandering(sent: &Sent, channel: &Channel, seed: u64) -> Impairments {
    let mut impairments = sent.noise(channel, 32.0, seed);
    impairments.phase_noise.tx_linewidth_hz = 1e3;
    impairments.phase_noise.rx_linewidth_hz = 1e3;
    impairments
}

/// The factor of a stream's oscillators in each data symbol, from the EDMG-CEF's.
fn true_phasors(sent: &Sent, impairments: &Impairments, stream: usize) -> Vec<Complex> {
    let (noise, seed) = (impairments.phase_noise, impairments.seed);
    let both = noise
        .tx_oscillator(stream, sent.rate_hz(), seed)
        .zip(noise.rx_oscillator(sent.rate_hz(), seed));
    let phasors: Vec<Complex> = both.map(|(tx, rx)| tx * rx).take(sent.field("data").end).collect();
    let mean = |run: &[Complex]| Complex::cis(run.iter().sum::<Complex>().arg());
    let reference = mean(&phasors[sent.field("edmg-cef")]);
    phasors[sent.field("data")]
        .chunks(SYMBOL)
        .map(|symbol| mean(&symbol[72..584]) / reference)
        .collect()
}

/// The EVM of a receiver that has no offset of carrier or clock to find, knows the timing, the
/// noise and each symbol's true phases, and only estimates the channel: from the nearest points,
/// as a frame's `evm_db` is, and from those that were sent.
fn told_evm_db(sent: &Sent, signal: &Signal, impairments: &Impairments) -> [f64; 2] {
    let plan = sent.transmitter.pilot_plan().unwrap();
    let (mut estimator, mut estimate) = (Estimator::new(plan.clone()), Estimate::default());
    let noise_power = &vec![impairments.noise_power as f32; signal.channel_count()];
    let samples = signal.slice(sent.field("edmg-cef"));
    estimator.measure(Reception { samples, advance: 48, noise_power });
    estimator.finish(Method::Auto, &mut estimate);

    let is_data = |tone: i32| tone.abs() > 150 || tone.abs() % 20 != 10;
    let data = || plan.tones.iter().enumerate().filter(|(_, tone)| is_data(**tone));
    let amplitude = TRANSMIT_RMS / 352f32.sqrt();
    let links = estimate.h.chunks(plan.tones.len());
    let channel: Vec<_> = links.flat_map(|h| data().map(|(at, _)| h[at] * amplitude)).collect();
    let noise: Vec<f32> = estimator.noise_power().iter().map(|power| power / 512.0).collect();
    let mut equaliser = Equaliser::default();
    equaliser.design(kernel::level(), &channel, &noise, STREAMS);

    let truth: Vec<_> =
        (0..STREAMS).map(|stream| true_phasors(sent, impairments, stream)).collect();
    let (mut points, mut errors) = (vec![Complex::ZERO; STREAMS * 336], [0.0; 2]);
    for (symbol, start) in sent.field("data").step_by(SYMBOL).enumerate() {
        let tones = |samples: &[Complex]| {
            let mut body = samples[start + 72..][..512].to_vec();
            body.rotate_left(24);
            let on_tone = spectrum(&body);
            data().map(move |(_, &tone)| on_tone(tone))
        };
        let received: Vec<Complex> = signal.channels().flat_map(tones).collect();
        equaliser.apply(kernel::level(), &received, &mut points);
        let sent_points = sent.burst.signal.channels().flat_map(tones);
        for (index, (point, sent_point)) in points.iter().zip(sent_points).enumerate() {
            let point = point / truth[index / 336][symbol];
            errors[0] += f64::from((point - Constellation::wifi(4).nearest(point)).norm_sqr());
            errors[1] += f64::from((point - sent_point / amplitude).norm_sqr());
        }
    }
    errors.map(|error| 10.0 * (error / (points.len() * truth[0].len()) as f64).log10())
}

#[test]
fn four_streams_with_their_own_oscillators_come_within_2_db_of_a_told_receiver() {
    let sent = Sent::new(settings(1, STREAMS, 11, 150_000));
    for (receivers, seed) in [(4, 0), (4, 1), (6, 2), (6, 3)] {
        let channel = multipath(receivers, STREAMS, seed);
        let mut impairments = wandering(&sent, &channel, seed);
        let [told_db, true_db] =
            told_evm_db(&sent, &sent.through(&channel, &impairments), &impairments);
        (impairments.cfo_hz, impairments.sampling_offset_ppm) = (1.2e6, 20.0);
        let signal = sent.through(&channel, &impairments);
        let [tracked, untracked] = [false, true].map(|skip_tracking| {
            sent.receive(&signal, ReceiveOptions { skip_tracking, ..ReceiveOptions::default() })
        });
        let [tracked_db, untracked_db] =
            [&tracked, &untracked].map(|frame| detail(frame, "evm_db"));
        println!(
            "told {told_db:.2} ({true_db:.2}) dB, tracked {tracked_db:.2} dB, untracked {untracked_db:.2} dB"
        );
        assert!(sent.is_in(&tracked) && !untracked.psdus[0].ok && untracked.tracks.is_empty());
        assert!(tracked_db < told_db + 2.0);
        // Wrong decisions in deep fades flatter both figures, unless receivers are to spare.
        assert!(receivers == STREAMS || true_db < told_db + 0.3);
    }
}

#[test]
fn the_tracks_are_each_streams_true_phase_and_the_true_timing() {
    let (sent, channel) = (Sent::new(settings(1, STREAMS, 11, 150_000)), multipath(4, STREAMS, 1));
    let mut impairments = wandering(&sent, &channel, 9);
    impairments.sampling_offset_ppm = -30.0;
    let frame = sent.receive(&sent.through(&channel, &impairments), ReceiveOptions::default());
    assert_eq!(frame.tracks.len(), STREAMS);
    let cef_middle = frame.estimates[0].sample + 2 * 704;
    for (stream, track) in frame.tracks.iter().enumerate() {
        let truth = true_phasors(&sent, &impairments, stream);
        assert_eq!((track.stream, track.points.len()), (Some(stream), truth.len()));
        for (point, truth) in track.points.iter().zip(truth) {
            let elapsed = (point.sample + SYMBOL as i64 / 2 - cef_middle) as f64;
            let removed = std::f64::consts::TAU * frame.cfo_hz * elapsed / sent.rate_hz();
            let found = Complex::cis(point.phase_rad + removed as f32);
            assert!((found / truth).arg().abs() < 0.1, "{point:?}");
            let delay = 30e-6 * (point.sample - frame.sample as i64 + SYMBOL as i64 / 2) as f64;
            assert!((f64::from(point.delay_samples) - delay).abs() < 0.05, "{point:?} {delay}");
        }
    }
}

#[test]
fn the_pilots_alone_follow_a_clock_that_the_preamble_did_not_show() {
    let sent = Sent::new(settings(1, 2, 18, 200_000));
    let (channel, data) = (Channel::ideal(Medium::Radio, 2, 2), sent.field("data"));
    let mut impairments = sent.noise(&channel, 35.0, 1);
    let mut signal = sent.through(&channel, &impairments);
    impairments.sampling_offset_ppm = 5.0;
    let drifting = sent.through(&channel, &impairments);
    signal.resize(2, data.start);
    signal.append(drifting.slice(data.start..drifting.len()));
    let frame = sent.receive(&signal, ReceiveOptions::default());
    assert!(sent.is_in(&frame) && (detail(&frame, "sampling_offset_ppm") - 5.0).abs() < 0.2);
    let untracked = ReceiveOptions { skip_tracking: true, ..ReceiveOptions::default() };
    assert!(!sent.receive(&signal, untracked).psdus[0].ok);
}
