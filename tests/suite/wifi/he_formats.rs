//! Extended-range, multi-user and trigger-based frames, and the options of all HE formats.

use std::sync::Arc;

use pilotwave::channel::{Score, Scorer};
use pilotwave::phy::Value;
use pilotwave::phy::wifi::{Coding, HeFormat, HeUser, LtfMask, Ru, RuSize, SpatialMapping};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::*;

/// Each size with the number of its units in 20, 40, 80 and 160 MHz.
pub const UNITS: [(RuSize, [usize; 4]); 7] = [
    (RuSize::Tones26, [9, 18, 37, 74]),
    (RuSize::Tones52, [4, 8, 16, 32]),
    (RuSize::Tones106, [2, 4, 8, 16]),
    (RuSize::Tones242, [1, 2, 4, 8]),
    (RuSize::Tones484, [0, 1, 2, 4]),
    (RuSize::Tones996, [0, 0, 1, 2]),
    (RuSize::Tones2x996, [0, 0, 0, 1]),
];

pub fn user(size: RuSize, index: usize, streams: usize) -> HeUser {
    let mut user = HeUser::default();
    (user.ru, user.streams) = (Some(Ru { size, index }), Some(streams));
    user
}

pub fn several(format: HeFormat, mhz: usize, users: Vec<HeUser>) -> HeSettings {
    let mut settings = he(mhz, 1, MODES[3], 1, 60);
    (settings.format, settings.users) = (format, users);
    settings
}

/// One frame through a channel, with a receiver that is told nothing unless `is_told`.
struct Link {
    transmitter: HeTransmitter,
    channel: Channel,
    impairments: Impairments,
    is_told: bool,
}

impl Link {
    fn new(settings: &HeSettings, receivers: usize, seed: u64, snr_db: f64) -> Self {
        let transmitter = HeTransmitter::new(settings).unwrap();
        let chains = transmitter.stream().channels;
        let channel = Channel::multipath(Medium::Radio, receivers, chains, None, seed).unwrap();
        let mut impairments = Impairments::default();
        let soundings = transmitter.composition().unwrap().soundings.iter();
        let noise =
            soundings.map(|one| channel.mapped_noise_power(&one.plan, &one.mapping, snr_db));
        (impairments.noise_power, impairments.seed) = (noise.sum(), seed);
        Self { transmitter, channel, impairments, is_told: false }
    }

    fn frame(&self) -> Result<Frame, String> {
        let rate_hz = self.transmitter.stream().sample_rate_hz;
        let simulator = Simulator::new(&self.channel, rate_hz, 0.0, &self.impairments).unwrap();
        last_frame(&self.transmitter, self.is_told, |sent| simulator.run(sent))
    }

    fn score(&self, frame: &Frame) -> Score {
        let mut total = Score::default();
        for (one, row) in
            self.transmitter.composition().unwrap().soundings.iter().zip(&*frame.estimates)
        {
            let mut scorer = Scorer::mapped(
                &self.channel,
                &one.plan,
                &one.mapping,
                self.impairments.noise_power,
            );
            total.merge(&scorer.add(&row.estimate).unwrap());
        }
        total
    }
}

fn payload_of(transmitter: &HeTransmitter) -> Vec<u8> {
    let mut payload = Vec::new();
    transmitter.test_payload(1, 0, &mut payload);
    payload
}

fn last_frame(
    transmitter: &HeTransmitter,
    is_told: bool,
    pass: impl FnOnce(&Signal) -> Signal,
) -> Result<Frame, String> {
    let burst = transmit_frame(transmitter, &payload_of(transmitter), 400);
    assert_eq!(burst.signal.len(), transmitter.frame_samples() + 800);
    let signal = pass(&burst.signal);
    let mut receiver = receiver(signal.channel_count(), transmitter.stream().sample_rate_hz);
    if is_told {
        receiver = receiver.expecting(transmitter).unwrap();
    }
    let (mut frames, funnel) = receive_all(&receiver, &signal);
    let format = transmitter.settings().format.name();
    frames.pop().filter(|frame| frame.format == format).ok_or(format!(
        "{:?}",
        funnel.rejections().iter().map(|(why, _)| why.reason).collect::<Vec<_>>()
    ))
}

/// Whether every user has its own payload, bit for bit.
fn delivers(transmitter: &HeTransmitter, frame: &Frame) -> bool {
    let (payload, users) = (payload_of(transmitter), &transmitter.settings().users);
    let mut rest = payload.as_slice();
    frame.psdus.len() == users.len()
        && users.iter().zip(&*frame.psdus).all(|(user, psdu)| {
            let own;
            (own, rest) = rest.split_at(user.payload_bytes.unwrap());
            psdu.ok && psdu.bytes.starts_with(own)
        })
}

fn number(value: Option<Value>) -> f64 {
    match value {
        Some(Value::Number(number)) => number,
        Some(Value::Integer(integer)) => integer as f64,
        other => panic!("{other:?}"),
    }
}

/// Keeps those of many random users and options that the transmitter takes.
fn random_settings(random: &mut Random, format: HeFormat) -> HeSettings {
    let width = if format == HeFormat::ExtendedRange { 0 } else { random.random_range(0..4) };
    let mut settings = he(20 << width, 1, MODES[3], 0, random.random_range(9..300));
    settings.format = format;
    for step in 0..40 {
        let mut next = settings.clone();
        if step < 8 {
            let (size, counts) = UNITS[random.random_range(0..UNITS.len())];
            let mut one = user(
                size,
                random.random_range(1..=counts[width].max(1)),
                random.random_range(1..=2),
            );
            if let Some(last) = next.users.last().filter(|_| random.random_bool(0.4)) {
                one.ru = last.ru;
            }
            next.users.push(one);
        } else {
            change(random, &mut next);
        }
        let chains = HeTransmitter::new(&next).map(|transmitter| transmitter.stream().channels);
        if chains.is_ok_and(|chains| chains <= 8) {
            settings = next;
        }
    }
    settings
}

fn change(random: &mut Random, settings: &mut HeSettings) {
    if settings.users.is_empty() {
        settings.users.push(HeUser::default());
    }
    let place = random.random_range(0..settings.users.len());
    let (user, pick) = (&mut settings.users[place], random.random_range(0..120_usize));
    match random.random_range(0..20) {
        0..4 => user.mcs = Some((pick % 12) as u8),
        4 | 5 => user.coding = Some([Coding::Bcc, Coding::Ldpc][pick % 2]),
        6 => user.streams = Some(pick % 8 + 1),
        7 => user.dcm = Some(pick % 2 == 0),
        8 => user.payload_bytes = Some(9 + 5 * pick),
        9 | 10 => {
            (settings.ltf, settings.guard_s) =
                (MODES[pick % 3 + pick % 2].0, Some(0.8e-6 * f64::from(1 << (pick / 40))))
        }
        11 => settings.stbc = pick % 2 == 0,
        12 => settings.midamble_period = [None, Some(10), Some(20)][pick % 3],
        13 => settings.ltf_symbols = Some(pick % 5 * 2),
        14 => settings.ltf_mask = Some(LtfMask::Standard),
        15 => (settings.sig_b_mcs, settings.sig_b_dcm) = ((pick % 6) as u8, pick >= 80),
        16 => settings.beam_change = pick % 2 == 0,
        17 => settings.nominal_padding_s = (pick % 3) as f64 * 8e-6,
        _ => settings.uplink = pick % 2 == 0,
    }
}

#[test]
fn a_seeded_sweep_of_every_format_loops_back() {
    use HeFormat::{ExtendedRange, MultiUser, SingleUser, TriggerBased};
    let (mut failed, mut random, mut midambles) = (Vec::new(), Random::seed_from_u64(5), 0);
    for n in 0..180 {
        let format =
            [SingleUser, ExtendedRange, MultiUser, MultiUser, TriggerBased, TriggerBased][n % 6];
        let transmitter = HeTransmitter::new(&random_settings(&mut random, format)).unwrap();
        let outcome = last_frame(&transmitter, false, Signal::clone).map(|frame| {
            let soundings = &transmitter.composition().unwrap().soundings;
            midambles += frame.estimates.len() - soundings.len();
            let mut worst = (0.0, 0, 0, 0, Complex::ZERO);
            for (unit, (row, one)) in
                frame.estimates.iter().zip(soundings.iter().cycle()).enumerate()
            {
                let (estimate, streams) = (&row.estimate, one.plan.sequences.len());
                for link in 0..estimate.receivers * streams {
                    let (rx, stream) = (link / streams, link % streams);
                    for (at, (&h, q)) in
                        estimate.link(rx, stream).iter().zip(one.weights(rx, stream)).enumerate()
                    {
                        if (h - q).norm() > worst.0 {
                            worst = ((h - q).norm(), unit, link, at, h);
                        }
                    }
                }
            }
            let late =
                frame.sample as i64 - 400 - transmitter.composition().unwrap().lead_samples as i64;
            let is_exact = delivers(&transmitter, &frame) && late == 0 && worst.0 < 0.05;
            (!is_exact).then(|| format!("{late} samples late, worst {worst:?}"))
        });
        if outcome != Ok(None) {
            let s = transmitter.settings();
            let users: Vec<_> = s
                .users
                .iter()
                .map(|u| {
                    (
                        u.ru.unwrap().size.tones(),
                        u.ru.unwrap().index,
                        u.streams.unwrap(),
                        u.mcs.unwrap(),
                        u.coding.unwrap(),
                        u.dcm.unwrap(),
                    )
                })
                .collect();
            let options = (
                s.ltf,
                s.ltf_symbols,
                s.stbc,
                s.midamble_period,
                s.ltf_mask,
                s.beam_change,
                s.sig_b_mcs,
                s.sig_b_dcm,
            );
            failed.push(format!(
                "{n}: {outcome:?} {format:?} {} {options:?} {users:?}",
                s.bandwidth_hz / 1e6
            ));
        }
    }
    assert!(failed.is_empty(), "{} failed:\n{}", failed.len(), failed.join("\n"));
    assert!(midambles > 50, "{midambles}");
}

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
