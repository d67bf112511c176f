//! HB, PM and EDMG frames whose headers say anything, with checksums that hold.

use std::ops::Range;

use pilotwave::Complex;
use pilotwave::coding::{
    Constellation, LdpcCode, Rate, ReedSolomon, Scrambler, bits, crc, line_code,
};
use pilotwave::dsp::Fft;
use pilotwave::phy::{Window, transmit_frame};
use proptest::collection::vec;

use super::*;
use crate::faults::bench::{EDMG, HB, NOISE_POWER, PM, config, with_noise};

/// What differs between the PHYs.
struct Header {
    keys: &'static str,
    /// The bits under the checksum, and how many of them a candidate packs into a word.
    bits: (usize, usize),
    /// The fields that decide a frame's shape lie here, and are changed most often.
    busy: Range<usize>,
    /// Turns the field that carries the first bits into the one that carries the second.
    rewrite: fn(&mut [Complex], &[u8], &[u8]),
}

fn fuzz_header(cases: u32, header: Header) -> Outcomes {
    let (config, mut payload) = (config(header.keys), Vec::new());
    let transmitter = config.transmitter();
    transmitter.test_payload(1, 0, &mut payload);
    let mut burst = transmit_frame(transmitter, &payload, 500);
    burst.add_silence(3 * transmitter.frame_samples());
    let field = burst.fields.iter().find(|field| field.label == "header").unwrap().samples.clone();
    let receiver = config.receiver().receiver(transmitter.stream(), false).unwrap();

    let (mut found, (length, word)) = (Vec::new(), header.bits);
    let window = Window { samples: burst.signal.view(), first_sample: 0, is_last: true };
    receiver.correlator().search(window, &mut found, &mut Funnel::default());
    let bit = |at: usize| (found[0].header[at / word] >> (at % word) & 1) as u8;
    let sent: Vec<u8> = (0..length).map(bit).collect();

    let (mut outcomes, noisy) =
        (Outcomes::default(), with_noise(burst.signal.clone(), NOISE_POWER));
    let flips = prop_oneof![4 => vec(header.busy, 1..6), 1 => vec(0..length, 1..length)];
    fuzz(cases, flips, |flips| {
        let (mut signal, mut changed) = (noisy.clone(), sent.clone());
        flips.iter().for_each(|&at| changed[at] ^= 1);
        let samples = &mut signal.channel_mut(0)[field.clone()];
        samples.copy_from_slice(&burst.signal.channel(0)[field.clone()]);
        (header.rewrite)(samples, &sent, &changed);
        outcomes.receive(&*receiver, &signal);
    });
    outcomes
}

/// Replaces the points `old` by `new` on the tones of the last symbol, whose body has `size`.
fn replace_points(
    field: &mut [Complex],
    size: usize,
    prefix: usize,
    [old, new]: [Vec<Complex>; 2],
) {
    let start = field.len() - size - prefix;
    let (head, bins) = field[start..].split_at_mut(prefix);
    Fft::forward(size).in_place(bins);
    let strongest = bins.iter().map(|bin| bin.norm()).fold(0.0, f32::max);
    let (positive, negative) = bins.split_at_mut(size / 2);
    let used = negative.iter_mut().chain(positive).filter(|bin| bin.norm() > strongest / 2.0);
    for ((bin, old), new) in used.zip(old).zip(new) {
        *bin *= new / old / size as f32;
    }
    Fft::inverse(size).in_place(bins);
    head.copy_from_slice(&bins[size - prefix..]);
}

fn points(constellation: &Constellation, bit: impl Fn(usize) -> u8) -> Vec<Complex> {
    let mut points = vec![Complex::ZERO; 512];
    constellation.map(&(0..1024).map(bit).collect::<Vec<u8>>(), &mut points);
    points
}

#[test]
fn hb() {
    fn symbol(header: &[u8]) -> Vec<Complex> {
        let mut word = [header, &crc::crc16(header), &[0; 168]].concat();
        Scrambler::hb(0x2A_AAAA).apply_bits(&mut word[..168]);
        LdpcCode::hb(168, Rate::Half).unwrap().encode(&mut word);
        points(Constellation::hb(2), |at| word[(at + 2 * (at / 336)) % 336])
    }
    let rewrite = |field: &mut [Complex], old: &[u8], new: &[u8]| {
        replace_points(field, 256, 64, [old, new].map(symbol));
    };
    fuzz_header(300, Header { keys: HB, bits: (152, 56), busy: 8..110, rewrite })
        .assert_reached(&["hb", "reserved_pilot_plan", "bad_checksum", "cut_off"], &["bad_header"]);
}

#[test]
fn edmg() {
    fn symbol(header: &[u8]) -> Vec<Complex> {
        let mut word = [header, &crc::crc16(header).map(|bit| bit ^ 1), &[0; 544]].concat();
        LdpcCode::dmg(336).unwrap().encode(&mut word);
        word.drain(128..336);
        points(Constellation::wifi(2), |at| word[at % word.len()])
    }
    let rewrite = |field: &mut [Complex], old: &[u8], new: &[u8]| {
        // The streams stand a second time, as the number of chains.
        let mut new = new.to_vec();
        new.copy_within(38..41, 98);
        replace_points(field, 512, field.len() / 2 - 512, [old, &new[..]].map(symbol));
    };
    fuzz_header(300, Header { keys: EDMG, bits: (112, 64), busy: 16..46, rewrite }).assert_reached(
        &["edmg", "unsupported_header", "bad_checksum", "cut_off"],
        &["bad_header"],
    );
}

#[test]
fn pm() {
    fn chips(header: &[u8]) -> Vec<u8> {
        let (mut octets, mut line) = ([0; 24], line_code::Encoder::default());
        bits::pack(&[header, &crc::crc16(header)].concat(), &mut octets);
        let mut groups: Vec<u16> = octets.iter().map(|&octet| line.encode(octet)).collect();
        groups.resize(36, 0);
        ReedSolomon::new(12).encode(&mut groups);
        let parity = groups.drain(24..).fold(0, |all, group| all << 10 | u128::from(group));
        groups.extend(parity.to_be_bytes()[1..].iter().map(|&octet| line.encode(octet)));
        let bits =
            groups.iter().flat_map(|group| (0..10).rev().map(move |at| (group >> at & 1) as u8));
        let bits: Vec<u8> = bits.chain([1, 0].into_iter().cycle()).take(7 * 64).collect();
        bits.chunks(64).flat_map(|block| [&block[48..], block].concat()).collect()
    }
    let rewrite = |field: &mut [Complex], old: &[u8], new: &[u8]| {
        let (old, new) = (chips(old), chips(new));
        let held = field.len() / old.len();
        for (at, sample) in field.iter_mut().enumerate() {
            *sample *= if old[at / held] == new[at / held] { 1.0 } else { -1.0 };
        }
    };
    fuzz_header(200, Header { keys: PM, bits: (176, 64), busy: 0..41, rewrite })
        .assert_reached(&["pm", "unknown_format", "bad_checksum", "cut_off"], &["bad_header"]);
}
