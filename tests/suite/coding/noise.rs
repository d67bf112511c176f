use pilotwave::Complex;
use pilotwave::dsp::Noise;

use super::normal_tail;

fn drawn(noise: Noise, first: u64, count: usize) -> Vec<Complex> {
    let mut samples = vec![Complex::ZERO; count];
    noise.add(first, 2.0, &mut samples);
    samples
}

#[test]
fn samples_do_not_depend_on_how_they_are_asked_for() {
    let (noise, first) = (Noise::new(1, 2), (1 << 40) + 100);
    for size in [1, 156, 256, 700] {
        let mut samples = vec![Complex::ZERO; 2000];
        for (start, run) in (first..).step_by(size).zip(samples.chunks_mut(size)) {
            noise.add(start, 2.0, run);
        }
        assert_eq!(samples, drawn(noise, first, 2000));
    }
}

#[test]
fn noise_is_white_circular_gaussian_and_independent_between_streams() {
    const COUNT: usize = 500_000;
    let x = drawn(Noise::new(0, 1), 0, COUNT + 256);
    let correlation = |y: &[Complex]| {
        x[..COUNT].iter().zip(y).map(|(x, y)| x * y.conj()).sum::<Complex>().norm() / COUNT as f32
    };
    assert!((correlation(&x) - 2.0).abs() < 0.01);
    let conjugate: Vec<_> = x.iter().map(Complex::conj).collect();
    let others = [(0, 0), (1, 0), (1, 1)].map(|(s, t)| drawn(Noise::new(s, t), 0, COUNT));
    for other in [&x[1..], &x[256..], &conjugate, &others[0], &others[1], &others[2]] {
        assert!(correlation(other) < 0.01);
    }
    let beyond = x.iter().filter(|sample| sample.im.abs() > 3.0).count() as f64;
    assert!((beyond / (2.0 * normal_tail(3.0) * x.len() as f64) - 1.0).abs() < 0.1);
}
