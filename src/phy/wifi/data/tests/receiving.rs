//! The demodulator and the decoder.

use super::scene::Scene;
use super::*;
use crate::Complex;
use crate::dsp::Noise;
use crate::pilot::wifi::Bandwidth;

#[test]
fn every_option_of_one_user_is_received() {
    let (small, narrow) = (resource(-122, &[106]), resource(-121, &[242]));
    let (wide, widest) = (band(Bandwidth::Mhz40), band(Bandwidth::Mhz160));
    let mixed = resource(-900, &[484, 996]);
    let users = [
        (User { dcm: true, ..user(small, 1, 0, Coding::Bcc) }, 1),
        (User { dcm: true, ..user(narrow, 2, 1, Coding::Bcc) }, 2),
        (User { dcm: true, ..user(narrow, 1, 4, Coding::Ldpc) }, 1),
        (User { stbc: 1, ..user(narrow, 1, 9, Coding::Ldpc) }, 1),
        (User { stbc: 1, ..user(wide, 2, 5, Coding::Bcc) }, 2),
        (User { stbc: 2, ..user(wide, 2, 7, Coding::Ldpc) }, 4),
        (User { encoders: 3, ..user(wide, 3, 8, Coding::Bcc) }, 3),
        // The encoders of these leave a remainder to the stream and the segment parser.
        (User { encoders: 4, ..user(widest, 5, 4, Coding::Bcc) }, 5),
        (User { encoders: 8, ..user(widest, 5, 8, Coding::Bcc) }, 6),
        (User { long_scrambler: true, ..user(mixed, 2, 13, Coding::Ldpc) }, 2),
        (User { dcm: true, ..user(mixed, 1, 0, Coding::Ldpc) }, 1),
    ];
    for (index, (user, receivers)) in users.into_iter().enumerate() {
        let mut scene = Scene::new(&[user], 40, receivers);
        scene.cfo_hz = vec![1000.0];
        scene.assert_needs_tracking_and_decodes(&format!("user {index}"));
    }
}

fn several_users() -> Vec<User> {
    let (low, middle, high) = (resource(-122, &[106]), resource(-13, &[26]), resource(17, &[106]));
    vec![
        user(low, 2, 7, Coding::Ldpc),
        User { first_stream: 2, ..user(low, 1, 3, Coding::Bcc) },
        User { first_stream: 3, ..user(low, 1, 5, Coding::Bcc) },
        User { dcm: true, ..user(middle, 1, 3, Coding::Bcc) },
        User { stbc: 1, ..user(high, 1, 4, Coding::Ldpc) },
    ]
}

#[test]
fn users_share_units_and_streams_in_both_directions_and_across_midambles() {
    for midambles in [None, Some(Midambles { period: 10, samples: 700 })] {
        let mut scene = Scene::new(&several_users(), 42, 4);
        scene.midambles = midambles;
        scene.assert_needs_tracking_and_decodes("downlink");

        scene.cfo_hz = vec![400.0, -400.0, 150.0, -250.0, 50.0];
        scene.shares.iter_mut().for_each(|share| share.own_phase = Some(phase_ramp(0.0, 300.0)));
        scene.assert_needs_tracking_and_decodes("uplink");
    }
}

#[test]
fn no_midamble_comes_before_the_last_symbol() {
    let mut scene = Scene::new(&[user(resource(-121, &[242]), 2, 7, Coding::Bcc)], 41, 2);
    scene.midambles = Some(Midambles { period: 20, samples: 600 });
    assert_eq!(scene.position(40).0, 1);
    scene.assert_needs_tracking_and_decodes("41 symbols");
}

#[test]
fn tracking_4096_qam_comes_within_2_db_of_knowing_each_symbols_phase() {
    for size in [242, 996] {
        let unit = resource(-(size as i32) / 2, &[size]);
        let mut scene = Scene::new(&[user(unit, 1, 13, Coding::Ldpc)], 200, 1);
        (scene.noise_power, scene.cfo_hz) = (crate::phy::TRANSMIT_RMS.powi(2) * 3e-5, vec![0.0]);
        // A random walk of 0.6 degrees in a symbol.
        let mut steps = vec![Complex::ZERO; scene.position(200).1];
        Noise::new(3, 0).add(0, 2.4e-4 / scene.shape.samples() as f32, &mut steps);
        let walk = steps.iter().scan(0.0, |phase, step| {
            *phase += step.re;
            Some(*phase)
        });
        scene.wander = walk.collect();
        assert!(scene.results(false)[0].0 && !scene.results(true)[0].0);
        let evm_db = |scene: &Scene, skip_tracking| {
            let exact = |share, stretch| scene.estimate(share, stretch);
            let power =
                scene.demodulate(skip_tracking, exact, |run, _| run.demapper(0).error_power());
            10.0 * power.log10()
        };
        let tracked_db = evm_db(&scene, false);

        let (first, shape) = (scene.position(0).1, scene.shape);
        for symbol in scene.wander[first..].chunks_exact_mut(shape.samples()) {
            let window = &symbol[shape.prefix * 3 / 4..][..shape.body];
            let mean = window.iter().sum::<f32>() / shape.body as f32;
            symbol.iter_mut().for_each(|phase| *phase -= mean);
        }
        let told_db = evm_db(&scene, true);
        println!("{size} tones: {tracked_db:.2} dB tracked, {told_db:.2} dB told");
        assert!(told_db < -42.0 && tracked_db < told_db + 2.0);
    }
}
