//! Every unit and every puncturing, sent and received.

use pilotwave::phy::Value;
use pilotwave::phy::wifi::{Coding, HeFormat, HeUser};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::*;

const MCS: [u8; 15] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 15];

/// Makes a random change, unless the transmitter refuses it.
fn vary(random: &mut Random, settings: &mut HeSettings, most_streams: usize) {
    let (mut next, pick) = (settings.clone(), random.random_range(0..840_usize));
    let user = &mut next.users[random.random_range(0..settings.users.len())];
    match random.random_range(0..10) {
        0..3 => user.mcs = Some(MCS[pick % 15]),
        3 => user.coding = Some([Coding::Bcc, Coding::Ldpc][pick % 2]),
        4 => user.streams = Some(pick % most_streams + 1),
        5 => user.payload_bytes = Some(9 + pick),
        6 => {
            (next.ltf, next.guard_s) =
                (MODES[pick % 4].0, Some(0.8e-6 * f64::from(1 << (pick % 3))))
        }
        7 => next.ltf_symbols = Some(pick % 3 * 2),
        8 => next.eht_sig_mcs = Some([0, 1, 3, 15][pick % 4]),
        _ => next.nominal_padding_s = [0.0, 8e-6, 16e-6, 20e-6][pick % 4],
    }
    if HeTransmitter::new(&next).is_ok() {
        *settings = next;
    }
}

/// What is wrong with the frame after a channel with a carrier offset, if anything is.
fn fault(settings: &HeSettings, seed: u64) -> Option<String> {
    let transmitter = HeTransmitter::new(settings).unwrap();
    let (sent, plans) = (transmitter.settings(), &transmitter.composition().unwrap().soundings);
    let streams = plans.iter().map(|one| one.plan.sequences.len()).max().unwrap();
    let mut link = Link::new(settings, streams + 1, seed, 65.0);
    link.impairments.cfo_hz = 40e3;
    let outcome = link.frame().map(|frame| {
        let described = |(one, found): (&HeUser, &pilotwave::phy::FrameUser)| {
            let numbers =
                ["id", "ru_index", "mcs"].map(|key| number(found.fields.get(key)) as usize);
            found.fields.get("ru") == Some(Value::Word(one.ru.unwrap().size.name()))
                && numbers
                    == [one.id.unwrap().into(), one.ru.unwrap().index, one.mcs.unwrap().into()]
        };
        let punctured = frame.header.get("punctured").unwrap_or(u32::from(sent.punctured).into());
        [
            delivers(&transmitter, &frame),
            sent.users.iter().zip(&*frame.users).all(described),
            punctured == u32::from(sent.punctured).into(),
        ]
    });
    let users: Vec<_> = sent
        .users
        .iter()
        .take(4)
        .map(|u| (u.ru.unwrap(), u.streams.unwrap(), u.mcs.unwrap()))
        .collect();
    let frame = (
        sent.format,
        sent.bandwidth_hz / 1e6,
        sent.punctured,
        sent.ltf,
        sent.guard_s,
        sent.eht_sig_mcs,
    );
    (outcome != Ok([true; 3])).then(|| format!("{seed}: {outcome:?} {frame:?} {users:?}"))
}

/// As few frames as hold every unit of `size`, with at most `most` users in each.
fn frames_of(format: HeFormat, mhz: usize, size: RuSize, most: usize) -> Vec<HeSettings> {
    let mut frames: Vec<HeSettings> = Vec::new();
    let is_valid = |settings: &HeSettings| HeTransmitter::new(settings).is_ok();
    for index in 1..=mhz / 2 {
        let mut alone = on_unit(mhz, size, index, &[1]);
        alone.format = format;
        if !is_valid(&alone) {
            continue;
        }
        // Units that are no multiple ones never overlap.
        let joins = |frame: &&mut HeSettings| {
            let mut joined = (**frame).clone();
            joined.users.push(alone.users[0]);
            joined.users.len() <= most && (!size.name().contains(['+', '3']) || is_valid(&joined))
        };
        match frames.iter_mut().find(joins) {
            Some(frame) => frame.users.push(alone.users[0]),
            None => frames.push(alone),
        }
    }
    frames
}

fn assert_none(failed: &[String]) {
    assert!(failed.is_empty(), "{} failed:\n{}", failed.len(), failed.join("\n"));
}

#[test]
fn every_unit_and_multiple_unit_loops_back_in_both_directions() {
    let (mut random, mut failed, mut units) = (Random::seed_from_u64(1), Vec::new(), [0; 2]);
    for (mhz, size) in
        [20, 40, 80, 160, 320].into_iter().flat_map(|mhz| RuSize::ALL.map(|size| (mhz, size)))
    {
        for (at, (format, most)) in
            [(EhtMultiUser, 144), (EhtTriggerBased, 18)].into_iter().enumerate()
        {
            // Each uplink station takes a chain, so the widest band has only its own sizes.
            if format == EhtTriggerBased && mhz == 320 && size.tones() < 242 {
                continue;
            }
            for mut settings in frames_of(format, mhz, size, most) {
                (0..6).for_each(|_| vary(&mut random, &mut settings, 2));
                units[at] += settings.users.len();
                failed.extend(fault(&settings, random.random_range(0..1000)));
            }
        }
    }
    assert_none(&failed);
    assert_eq!(units, [693, 693 - 288]);
}

#[test]
fn every_puncturing_loops_back_for_one_user_and_for_several() {
    let (mut random, mut failed, mut patterns) = (Random::seed_from_u64(2), Vec::new(), 0);
    let pairs = |mask: u16| (0..8).map(|bit| (mask >> bit & 1) * (3 << (2 * bit))).sum();
    for (mhz, punctured) in (0..256).flat_map(|mask| [(80, mask), (160, mask), (320, pairs(mask))])
    {
        let mut settings = several(EhtMultiUser, mhz, vec![HeUser::default(); 1 + patterns % 3]);
        settings.punctured = punctured;
        if HeTransmitter::new(&settings).is_ok() {
            (0..6).for_each(|_| vary(&mut random, &mut settings, 2));
            failed.extend(fault(&settings, patterns as u64));
            patterns += 1;
        }
    }
    assert_eq!(patterns, 5 + 13 + 25);

    const OFDMA: [u16; 9] = [0, 1, 2, 4, 8, 3, 6, 12, 15];
    for (blocks, first) in
        [1, 2, 4].into_iter().flat_map(|blocks| (0..8).map(move |first| (blocks, first)))
    {
        let punctured: u16 =
            (0..blocks).map(|block| OFDMA[(first + 4 * block) % 9] << (4 * block)).sum();
        let sent = (0..4 * blocks).filter(|at| punctured >> at & 1 == 0);
        let users = sent.map(|at| {
            if at % 2 == 0 { user(Tones242, at + 1, 1) } else { user(Tones52, 4 * at + 2, 1) }
        });
        let mut settings = several(
            [EhtMultiUser, EhtTriggerBased][usize::from(blocks == 2 && first % 2 == 1)],
            80 * blocks,
            users.collect(),
        );
        settings.punctured = punctured;
        (0..4).for_each(|_| vary(&mut random, &mut settings, 2));
        failed.extend(fault(&settings, first as u64));
    }
    assert_none(&failed);
}

#[test]
fn every_mcs_stream_count_and_division_of_streams_loops_back() {
    let mut failed = Vec::new();
    for n in 0..30 {
        let (mcs, mhz) = (MCS[n % 15], 20 << ((n % 5 + n / 5) % 5));
        let streams = if mcs == 15 {
            1
        } else if mhz > 80 {
            n % 3 + 1
        } else {
            n % 8 + 1
        };
        failed.extend(fault(&eht(mhz, streams, mcs, 300 + 97 * n), n as u64));
    }
    let divisions: [&[usize]; 6] =
        [&[8], &[4, 4], &[1, 3, 2], &[2, 2, 2, 2], &[2, 1, 1, 1, 2], &[1; 8]];
    for (n, streams) in divisions.into_iter().enumerate() {
        for (mhz, size) in [(20, Tones242), (40, Tones484), (80, Tones484And242)] {
            let mut settings = on_unit(mhz, size, 1, streams);
            failed.extend(fault(&settings, n as u64));
            settings.format = EhtTriggerBased;
            if n > 0 && mhz == 20 {
                (settings.ltf, settings.guard_s) = (MODES[n % 4].0, None);
                failed.extend(fault(&settings, n as u64));
            }
        }
    }
    assert_none(&failed);
}
