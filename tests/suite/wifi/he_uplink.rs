//! Trigger-based HE frames.

use pilotwave::channel::Score;
use pilotwave::phy::Value;
use pilotwave::phy::wifi::{HeFormat, LtfMask, RuSize};

use super::link::*;
use super::*;

#[test]
fn four_uplink_stations_with_carrier_offsets_are_estimated_as_if_they_had_none() {
    let offsets_hz = [400.0, -400.0, 250.0, -130.0];
    let modes = [None, Some(LtfMask::Standard), Some(LtfMask::Draft)];
    let mut losses_db = Vec::new();
    for (mask, mode) in modes.into_iter().flat_map(|mask| [(mask, MODES[2]), (mask, MODES[3])]) {
        let [exact, offset] = [0.0, 1.0].map(|scale| {
            let mut settings =
                several(HeFormat::TriggerBased, 20, vec![user(RuSize::Tones242, 1, 1); 4]);
            (settings.ltf, settings.guard_s, settings.ltf_mask) = (mode.0, None, mask);
            settings.payload_bytes = 400;
            for (place, user) in settings.users.iter_mut().enumerate() {
                user.offsets.cfo_hz = scale * offsets_hz[place];
                (user.offsets.delay_s, user.offsets.power_db) =
                    (place as f64 * 50e-9, -(place as f64));
            }
            let mut total = Score::default();
            for seed in 0..16 {
                let link = Link { is_told: true, ..Link::new(&settings, 4, seed, 30.0) };
                let frame = link.frame().unwrap();
                assert!(delivers(&link.transmitter, &frame));
                for (user, hz) in frame.users.iter().zip(offsets_hz) {
                    let found_hz = number(user.fields.get("cfo_hz"));
                    assert!((found_hz - scale * hz).abs() < 150.0, "{found_hz} for {hz}");
                }
                total.merge(&link.score(&frame));
            }
            total
        });
        let (nmse_db, bound_db) = (offset.nmse_db(), offset.ls_bound_db());
        println!(
            "{mask:?} {mode:?}: {:.2} dB exact, {nmse_db:.2} dB off, bound {bound_db:.2}",
            exact.nmse_db()
        );
        losses_db.push((nmse_db - exact.nmse_db(), nmse_db - bound_db));
    }
    assert!(
        losses_db.iter().all(|&(loss, over_bound)| loss < 1.5 && over_bound < 0.0),
        "{losses_db:?}"
    );
}

#[test]
fn a_trigger_based_frame_takes_its_settings_from_the_capture_or_the_config() {
    let mut settings = several(HeFormat::TriggerBased, 20, vec![user(RuSize::Tones106, 2, 1)]);
    let source = |settings: &HeSettings, is_told| {
        let frame = last_frame(&HeTransmitter::new(settings).unwrap(), is_told, Signal::clone);
        frame.map(|frame| frame.details.get("trigger"))
    };
    assert_eq!(source(&settings, true), Ok(Some(Value::Word("capture"))));

    let sent = send(&settings, 333).1.signal.channel(0).repeat(12);
    let (signal, receiver) = (Signal::from_channels(vec![sent]), receiver(1, 20e6));
    let (frames, _) = receive_all(&receiver, &signal);
    assert_eq!(
        frames.iter().filter(|frame| frame.format == "he-tb" && frame.psdus[0].ok).count(),
        12
    );
    let (mut correlator, mut first, mut found) = (receiver.correlator(), 0, Vec::new());
    for end in (500..signal.len()).step_by(500).chain([signal.len()]) {
        let (samples, old) = (signal.slice(first as usize..end), found.len());
        let window = Window { samples, first_sample: first, is_last: end == signal.len() };
        let needed = correlator.search(window, &mut found, &mut Funnel::default());
        assert!(found[old..].iter().all(|candidate| candidate.span.start.max(0) as u64 >= first));
        first = needed;
    }
    assert_eq!(found.len(), 24);

    settings.sends_trigger = false;
    assert_eq!(source(&settings, true), Ok(Some(Value::Word("config"))));
    assert!(source(&settings, false).unwrap_err().contains("no_trigger"));
}
