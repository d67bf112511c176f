//! HB-PHY sounding.

use pilotwave::channel::{Channel, Medium};
use pilotwave::phy::hb::{HbReceiver, HbSettings, HbTransmitter};

use super::Experiment;
use crate::support::shared;

/// The bandwidth in MHz, and the comb spacing and pilot symbols unless they are left to choice.
type Plan = (f64, Option<(usize, usize)>);

fn with_experiment(
    name: &str,
    channels: &[Channel],
    (mhz, comb): Plan,
    snr_db: f64,
    test: impl Fn(Experiment),
) {
    let mut settings = HbSettings::default();
    settings.bandwidth_hz = mhz * 1e6;
    settings.ofes = (0..channels[0].transmitters() as u32).collect();
    (settings.comb_spacing, settings.pilot_symbols) = comb.unzip();
    let transmitter = &HbTransmitter::new(&settings).unwrap();
    let pilots = settings.pilots().unwrap();
    let name = format!("{name}, {mhz} MHz, comb {} x {}", pilots.comb_spacing, pilots.symbols);
    let receiver =
        &|stream, options| Box::new(HbReceiver::new(&settings, stream, options).unwrap()) as _;
    test(Experiment { name, transmitter, receiver, channels, snr_db });
}

fn rooms() -> [(&'static str, Vec<Channel>); 4] {
    ["conference", "industrial", "residential", "hospital"].map(|name| {
        (name, vec![Channel::from_file(&shared(&format!("channels/tgbb_{name}.json"))).unwrap(); 3])
    })
}

fn multipath(receivers: usize, transmitters: usize) -> Vec<Channel> {
    (0..3)
        .map(|seed| Channel::multipath(Medium::Light, receivers, transmitters, None, seed).unwrap())
        .collect()
}

#[test]
#[ignore = "reads ../shared"]
fn the_reference_rooms_are_sounded_to_the_bound_and_beyond() {
    for (name, channels) in rooms() {
        for plan in [(200.0, Some((8, 8))), (200.0, None), (100.0, None), (50.0, None)] {
            with_experiment(name, &channels, plan, 10.0, |experiment| experiment.check(0.0));
            with_experiment(name, &channels, plan, 20.0, |experiment| experiment.check(6.0));
        }
        with_experiment(name, &channels, (200.0, Some((8, 8))), 30.0, |experiment| {
            experiment.check(0.0)
        });
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_floor_of_a_short_prefix_is_reported_in_the_reference_rooms() {
    for (name, channels) in rooms() {
        for (plan, snr_db) in [
            ((200.0, Some((32, 2))), 20.0),
            ((200.0, Some((32, 2))), 30.0),
            ((200.0, Some((16, 4))), 30.0),
            ((50.0, None), 30.0),
        ] {
            with_experiment(name, &channels, plan, snr_db, |experiment| {
                experiment.honest_scores(1.5);
            });
        }
    }
}

#[test]
fn sixty_four_front_ends_are_sounded_to_the_bound_and_beyond() {
    let channels = multipath(4, 64);
    for (snr_db, gain_db) in [(10.0, 6.0), (20.0, 6.0), (30.0, 3.0)] {
        with_experiment("multipath", &channels, (200.0, Some((8, 8))), snr_db, |experiment| {
            experiment.check(gain_db)
        });
    }
}

#[test]
fn the_floor_of_a_short_prefix_is_reported() {
    // At 50 dB little but the floor is left, and a part of it looks like a channel.
    for (snr_db, tolerance_db) in [(30.0, 1.5), (40.0, 1.5), (50.0, 2.5)] {
        with_experiment(
            "multipath",
            &multipath(4, 64),
            (200.0, Some((32, 2))),
            snr_db,
            |experiment| {
                let [ls, _] = experiment.honest_scores(tolerance_db);
                assert!(
                    snr_db < 50.0 || ls.nmse_db() > ls.ls_bound_db() + 3.0,
                    "there is no floor to report"
                );
            },
        );
    }
}
