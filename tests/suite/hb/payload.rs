//! Payloads: their bits against a second reading, and their errors against theory.

use num_complex::Complex64;
use pilotwave::coding::{LdpcCode, Rate};
use pilotwave::experiment::{self, Options};
use pilotwave::phy::transmit_frame;

use super::reference::{BODY_S, Plan, value_at};
use super::{config, loop_back};
use crate::support::shared_json;

const RATES: [&str; 5] = ["1/2", "2/3", "5/6", "16/18", "20/21"];

/// The Gray level of `bits`, the most significant first.
fn level(bits: &[u8]) -> f64 {
    let gray = bits.iter().fold(0, |code, &bit| code << 1 | usize::from(bit));
    let rank = (0..1 << bits.len()).find(|rank| rank ^ (rank >> 1) == gray).unwrap();
    (2 * rank + 1) as f64 - f64::from(1 << bits.len())
}

fn point(bits: &[u8]) -> Complex64 {
    let (real, imaginary) = bits.split_at(bits.len().div_ceil(2));
    let power = |axis: &[u8]| (4f64.powi(axis.len() as i32) - 1.0) / 3.0;
    Complex64::new(level(real), level(imaginary)) / (power(real) + power(imaginary)).sqrt()
}

/// Asserts that a frame's data field is the second reading of its payload.
fn assert_as_read(
    keys: &str,
    code: &LdpcCode,
    dropped: &[[usize; 2]],
    bits: impl Fn(usize) -> usize,
) {
    let (config, mut psdu) = (config(&format!("payload_bytes=700 {keys}")), Vec::new());
    config.transmitter().test_payload(3, 0, &mut psdu);
    assert_eq!(psdu[696..], crc32fast::hash(&psdu[..696]).to_le_bytes());
    let mut register = 0x7F_FFFFu32;
    let mut scrambler = || {
        register = register << 1 | (register >> 22 ^ register >> 17) & 1;
        (register & 1) as u8
    };
    let (mut coded, k) = (Vec::new(), code.data_bits());
    for first in (0..5600).step_by(k) {
        let bit = |at: usize| psdu.get(at / 8).map_or(0, |octet| octet >> (at % 8) & 1);
        let mut word: Vec<u8> = (first..first + k).map(|at| bit(at) ^ scrambler()).collect();
        word.resize(code.length(), 0);
        code.encode(&mut word);
        let is_sent = |at: &usize| dropped.iter().all(|&[from, to]| !(from..to).contains(at));
        coded.extend((0..word.len()).filter(is_sent).map(|at| word[at]));
    }
    let before = |subcarrier: usize| (11..subcarrier).map(&bits).sum::<usize>();
    coded.resize_with(coded.len().next_multiple_of(before(256)), scrambler);

    let burst = transmit_frame(config.transmitter(), &psdu, 0);
    let field = burst.fields.iter().find(|field| field.label == "data").unwrap();
    let sent = &burst.signal.channel(0)[field.samples.clone()];
    assert_eq!(sent.len(), coded.len() / before(256) * 288, "{keys}");
    let plan = Plan { n: 256, comb: 1, symbols: 2, k: 4 };
    for (sent, coded) in sent.chunks(288).zip(coded.chunks(before(256))) {
        let mut symbol = [plan.symbol(BODY_S / 8.0, 0x1FFF, |i| f64::from(bits(i) > 0).into())];
        for i in (11..256).filter(|&i| bits(i) > 0) {
            symbol[0].values[i] *= point(&coded[before(i)..before(i + 1)]);
        }
        for (n, sample) in sent.iter().enumerate() {
            let read = value_at(&symbol, n as f64 / 50e6);
            assert!(
                (read - Complex64::new(sample.re.into(), sample.im.into())).norm() < 1e-5,
                "{keys}"
            );
        }
    }
}

#[test]
fn every_constellation_and_a_table_are_sent_as_read() {
    for bits in 1..=12 {
        assert_as_read(
            &format!("bits={bits}"),
            LdpcCode::hb(4320, Rate::Half).unwrap(),
            &[],
            |_| bits,
        );
    }
    let table = |i| [(200, 3), (100, 0), (20, 7), (0, 0)].into_iter().find(|s| i >= s.0).unwrap().1;
    let keys = "bits=20:7,100:0,200:3 block_size=960 fec_rate=2/3";
    assert_as_read(keys, LdpcCode::hb(960, Rate::TwoThirds).unwrap(), &[], table);
}

#[test]
#[ignore = "reads ../shared"]
fn punctured_words_are_sent_as_the_table_has_them() {
    let patterns = shared_json("tables/hb_ldpc.json")["puncturing"].take();
    assert_eq!(patterns.as_array().unwrap().len(), 4);
    for pattern in patterns.as_array().unwrap() {
        let code = LdpcCode::hb(pattern["k"].as_u64().unwrap() as usize, Rate::FiveSixths).unwrap();
        let dropped: Vec<[usize; 2]> = serde_json::from_value(pattern["drop"].clone()).unwrap();
        let keys =
            format!("block_size={} fec_rate={}", pattern["k"], pattern["rate"].as_str().unwrap());
        assert_as_read(&keys, code, &dropped, |_| 2);
    }
}

#[test]
fn every_code_corrects_errors_that_the_uncoded_payload_has() {
    let run =
        |keys: &str| loop_back(&format!("frames=3 payload_bytes=3000 channel.snr=9.5 {keys}"));
    assert!(run("fec_rate=none").bit_errors.errors > 30);
    for (rate, size) in RATES.iter().flat_map(|rate| [(rate, 960), (rate, 4320)]) {
        let outcome = run(&format!("fec_rate={rate} block_size={size}"));
        assert_eq!(outcome.payloads_right, Some(3), "{rate}, {size}");
        assert!((outcome.reception.evm_db.unwrap() + 9.7).abs() < 0.3);
    }
}

/// The exact bit error rate of a Gray rectangle, by integrating the noise over each decision.
fn theory(bits: usize, snr_db: f64) -> f64 {
    let axes = [bits.div_ceil(2), bits / 2];
    let power: f64 = axes.iter().map(|&axis| (4f64.powi(axis as i32) - 1.0) / 3.0).sum();
    let deviation = (power / 2.0 / 10f64.powf(snr_db / 10.0)).sqrt();
    let mut errors = 0.0;
    for (levels, sent) in
        axes.iter().flat_map(|&axis| (0..1 << axis).map(move |at| (1i32 << axis, at)))
    {
        for x in (-6000..6000).map(|step| (f64::from(step) + 0.5) / 1000.0) {
            let taken =
                ((f64::from(sent) + x * deviation / 2.0).round() as i32).clamp(0, levels - 1);
            let wrong = (sent ^ (sent >> 1) ^ taken ^ (taken >> 1)).count_ones();
            let share = (-x * x / 2.0).exp() / std::f64::consts::TAU.sqrt() / 1000.0;
            errors += f64::from(wrong) * share / f64::from(levels);
        }
    }
    errors / bits as f64
}

#[test]
fn uncoded_errors_lie_within_half_a_decibel_of_theory() {
    let cases = (1..=12).map(|bits| (bits, "", 1.0));
    let others =
        [(4, "signal=intensity", 1.0), (6, "channel.receivers=2 channel.sampling_offset=40", 2.0)];
    for (bits, keys, receivers) in cases.chain(others) {
        let snr_db = 2.5 + 3.0 * bits as f64 - 10.0 * f64::log10(receivers);
        let outcome = loop_back(&format!(
            "fec_rate=none bits={bits} payload_bytes=5000 frames=8 channel.snr={snr_db} {keys}"
        ));
        // The noise is spread over the masked subcarriers too.
        let point_db = snr_db + 10.0 * f64::log10(receivers * 256.0 / 245.0);
        let rate = outcome.bit_errors.rate();
        println!(
            "{bits} bits {keys} at {snr_db:.1} dB: {rate:.2e}, theory {:.2e}",
            theory(bits, point_db)
        );
        assert!(theory(bits, point_db + 0.2) < rate && rate < theory(bits, point_db - 0.5));
    }
}

#[test]
fn the_clock_is_followed_through_the_longest_frame() {
    // 2²⁴ samples, in which the clocks slip by more than two symbols.
    let longest = "payload_bytes=891540 bits=1 channel.snr=6 channel.sampling_offset=40";
    let dense =
        "payload_bytes=200000 bits=10 channel.snr=25 channel.sampling_offset=-40 signal=intensity";
    let unnoticed = "payload_bytes=100000 channel.snr=6 channel.sampling_offset=2";
    for keys in [longest, dense, unnoticed] {
        assert_eq!(loop_back(&format!("frames=1 {keys}")).payloads_right, Some(1), "{keys}");
    }
}

#[test]
fn a_table_from_a_measured_run_is_received_and_near_the_limit() {
    let folder = tempfile::tempdir().unwrap();
    let link = "ofe_grid.rows=2 ofe_grid.columns=2 channel.model=multipath channel.snr=22 \
                channel.delay_spread=40ns fec_rate=5/6";
    let mut options = Options::default();
    options.folder = Some(folder.path().into());
    experiment::loopback(&config(link), &options, &mut |_| ()).unwrap();
    let link = format!("{link} payload_bytes=10000");
    let loaded = format!("{link} margin=1 bits_from={}", folder.path().display());
    assert_eq!(loop_back(&loaded).payloads_right, Some(10));
    let samples = |keys: &str| config(keys).transmitter().frame_samples();
    assert!(samples(&loaded) < samples(&format!("{link} bits=6")));
    assert!(loop_back(&format!("{loaded} margin=-5")).payloads_right < Some(10));
}

#[test]
#[ignore = "slow: prints the table of docs/hb-phy.md"]
fn each_code_has_its_curve() {
    for (rate, size) in
        RATES.iter().zip([1.0, 3.0, 5.0, 6.0, 7.0]).flat_map(|r| [(r, 960), (r, 4320)])
    {
        let keys = format!(
            "bandwidth=200e6 frames=200 payload_bytes=540 fec_rate={} block_size={size}",
            rate.0
        );
        let lost = [0.0, 0.5, 1.0, 1.5, 2.0].map(|more| {
            loop_back(&format!("{keys} channel.snr={}", rate.1 + more)).reception.summary["frame_errors"].as_u64().unwrap()
        });
        println!("{} {size} from {} dB: {lost:?}", rate.0, rate.1);
        assert!(lost[4] < lost[0]);
    }
}
