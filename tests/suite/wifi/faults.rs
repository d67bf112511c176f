//! Signal fields and Trigger frames with random faults, whose checksums still hold.
//!
//! The codes are linear, so bits are flipped in a finished frame by negating the tones that the
//! code of the difference has ones on.

use pilotwave::coding::{Rate, bcc, bits, crc};
use pilotwave::dsp::Fft;
use pilotwave::phy::wifi::{HeFormat, RuSize};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::link::{several, user};
use super::*;

/// Flips `difference` in the BPSK symbols from `start` on, whose highest tone is `edge`.
fn flip(burst: &mut Burst, mhz: usize, start: usize, edge: i32, difference: &[u8]) {
    let tones: Vec<i32> = (-edge..=edge).filter(|tone| ![0, 7, 21].contains(&tone.abs())).collect();
    let (columns, body, mut coded) = (if edge == 26 { 16 } else { 13 }, mhz * 16 / 5, Vec::new());
    bcc::encode(difference, Rate::Half, &mut coded);
    for samples in burst.signal.channels_mut() {
        for (symbol, coded) in samples[start..].chunks_mut(4 * mhz).zip(coded.chunks(tones.len())) {
            let (prefix, bins) = symbol.split_at_mut(body / 4);
            Fft::forward(body).in_place(bins);
            for k in (0..coded.len()).filter(|&k| coded[k] == 1) {
                let tone = tones[tones.len() / columns * (k % columns) + k / columns];
                for centre in (32 - body as i32 / 2..body as i32 / 2).step_by(64) {
                    bins[(centre + tone).rem_euclid(body as i32) as usize] *= -1.0;
                }
            }
            bins.iter_mut().for_each(|bin| *bin /= body as f32);
            Fft::inverse(body).in_place(bins);
            prefix.copy_from_slice(&bins[body * 3 / 4..]);
        }
    }
}

/// A few flips in a block of `length` bits, with those of its CRC-4, and its tail.
fn faulty_block(random: &mut Random, length: usize) -> Vec<u8> {
    let mut block = vec![0; length];
    let plain = crc::crc8(&block);
    (0..random.random_range(1..4)).for_each(|_| block[random.random_range(0..length)] = 1);
    let check = crc::crc8(&block);
    block.extend((0..10).map(|bit| if bit < 4 { check[bit] ^ plain[bit] } else { 0 }));
    block
}

/// The same for the data field of a Trigger frame of `length` octets before its checksum.
fn faulty_trigger(random: &mut Random, length: usize) -> Vec<u8> {
    let (mut octets, mut difference) = (vec![0_u8; length], vec![0; 16 + 8 * (length + 4) + 6]);
    let plain = crc32fast::hash(&octets);
    for _ in 0..random.random_range(1..5) {
        octets[random.random_range(18..length)] ^= 1 << random.random_range(0..8);
    }
    octets.extend((crc32fast::hash(&octets) ^ plain).to_le_bytes());
    bits::unpack(&octets, &mut difference[16..][..8 * (length + 4)]);
    difference
}

/// Receives `count` faulty copies of a frame, and returns the reasons of the rejections and the
/// number of frames. The field that names its users has `blocks` of these lengths.
fn receive_faulty(
    settings: &HeSettings,
    blocks: &[usize],
    count: usize,
) -> (Vec<&'static str>, usize) {
    let (mut random, mut reasons, mut found) = (Random::seed_from_u64(3), Vec::new(), 0);
    let (sent, mhz) = (send(settings, 100).1, (settings.bandwidth_hz / 1e6) as usize);
    let trigger = HeTransmitter::new(settings).unwrap().trigger().map_or(0, <[u8]>::len);
    let start = |labels: &[&str]| {
        sent.fields
            .iter()
            .find(|field| labels.contains(&field.label))
            .map(|field| field.samples.start)
    };
    for _ in 0..count {
        let mut burst = sent.clone();
        match (random.random_bool(0.6), start(&["he-sig-b", "eht-sig"]), start(&["trigger"])) {
            (true, Some(start), _) => {
                let blocks = blocks.iter().flat_map(|&length| {
                    let block = faulty_block(&mut random, length);
                    if random.random_bool(0.5) { block } else { vec![0; block.len()] }
                });
                flip(&mut burst, mhz, start, 28, &blocks.collect::<Vec<_>>());
            }
            (true, _, Some(start)) => flip(
                &mut burst,
                mhz,
                start + 20 * mhz,
                26,
                &faulty_trigger(&mut random, trigger - 4),
            ),
            _ => {
                let start = start(&["he-sig-a", "u-sig"]).unwrap();
                flip(&mut burst, mhz, start, 28, &faulty_block(&mut random, 42));
            }
        }
        let (frames, funnel) = receive(&burst.signal, settings.bandwidth_hz);
        let own = frames.iter().filter(|frame| frame.format != "legacy").count();
        assert!(own > 0 || !funnel.rejections().is_empty());
        let mut rows = frames.iter().flat_map(|frame| frame.estimates.iter());
        assert!(rows.all(|row| row.estimate.h.iter().all(|h| h.is_finite())));
        found += own;
        reasons.extend(funnel.rejections().iter().map(|(why, _)| why.reason));
    }
    (reasons, found)
}

#[test]
fn faulty_he_fields_give_a_frame_or_a_named_rejection() {
    use HeFormat::{MultiUser, SingleUser, TriggerBased};
    let (mut reasons, mut frames_found) = (Vec::new(), 0);
    for (format, mhz) in
        [SingleUser, MultiUser, TriggerBased].into_iter().flat_map(|f| [(f, 20), (f, 40)])
    {
        let users = vec![user(RuSize::Tones106, 2, 1); if format == SingleUser { 0 } else { 2 }];
        let (more, found) = receive_faulty(&several(format, mhz, users), &[8, 42, 42], 250);
        reasons.extend(more);
        frames_found += found;
    }
    for reason in ["impossible_header", "bad_he_sig_b", "no_trigger"] {
        assert!(reasons.contains(&reason), "{reason}");
    }
    assert!(frames_found > 300 && !reasons.contains(&"bad_he_sig_a"), "{frames_found}");
}

#[test]
fn faulty_eht_fields_give_a_frame_or_a_named_rejection() {
    use HeFormat::{EhtMultiUser, EhtTriggerBased};
    let (mut reasons, mut frames_found) = (Vec::new(), 0);
    let shared = vec![user(RuSize::Tones242, 1, 1); 2];
    let cases: [(_, &[usize], _); 7] = [
        (several(EhtMultiUser, 20, Vec::new()), &[42], 200),
        (super::eht::eht(20, 2, 0, 0), &[16], 100),
        (several(EhtMultiUser, 20, shared.clone()), &[42, 22], 200),
        (several(EhtMultiUser, 40, shared.clone()), &[26, 44], 200),
        (several(EhtMultiUser, 160, shared.clone()), &[35, 18, 44], 100),
        (several(EhtTriggerBased, 20, shared.clone()), &[], 200),
        (several(EhtTriggerBased, 80, shared), &[], 60),
    ];
    for (settings, blocks, count) in cases {
        let (more, found) = receive_faulty(&settings, blocks, count);
        reasons.extend(more);
        frames_found += found;
    }
    for reason in ["impossible_header", "bad_eht_sig", "no_trigger", "later_generation"] {
        assert!(reasons.contains(&reason), "{reason}");
    }
    assert!(frames_found > 200 && !reasons.contains(&"bad_u_sig"), "{frames_found}");
}
