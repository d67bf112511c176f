//! Estimates from data symbols, against the theory of least squares.

use super::scene::Scene;
use super::*;
use crate::dsp::Noise;
use crate::estimate::Estimate;

/// The mean squared error and the mean reported variance of the estimate from `symbols` symbols,
/// over the variance of one from a single symbol.
fn errors(user: User, symbols: usize, receivers: usize) -> (f64, f64) {
    let mut scene = Scene::new(&[user], symbols, receivers);
    scene.noise_power = crate::phy::TRANSMIT_RMS.powi(2) * 3e-3;
    let single = scene.noise_power / (scene.shape.body as f32 * user.amplitude.powi(2));
    let (truth, training_symbols) = (scene.estimate(0, 0), user.space_time_streams() as f32);
    let mut trained = truth.clone();
    trained.variance.fill(single / training_symbols);
    Noise::new(9, 0).add(0, trained.variance[0], &mut trained.h);

    let mut refined = Estimate::default();
    scene.demodulate(
        false,
        |_, _| trained.clone(),
        |demodulator, reception| {
            let (share, mut decoder) = (&scene.shares[0], Decoder::default());
            let (soft, steps) = (&demodulator.demapper(0).soft, demodulator.steps(0));
            decoder.decode(&user, &share.extent, soft, &mut vec![]);
            let (bits, trained) = (decoder.bits(), &trained);
            let decoded = Decoded { share, bits, soft, steps, trained, training_symbols };
            assert!(Refiner::new().run(decoded, reception, &mut refined));
        },
    );
    let squares = refined.h.iter().zip(&truth.h).map(|(a, b)| (a - b).norm_sqr());
    let error = squares.sum::<f32>() / truth.h.len() as f32;
    let reported = refined.variance.iter().sum::<f32>() / refined.variance.len() as f32;
    (f64::from(error / single), f64::from(reported / single))
}

#[test]
fn the_error_falls_with_the_symbols_and_is_reported() {
    let (narrow, wide) = (resource(-121, &[242]), resource(-498, &[996]));
    let cases = [
        (user(narrow, 1, 3, Coding::Bcc), 30, 1),
        (User { dcm: true, ..user(narrow, 1, 0, Coding::Bcc) }, 12, 2),
        (user(wide, 1, 1, Coding::Ldpc), 200, 2),
        (user(narrow, 2, 4, Coding::Ldpc), 60, 2),
        (User { stbc: 1, ..user(narrow, 1, 3, Coding::Bcc) }, 40, 2),
    ];
    for (user, symbols, receivers) in cases {
        let (error, reported) = errors(user, symbols, receivers);
        // All symbols but the last count, and the training. On pilots that two streams share, only
        // the training shows the difference of their channels, which is half of the error.
        let streams = user.space_time_streams() as f64;
        let shared = (streams - 1.0) / streams * 8.0 / 242.0 / streams;
        let theory = 1.0 / ((symbols - user.symbol_step()) as f64 + streams) + shared;
        let [from_theory, from_reported] = [theory, reported].map(|of| 10.0 * (error / of).log10());
        println!(
            "{symbols} symbols: {from_theory:.2} dB from theory, {from_reported:.2} from reported"
        );
        assert!(from_theory.abs() < 1.0 && from_reported.abs() < 1.0);
    }
}
