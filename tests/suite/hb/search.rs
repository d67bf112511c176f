//! Finding frames, and finding none where there are none.

use pilotwave::Complex;
use pilotwave::dsp::{Lowpass, Noise, Positions, Resampler, Signal};
use pilotwave::phy::hb::HbReceiver;
use pilotwave::phy::{
    Candidate, Funnel, Receiver, Stage, Stream, Window, receive_all, transmit_frame,
};

use super::{receiver, settings, transmit};

const FRAME: usize = 5120;
const POWER: f32 = 0.0225;

fn add_tone(signal: &mut Signal, amplitude: f32, turns: f64) {
    for (n, sample) in signal.channel_mut(0).iter_mut().enumerate() {
        *sample += Complex::from_polar(
            amplitude,
            (n as f64 * turns).fract() as f32 * std::f32::consts::TAU,
        );
    }
}

/// Searches in windows that grow by `block` and keep only what the correlator asks for.
fn search(receiver: &dyn Receiver, signal: &Signal, block: usize) -> (Vec<Candidate>, Funnel) {
    let (mut correlator, mut found, mut funnel) =
        (receiver.correlator(), Vec::new(), Funnel::default());
    let (mut first, mut end) = (0, 0);
    while end < signal.len() {
        end = (end + block).min(signal.len());
        let (samples, known) = (signal.slice(first..end), found.len());
        let window = Window { samples, first_sample: first as u64, is_last: end == signal.len() };
        let needed = correlator.search(window, &mut found, &mut funnel);
        assert!(found[known..].iter().all(|frame| frame.span.start.max(0) >= first as i64));
        first = needed as usize;
        assert!(end - first < 30_000, "the correlator holds on to too much");
    }
    (found, funnel)
}

#[test]
fn frames_at_both_ends_and_back_to_back_are_found_once_at_every_alignment() {
    for (bandwidth_hz, symbols, gaps) in
        [(50e6, 2, 0..1100), (100e6, 0, 0..400), (200e6, 8, 0..200)]
    {
        let mut settings = settings(bandwidth_hz, [0]);
        settings.pilot_symbols = Some(symbols);
        let receiver = receiver(&settings, bandwidth_hz, 1);
        for gap in gaps.step_by(37) {
            let signal = transmit(&settings, 3, gap);
            let starts: Vec<u64> =
                (0..3).map(|i| (gap + i * (signal.len() - gap) / 3) as u64).collect();
            let (frames, funnel) = receive_all(&receiver, &signal);
            assert_eq!(frames.iter().map(|frame| frame.sample).collect::<Vec<_>>(), starts);
            assert_eq!(funnel.reached(Stage::Detected), 3);
            let h = &frames[2].estimates[0].estimate.h;
            assert!(h.iter().all(|h| (h - 1.0).norm() < 1e-3), "an ideal channel reads 1");
        }
    }
}

#[test]
fn a_preamble_that_the_input_cuts_short_is_cut_off_wherever_it_starts() {
    let settings = settings(50e6, [0]);
    for (gap, length) in (0..1024).step_by(97).flat_map(|gap| [400, 1100, 2125].map(|n| (gap, n))) {
        let mut signal = transmit(&settings, 1, gap);
        signal.resize(1, gap + length);
        let (_, funnel) = receive_all(&receiver(&settings, 50e6, 1), &signal);
        let reasons: Vec<_> = funnel.rejections().iter().map(|(why, n)| (why.reason, *n)).collect();
        assert_eq!(reasons, [("cut_off", 1)], "{length} samples after {gap}");
    }
}

#[test]
fn real_frames_are_found_alike_in_any_windows() {
    let config = super::config("signal=intensity");
    let mut signal = transmit_frame(config.transmitter(), &[], 2345).signal;
    signal.append(signal.clone().view());
    let receiver = config.receiver().receiver(config.transmitter().stream(), false).unwrap();
    let whole = search(&*receiver, &signal, signal.len());
    let mut misses =
        whole.0.iter().zip([2345, 3 * 2345 + 2 * FRAME as i64]).map(|(f, at)| f.start - at);
    assert!(whole.0.len() == 2 && misses.all(|miss| miss.abs() <= 1));
    for block in [7, 1000, 4099] {
        assert_eq!(search(&*receiver, &signal, block), whole);
    }
}

#[test]
#[ignore = "slow: 3,000 million samples"]
fn ten_seconds_of_noise_or_of_a_constant_hold_no_frame() {
    const BLOCK: usize = 1 << 16;
    for (rate_hz, real, noise, constant) in [
        (50e6, false, 1.0, 0.0),
        (50e6, false, 0.0, 0.5),
        (100e6, true, 1e-4, 0.5),
        (100e6, true, 0.0, 0.5),
    ] {
        let stream = Stream { sample_rate_hz: rate_hz, channels: 1, real };
        let receiver = HbReceiver::new(&settings(50e6, [0]), stream, Default::default()).unwrap();
        let (mut correlator, mut found, mut funnel) =
            (receiver.correlator(), Vec::new(), Funnel::default());
        let (mut signal, mut first_sample) = (Signal::zeros(1, 0), 0);
        while first_sample < 10 * rate_hz as u64 {
            let kept = signal.len();
            signal.resize(1, kept + BLOCK);
            let new = &mut signal.channel_mut(0)[kept..];
            new.fill(constant.into());
            if noise > 0.0 {
                Noise::new(4, 0).add(first_sample + kept as u64, noise, new);
            }
            let window = Window { samples: signal.view(), first_sample, is_last: false };
            let needed = correlator.search(window, &mut found, &mut funnel);
            signal.discard((needed - first_sample) as usize);
            first_sample = needed;
        }
        assert_eq!((found.len(), funnel.reached(Stage::Synchronised)), (0, 0));
    }
}

#[test]
fn a_cut_frame_is_counted_and_not_estimated() {
    let settings = settings(50e6, [0]);
    for (length, reason) in
        [(FRAME - 40, "cut_off"), (4300, "cut_in_header"), (2000, "cut_off"), (700, "cut_off")]
    {
        let mut signal = transmit(&settings, 1, 0);
        signal.resize(1, length);
        let (frames, funnel) = receive_all(&receiver(&settings, 50e6, 1), &signal);
        let reasons: Vec<_> =
            funnel.rejections().iter().map(|(why, count)| (why.reason, *count)).collect();
        assert_eq!((frames.len(), reasons), (0, vec![(reason, 1)]));
    }
}

#[test]
fn candidates_do_not_depend_on_the_windows() {
    let settings = settings(50e6, [0]);
    let mut native = transmit(&settings, 3, 777);
    Noise::new(1, 0).add(0, POWER / 10.0, native.channel_mut(0));
    let mut faster = Signal::zeros(1, native.len() * 3 / 2);
    let resampler = Resampler::new(Lowpass { pass: 0.45, stop: 0.55, attenuation_db: 50.0 });
    let at = Positions { origin: 0.0, step: 2.0 / 3.0 };
    resampler.resample(native.channel(0), 0, at, 0, faster.channel_mut(0));
    for (signal, rate_hz) in [(native, 50e6), (faster, 75e6)] {
        let receiver = receiver(&settings, rate_hz, 1);
        let whole = search(&receiver, &signal, signal.len());
        assert_eq!(whole.0.len(), 3);
        for block in [1, 63, 1000, 4096, 9999] {
            assert_eq!(search(&receiver, &signal, block), whole, "{block} at {rate_hz}");
        }
    }
}

#[test]
fn silence_noise_a_constant_and_a_tone_hold_no_frame() {
    let receiver = receiver(&settings(50e6, [0]), 50e6, 1);
    let cases = [(0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.3, 0.0), (1e-4, 0.7, 0.0)];
    let tones = [(0.0, 0.5, 0.125), (0.01, 0.5, 0.0371), (1.0, 1.0, -0.25)];
    for (noise, amplitude, turns) in cases.into_iter().chain(tones) {
        let mut signal = Signal::zeros(1, 1 << 20);
        Noise::new(2, 0).add(0, noise, signal.channel_mut(0));
        add_tone(&mut signal, amplitude, turns);
        let (found, funnel) = search(&receiver, &signal, 1 << 16);
        assert_eq!((found.len(), funnel.reached(Stage::Synchronised)), (0, 0));
        assert_eq!(funnel.reached(Stage::Detected), u64::from(turns != 0.0));
    }
}

#[test]
fn frames_are_found_under_a_constant_or_a_tone_and_beside_dead_channels() {
    let settings = settings(50e6, [0]);
    for (amplitude, turns) in [(3.0, 0.0), (0.15, 0.125), (0.15, 0.0371), (0.15, -0.2)] {
        let mut signal = transmit(&settings, 5, 3333);
        signal.resize(3, signal.len());
        Noise::new(3, 0).add(0, POWER / 1000.0, signal.channel_mut(0));
        Noise::new(3, 1).add(0, POWER * 100.0, signal.channel_mut(1));
        add_tone(&mut signal, amplitude, turns);
        let (frames, funnel) = receive_all(&receiver(&settings, 50e6, 3), &signal);
        let starts: Vec<_> =
            frames.iter().map(|frame| frame.sample as usize % (FRAME + 3333)).collect();
        assert_eq!(starts, [3333; 5], "{amplitude} at {turns}: {funnel:?}");
        for estimate in frames.iter().map(|frame| &frame.estimates[0].estimate) {
            assert!(estimate.h.iter().all(|h| h.is_finite()));
            assert!(turns != 0.0 || estimate.link(0, 0).iter().all(|h| (h - 1.0).norm() < 0.15));
        }
    }
}
