use std::f64::consts::TAU;

use pilotwave::Complex;
use pilotwave::dsp::{Lowpass, Noise, Positions, Resampler};

fn tone(frequency: f64, time: f64) -> Complex {
    let (sin, cos) = (TAU * frequency * time).sin_cos();
    Complex::new(cos as f32, sin as f32)
}

/// The largest difference between a resampled tone and the exact one times `gain`.
fn error_db(resampler: &Resampler, step: f64, frequency: f64, gain: f32) -> f64 {
    let (at, margin) = (Positions { origin: 0.37, step }, resampler.reach() as i64 + 1);
    let times = -margin..(200.0 * step) as i64 + margin;
    let input: Vec<_> = times.map(|n| tone(frequency, n as f64)).collect();
    let mut output = [Complex::ZERO; 200];
    resampler.resample(&input, -margin, at, 0, &mut output);
    let error = |(m, got): (usize, &Complex)| {
        (got - tone(frequency, at.origin + m as f64 * step) * gain).norm()
    };
    20.0 * f64::from(output.iter().enumerate().map(error).fold(0.0, f32::max)).log10()
}

#[test]
fn tones_pass_exactly_and_the_stop_band_is_removed() {
    for step in [0.31, 1.0, 1.000_02, 1.024, 1.25, 2.0, 3.072, 10.0f64] {
        for (occupied, attenuation_db) in
            [(0.98, 70.0), (0.9, 100.0), (0.8, 50.0), (0.6, 30.0), (0.3, 20.0)]
        {
            let rate = step.recip().min(1.0);
            let (pass, stop) = (occupied / 2.0 * rate, (1.0 - occupied / 2.0) * rate);
            let resampler = Resampler::new(Lowpass { pass, stop, attenuation_db });
            // The worst lies near the edges, so the probes crowd there.
            for share in (0..=30).map(|n| (f64::from(n) / 30.0).powi(3)) {
                let mut worst = error_db(&resampler, step, -pass * (1.0 - share), 1.0);
                if stop < 0.5 {
                    worst = worst.max(error_db(&resampler, step, stop + (0.5 - stop) * share, 0.0));
                }
                assert!(worst < -attenuation_db, "step {step}, {occupied} occupied: {worst} dB");
            }
        }
    }
}

#[test]
fn pieces_of_the_input_within_reach_give_the_same_samples() {
    let resampler = Resampler::new(Lowpass { pass: 0.3, stop: 0.4, attenuation_db: 60.0 });
    let (at, reach) = (Positions { origin: -70.6, step: 1.37 }, resampler.reach() as i64);
    let mut input = vec![Complex::ZERO; 1000];
    Noise::new(1, 0).add(0, 1.0, &mut input);
    let mut whole = vec![Complex::ONE; 900];
    resampler.resample(&input, 0, at, 0, &mut whole);
    assert_eq!((whole[0], whole[899]), (Complex::ZERO, Complex::ZERO));
    for (first, wanted) in (0..).step_by(45).zip(whole.chunks(45)) {
        let below = |m: i64| (at.origin + m as f64 * at.step).floor() as i64;
        let [from, to] =
            [below(first) - reach, below(first + 44) + reach + 1].map(|n| n.clamp(0, 1000));
        let mut piece = [Complex::ONE; 45];
        resampler.resample(&input[from as usize..to as usize], from, at, first, &mut piece);
        assert_eq!(piece, wanted);
    }
}
