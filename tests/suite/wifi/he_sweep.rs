//! Random HE frames of every format, with their options.

use pilotwave::phy::wifi::{Coding, HeFormat, HeUser, LtfMask};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::link::*;
use super::*;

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
