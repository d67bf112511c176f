//! The decoders, in memory, on BPSK in white noise.

use std::path::Path;

use pilotwave::Complex;
use pilotwave::coding::{Ending, LdpcCode, LdpcDecoder, Rate, SOFT_PER_NAT, Viterbi, bcc};
use pilotwave::dsp::Noise;
use pilotwave::units::power_from_db;

use crate::measure::in_memory;
use crate::peer::Peers;
use crate::table::Row;

const VITERBI_FRAMES: u64 = 2000;
const LDPC_WORDS: u64 = 10_000;
const LDPC_ITERATIONS: usize = 20;

fn gaussian(seed: u64, stream: u64, len: usize) -> impl Iterator<Item = f32> {
    let mut values = vec![Complex::ZERO; len];
    Noise::new(seed, stream).add(0, 2.0, &mut values);
    values.into_iter().map(|value| value.re)
}

fn random_bits(seed: u64, len: usize) -> Vec<u8> {
    gaussian(seed, 0, len).map(|value| u8::from(value > 0.0)).collect()
}

fn soft_bits(seed: u64, coded: &[u8], rate: f64, eb_n0_db: f64) -> Vec<i8> {
    let variance = (0.5 / (rate * power_from_db(eb_n0_db))) as f32;
    let received = coded.iter().zip(gaussian(seed, 1, coded.len()));
    let received =
        received.map(|(&bit, noise)| 2.0 * f32::from(bit) - 1.0 + noise * variance.sqrt());
    received
        .map(|value| (2.0 * value / variance * SOFT_PER_NAT).round().clamp(-127.0, 127.0) as i8)
        .collect()
}

/// Data bits, and the soft bits that they arrive as.
type Word = (Vec<u8>, Vec<i8>);

/// The rate in Mbit/s, and the number of words that come out right.
fn decode_all(words: &[Word], mut decode: impl FnMut(&[i8], &mut [u8])) -> (f64, usize) {
    let len = words[0].0.len();
    let mut decoded = vec![0; words.len() * len];
    let cpu_s = in_memory(|| {
        words.iter().zip(decoded.chunks_mut(len)).for_each(|((_, soft), bits)| decode(soft, bits));
    });
    let right = words.iter().zip(decoded.chunks(len)).filter(|((sent, _), bits)| sent == bits);
    (decoded.len() as f64 / 1e6 / cpu_s, right.count())
}

fn viterbi() -> (f64, usize) {
    let word = |seed| {
        let (mut bits, mut coded) = (random_bits(seed, 8000), Vec::new());
        bits.extend([0; 6]);
        bcc::encode(&bits, Rate::Half, &mut coded);
        (bits, soft_bits(seed, &coded, 0.5, 5.0))
    };
    let (words, mut decoder) = ((0..VITERBI_FRAMES).map(word).collect::<Vec<_>>(), Viterbi::new());
    decode_all(&words, |soft, bits| decoder.decode(soft, Rate::Half, Ending::ZeroTail, bits))
}

fn ldpc(words: u64, eb_n0_db: f64) -> (f64, usize) {
    let code = LdpcCode::wifi(1944, Rate::FiveSixths).expect("a code of 802.11");
    let word = |seed| {
        let mut word = random_bits(seed, code.length());
        code.encode(&mut word);
        (word[..code.data_bits()].to_vec(), soft_bits(seed, &word, 5.0 / 6.0, eb_n0_db))
    };
    let (words, mut decoder) = ((0..words).map(word).collect::<Vec<_>>(), LdpcDecoder::new());
    decode_all(&words, |soft, bits| _ = decoder.decode(code, soft, LDPC_ITERATIONS, bits))
}

pub fn decoders(_: &Path) -> Vec<Row> {
    let peers = Peers::run(&["viterbi", &VITERBI_FRAMES.to_string()]);
    let figure = |key| peers.figure("gnuradio-cc-decoder", "viterbi", key);
    let beside = |row: Row| row.beside("GNU Radio `cc_decoder`", figure("mbit_per_cpu_s"));

    let (viterbi_rate, right) = viterbi();
    let errors = |right: f64| VITERBI_FRAMES as f64 - right;
    let work = format!(
        "Viterbi at Eb/N0 5 dB: {} bad frames, to the peer's {}",
        errors(right as f64),
        errors(figure("ok"))
    );

    let mut levels_db = (50..100).map(|step| f64::from(step) * 0.05);
    let threshold_db = levels_db.find(|&db| ldpc(500, db).1 >= 450).expect("10% word errors");
    let (ldpc_rate, _) = ldpc(LDPC_WORDS, threshold_db + 1.0);
    let ldpc_work =
        format!("LDPC, 1,944 bits, rate 5/6, 1 dB above 10% word errors ({threshold_db:.2} dB)");
    vec![
        beside(Row::new(work, viterbi_rate, "Mbit/s")).goal(4.0),
        beside(Row::new(ldpc_work, ldpc_rate, "Mbit/s")).goal(8.0),
    ]
}
