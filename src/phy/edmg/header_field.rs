//! The header field, which is our own: a known symbol, and then the header on the same tones.
//!
//! The header is shortened from the code of rate 1/2, and repeated to fill the symbol in QPSK.

use super::data::WORD_BITS;
use super::header::{BITS, Header};
use crate::Complex;
use crate::coding::{Constellation, LdpcCode, LdpcDecoder, Scrambler};
use crate::dsp::{Fft, SignalView};
use crate::kernel::{self, powers::powers, samples::multiply_conj};
use crate::pilot::edmg::Bonding;

const DATA_BITS: usize = 336;
const SENT_BITS: usize = BITS + WORD_BITS - DATA_BITS;
/// The size of the mean soft bit, which leaves the decoder room both ways.
const MEAN_SOFT: f32 = 10.0;

fn code() -> &'static LdpcCode {
    LdpcCode::dmg(DATA_BITS).expect("802.11ad has rate 1/2")
}

/// The bit of the code word that is sent as bit `place` of the symbol.
fn word_bit(place: usize) -> usize {
    let sent = place % SENT_BITS;
    if sent < BITS { sent } else { sent - BITS + DATA_BITS }
}

fn qpsk(bits: &[u8]) -> Vec<Complex> {
    let mut points = vec![Complex::ZERO; bits.len() / 2];
    Constellation::wifi(2).map(bits, &mut points);
    points
}

/// The known symbol, on each tone. It is like none of the standard's training sequences.
pub fn known_values(bonding: Bonding) -> Vec<Complex> {
    let mut bits = vec![0; 2 * bonding.tones().count()];
    Scrambler::hb(0x5a_5a5a).apply_bits(&mut bits);
    qpsk(&bits)
}

/// The symbol that carries `header`, on each tone.
pub fn header_values(bonding: Bonding, header: Header) -> Vec<Complex> {
    let (mut word, known) = ([0; WORD_BITS], known_values(bonding));
    word[..BITS].copy_from_slice(&header.bits());
    code().encode(&mut word);
    let bits: Vec<u8> = (0..2 * known.len()).map(|place| word[word_bit(place)]).collect();
    qpsk(&bits).iter().zip(known).map(|(point, known)| point * known).collect()
}

/// The strongest path that a transform of the known symbol shows.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// Its power over the mean of all delays.
    pub height: f32,
    /// How many samples after the transform's start the symbol's body starts.
    pub delay: i64,
}

/// Finds the known symbol and decodes the header.
pub struct HeaderReader {
    bonding: Bonding,
    forward: Fft,
    inverse: Fft,
    /// The known symbol in each bin.
    known: Vec<Complex>,
    bins: Vec<Complex>,
    wiped: Vec<Complex>,
    powers: Vec<f32>,
    profile: Vec<f32>,
    /// For each tone, the header's symbol times the conjugate of the known one.
    points: Vec<Complex>,
    decoder: LdpcDecoder,
}

impl HeaderReader {
    pub fn new(bonding: Bonding) -> Self {
        let (body, zeros) = (bonding.body(), vec![Complex::ZERO; bonding.body()]);
        let mut known = zeros.clone();
        for (tone, value) in bonding.tones().zip(known_values(bonding)) {
            known[bonding.bin(tone)] = value;
        }
        Self {
            bonding,
            forward: Fft::forward(body),
            inverse: Fft::inverse(body),
            known,
            bins: zeros.clone(),
            wiped: zeros,
            powers: vec![0.0; body],
            profile: vec![0.0; body],
            points: vec![Complex::ZERO; bonding.tones().count()],
            decoder: LdpcDecoder::new(),
        }
    }

    /// Correlates one body's length of `samples` with the known symbol.
    pub fn peak(&mut self, samples: SignalView<'_>) -> Peak {
        let (level, body) = (kernel::level(), self.bonding.body());
        self.profile.fill(0.0);
        for samples in samples.channels() {
            self.forward.transform(&samples[..body], &mut self.bins);
            multiply_conj(level, &self.bins, &self.known, &mut self.wiped);
            self.inverse.in_place(&mut self.wiped);
            powers(level, &self.wiped, 1.0, &mut self.powers);
            self.profile.iter_mut().zip(&self.powers).for_each(|(sum, power)| *sum += power);
        }
        let (peak, bin) =
            self.profile.iter().zip(0..).fold((0.0, 0), |best, (&power, bin)| {
                if power > best.0 { (power, bin) } else { best }
            });
        let mean = self.profile.iter().sum::<f32>() / body as f32;
        // A transform sees the whole symbol from anywhere in its prefix: those delays are central.
        let earliest = (self.bonding.long_symbol().prefix as i64 - body as i64) / 2;
        Peak {
            height: peak / mean.max(f32::MIN_POSITIVE),
            delay: (bin - earliest).rem_euclid(body as i64) + earliest,
        }
    }

    /// Decodes the field in `samples`, which start in the prefix of the known symbol.
    pub fn read(&mut self, samples: SignalView<'_>) -> Header {
        let shape = self.bonding.long_symbol();
        self.points.fill(Complex::ZERO);
        for samples in samples.channels() {
            self.forward.transform(&samples[..shape.body], &mut self.wiped);
            self.forward.transform(&samples[shape.samples()..][..shape.body], &mut self.bins);
            for (point, tone) in self.points.iter_mut().zip(self.bonding.tones()) {
                let bin = self.bonding.bin(tone);
                *point += self.bins[bin] * self.wiped[bin].conj();
            }
        }
        let mut sums = [0.0; WORD_BITS];
        for (place, part) in self.points.iter().flat_map(|point| [point.re, point.im]).enumerate() {
            sums[word_bit(place)] += part;
        }
        let mean = sums.iter().map(|sum| sum.abs()).sum::<f32>() / SENT_BITS as f32;
        let mut soft = sums.map(|sum| (sum / mean * MEAN_SOFT).round() as i8);
        soft[BITS..DATA_BITS].fill(-i8::MAX);
        let mut bits = [0; BITS];
        self.decoder.decode(code(), &soft, 20, &mut bits);
        Header::from_bits(&bits)
    }
}
