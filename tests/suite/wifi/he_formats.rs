//! Resource units and segments of HE frames, and the settings that are refused.

use pilotwave::phy::Value;
use pilotwave::phy::wifi::{HeFormat, LtfMask, RuSize, SpatialMapping};

use super::link::*;
use super::*;

#[test]
fn every_resource_unit_carries_its_user_through_multipath() {
    for (width, (size, counts)) in (0..4).flat_map(|width| UNITS.map(|unit| (width, unit))) {
        let users: Vec<_> = (1..=counts[width]).map(|index| user(size, index, 1)).collect();
        for format in [HeFormat::MultiUser, HeFormat::TriggerBased] {
            if users.is_empty() || (format == HeFormat::TriggerBased && users.len() > 18) {
                continue;
            }
            let mut link = Link::new(&several(format, 20 << width, users.clone()), 2, 3, 35.0);
            link.impairments.cfo_hz = 50e3;
            let frame =
                link.frame().unwrap_or_else(|why| panic!("{format:?} {width} {size:?}: {why}"));
            assert!(delivers(&link.transmitter, &frame), "{format:?} {width} {size:?}");
            let score = link.score(&frame);
            assert!(
                score.nmse_db() < score.ls_bound_db() + 1.0,
                "{format:?} {width} {size:?} {}",
                score.nmse_db()
            );
            for (place, found) in frame.users.iter().enumerate() {
                assert_eq!(found.fields.get("ru"), Some(Value::Word(size.name())));
                let numbers = ["id", "ru_index"].map(|name| number(found.fields.get(name)));
                assert_eq!((numbers, found.estimate), ([place as f64 + 1.0; 2], place));
            }
        }
    }
}

#[test]
fn two_segments_of_80_mhz_are_received_as_one_frame() {
    let users = vec![
        user(RuSize::Tones996, 1, 2),
        user(RuSize::Tones106, 12, 1),
        user(RuSize::Tones26, 56, 1),
    ];
    for mut settings in [he(160, 2, MODES[2], 9, 5000), several(HeFormat::MultiUser, 160, users)] {
        settings.split_segments = true;
        let transmitter = HeTransmitter::new(&settings).unwrap();
        assert_eq!((transmitter.stream().channels, transmitter.stream().sample_rate_hz), (4, 80e6));
        let frame = last_frame(&transmitter, true, Signal::clone).unwrap();
        assert!(delivers(&transmitter, &frame));
        assert!(frame.estimates[0].estimate.link(1, 1).iter().all(|h| (h - 1.0).norm() < 0.03));
    }
}

#[test]
fn too_few_antennas_lose_only_the_units_that_need_more() {
    let users = vec![user(RuSize::Tones106, 1, 2), user(RuSize::Tones106, 2, 1)];
    let frame = Link::new(&several(HeFormat::MultiUser, 20, users), 1, 2, 35.0).frame().unwrap();
    assert_eq!(frame.details.get("undecoded"), Some(Value::Word("too_few_antennas")));
    assert_eq!(frame.users.iter().map(|user| user.psdu).collect::<Vec<_>>(), [None, Some(0)]);
    assert!(frame.psdus[0].ok && frame.estimates.len() == 2);
}

#[test]
fn settings_that_the_standard_forbids_are_refused_by_their_key() {
    use HeFormat::{ExtendedRange, MultiUser, SingleUser, TriggerBased};
    use RuSize::{Tones26, Tones52, Tones106, Tones484};
    type Change = fn(&mut HeSettings);
    let cases: [(HeFormat, Change, &str); 15] = [
        (SingleUser, |s| (s.streams, s.beam_change) = (3, false), "beam_change"),
        (SingleUser, |s| (s.streams, s.stbc) = (2, true), "stbc"),
        (SingleUser, |s| (s.mcs, s.dcm) = (2, true), "dcm"),
        (SingleUser, |s| (s.guard_s, s.stbc) = (Some(0.8e-6), true), "guard"),
        (SingleUser, |s| (s.streams, s.midamble_period) = (5, Some(10)), "midamble"),
        (
            SingleUser,
            |s| (s.streams, s.mapping) = (3, SpatialMapping::Fourier { chains: 2 }),
            "chains",
        ),
        (ExtendedRange, |s| s.mcs = 3, "mcs"),
        (ExtendedRange, |s| s.bandwidth_hz = 40e6, "bandwidth"),
        (MultiUser, |s| s.ltf = LtfSize::X1, "ltf"),
        (MultiUser, |s| s.users = vec![user(Tones26, 2, 1), user(Tones52, 1, 1)], "user[0].ru"),
        (MultiUser, |s| s.users = vec![user(Tones52, 1, 1); 2], "user[0].ru"),
        (MultiUser, |s| s.users = vec![user(Tones106, 1, 3); 3], "user[2].streams"),
        (MultiUser, |s| s.users = vec![user(Tones484, 1, 1)], "user[0].ru"),
        (TriggerBased, |s| (s.streams, s.ltf_symbols) = (3, Some(2)), "ltf_symbols"),
        (TriggerBased, |s| s.ltf_mask = Some(LtfMask::Draft), "ltf_mode"),
    ];
    for (format, change, key) in cases {
        let mut settings = several(format, 20, Vec::new());
        change(&mut settings);
        let message = HeTransmitter::new(&settings).unwrap_err().to_string();
        assert!(message.contains(&format!("waveform.{key}")), "{key}: {message}");
    }
}
