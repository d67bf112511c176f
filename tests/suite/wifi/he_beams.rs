//! Spatial mapping of HE frames.

use std::sync::Arc;

use pilotwave::channel::Score;
use pilotwave::phy::wifi::{HeFormat, HeUser, SpatialMapping};

use super::link::*;
use super::*;

#[test]
fn without_a_beam_change_the_legacy_training_improves_the_estimate() {
    for (mhz, streams, mode, least_db) in
        [(20, 1, MODES[0], 1.8), (80, 2, MODES[0], 0.8), (40, 1, MODES[3], -0.2)]
    {
        let [changed, kept] = [true, false].map(|beam_change| {
            let (mut settings, mut total) = (he(mhz, streams, mode, 0, 0), Score::default());
            (settings.beam_change, settings.mapping) =
                (beam_change, SpatialMapping::Fourier { chains: 3 });
            for seed in 0..60 {
                let link = Link::new(&settings, 2, seed, 15.0);
                link.frame().iter().for_each(|frame| total.merge(&link.score(frame)));
            }
            assert!(total.frames >= 58, "{} frames", total.frames);
            total.nmse_db()
        });
        println!("{mhz} MHz, {streams} streams, {mode:?}: {:.2} dB gained", changed - kept);
        assert!(changed - kept > least_db, "{changed} {kept}");
    }
}

#[test]
fn beams_from_a_sounding_gain_power_and_keep_users_apart() {
    let sounding = Link::new(&he(20, 4, MODES[3], 0, 0), 2, 7, 50.0);
    let measured = Arc::new(sounding.frame().unwrap().estimates[0].estimate.clone());
    let steered = |mut settings: HeSettings| {
        settings.mapping = SpatialMapping::Steered(Arc::clone(&measured));
        let link = Link::new(&settings, 2, 7, 50.0);
        let frame = link.frame().unwrap();
        assert!(delivers(&link.transmitter, &frame));
        let weights = &link.transmitter.composition().unwrap().soundings[0].mapping;
        let sent = weights.iter().map(|weight| f64::from(weight.norm_sqr())).sum::<f64>() / 242.0;
        (frame.estimates[0].estimate.clone(), sent)
    };
    // The largest eigenvalue of a matrix of rank 2 is at least half its trace.
    let trace: f64 = (0..8).map(|link| measured.link_power(link / 4, link % 4)).sum();
    let (single, sent) = steered(he(20, 1, MODES[3], 7, 200));
    let gain = (single.link_power(0, 0) + single.link_power(1, 0)) / sent;
    assert!((0.6 * trace..trace).contains(&gain), "{gain} of {trace}");

    let (shared, _) = steered(several(HeFormat::MultiUser, 20, vec![HeUser::default(); 2]));
    for rx in 0..2 {
        assert!(shared.link_power(rx, 1 - rx) < 3e-3 * shared.link_power(rx, rx));
    }
}
