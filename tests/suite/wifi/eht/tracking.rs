//! Tracking through 4096-QAM, against a receiver that is told the truth.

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
