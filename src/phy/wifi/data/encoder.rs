//! From a PSDU to the bins of its data symbols.

use std::ops::Range;

use super::tone_map::{HAND, Hand};
use super::unit::bin;
use super::{Codewords, Extent, ToneMap, User};
use crate::Complex;
use crate::coding::{Scrambler, bcc, bits};
use crate::kernel::{self, samples::multiply};
use crate::phy::Field;

/// Codes and maps the PSDUs of one user, all of one length.
pub struct Encoder {
    /// The second octet of SERVICE, where 802.11ac has the CRC of VHT-SIG-B.
    pub service: u8,
    user: User,
    extent: Extent,
    map: ToneMap,
    /// `[space-time stream, place]`: the amplitude and the phasors.
    gains: Vec<Complex>,
    octets: Vec<u8>,
    /// The scrambled bits.
    data: Vec<u8>,
    /// A code word, or the input of one of several BCC encoders.
    word: Vec<u8>,
    /// The output of one encoder.
    output: Vec<u8>,
    /// `[symbol, bit]`. What the code leaves of it is pseudo-random.
    coded: Vec<u8>,
    hand: Hand,
    /// `[stream, place]` of one symbol, and with STBC of the other in its pair.
    points: [Vec<Complex>; 2],
    row: Vec<Complex>,
}

impl Encoder {
    pub fn new(user: User, extent: Extent) -> Self {
        let mut coded = vec![0; extent.symbols * user.coded_bits_per_symbol()];
        // The longer of the two sequences: one that repeats often across tones makes peaks.
        Scrambler::eht(0x5a5).apply_bits(&mut coded);
        let streams = user.first_stream..user.first_stream + user.space_time_streams();
        let phasors = streams.flat_map(|stream| user.unit.phasors(stream));
        Self {
            service: 0,
            map: ToneMap::new(&user),
            gains: phasors.map(|phasor| phasor * user.amplitude).collect(),
            octets: Vec::new(),
            data: vec![0; padded_bits(&user, &extent)],
            word: Vec::new(),
            output: Vec::new(),
            coded,
            hand: Hand::default(),
            points: [(); 2].map(|()| vec![Complex::ZERO; user.streams * user.unit.places]),
            row: vec![Complex::ZERO; user.unit.places],
            user,
            extent,
        }
    }

    /// Writes `psdu` on the user's tones of `field`, each space-time stream on the chain of its
    /// number.
    pub fn encode(&mut self, psdu: &[u8], scrambler_init: u16, field: &mut Field) {
        self.load(psdu, scrambler_init);
        self.write(0..self.extent.symbols, field, self.user.first_stream);
    }

    /// Scrambles and encodes `psdu`, for [`write`](Self::write).
    pub fn load(&mut self, psdu: &[u8], scrambler_init: u16) {
        self.scramble(psdu, scrambler_init);
        self.code();
    }

    /// Loads what a receiver found: the scrambled `bits`, and the signs of `soft` as the padding.
    pub(super) fn reload(&mut self, bits: &[u8], soft: &[i8]) {
        self.data[..bits.len()].copy_from_slice(bits);
        self.coded.iter_mut().zip(soft).for_each(|(bit, soft)| *bit = u8::from(*soft > 0));
        self.code();
    }

    pub(super) fn serves(&self, user: &User, extent: &Extent) -> bool {
        (&self.user, &self.extent) == (user, extent)
    }

    fn code(&mut self) {
        for encoder in 0..self.user.coded_streams() {
            match self.extent.codewords {
                Some(codewords) => self.encode_ldpc(codewords),
                None => self.encode_bcc(encoder),
            }
            let mut rest = self.output.as_slice();
            for run in self.extent.runs(&self.user, encoder) {
                let (bits, after) = rest.split_at(run.len().min(rest.len()));
                self.coded[run][..bits.len()].copy_from_slice(bits);
                rest = after;
            }
        }
    }

    /// Writes `symbols` of the loaded PSDU from the start of `field`, on the chains from
    /// `first_chain` on.
    pub fn write(&mut self, symbols: Range<usize>, field: &mut Field, first_chain: usize) {
        for symbol in symbols.clone() {
            if symbol == symbols.start || symbol.is_multiple_of(HAND) {
                let first = symbol / HAND * HAND * self.map.slots.len();
                self.map.deal(&self.coded[first..], &mut self.hand);
            }
            self.make_points(symbol);
            for stream in 0..self.user.streams {
                let (plain, added) = self.user.carriers(stream);
                for (which, carrier) in [(0, Some(plain)), (1, added)] {
                    let Some(carrier) = carrier else { continue };
                    let bins = field.symbol_mut(first_chain + carrier, symbol - symbols.start);
                    self.place((which, stream), carrier, symbol, bins);
                }
            }
        }
    }

    fn scramble(&mut self, psdu: &[u8], scrambler_init: u16) {
        self.octets.clear();
        self.octets.extend([0, self.service]);
        self.octets.extend_from_slice(psdu);
        self.octets.resize(self.data.len().div_ceil(8), 0);
        self.user.scrambler(scrambler_init).apply_octets(&mut self.octets);
        bits::unpack(&self.octets, &mut self.data);
        self.data[self.extent.data_bits - self.user.tail_bits()..self.extent.data_bits].fill(0);
    }

    fn encode_bcc(&mut self, encoder: usize) {
        let mut input = self.data.as_slice();
        if self.user.encoders > 1 {
            self.word.clear();
            self.word.extend(input[encoder..].iter().step_by(self.user.encoders));
            input = &self.word;
        }
        bcc::encode(input, self.user.modulation.rate, &mut self.output);
    }

    fn encode_ldpc(&mut self, codewords: Codewords) {
        let code = codewords.code();
        self.output.clear();
        let mut rest = self.data.as_slice();
        for word in codewords.iter() {
            let (data, after) = rest.split_at(word.data);
            rest = after;
            self.word.clear();
            self.word.extend_from_slice(data);
            self.word.resize(code.length(), 0);
            code.encode(&mut self.word);

            let start = self.output.len();
            self.output.extend_from_slice(data);
            self.output.extend_from_slice(&self.word[code.data_bits()..][..word.parity]);
            for again in start..start + word.repeated {
                self.output.push(self.output[again]);
            }
        }
    }

    fn make_points(&mut self, symbol: usize) {
        let [own, other] = &mut self.points;
        self.map.play(&self.hand, symbol % HAND, own);
        if self.user.stbc > 0 {
            // Beside d0 and d1, the added stream sends -conj d1 and conj d0.
            self.map.play(&self.hand, (symbol ^ 1) % HAND, other);
            let sign = if symbol.is_multiple_of(2) { -1.0 } else { 1.0 };
            other.iter_mut().for_each(|point| *point = point.conj() * sign);
        }
    }

    /// Writes a stream's row of one of `points`, and the pilots, as the user's `carrier`-th
    /// space-time stream.
    fn place(
        &mut self,
        (which, stream): (usize, usize),
        carrier: usize,
        symbol: usize,
        bins: &mut [Complex],
    ) {
        let (unit, body) = (self.user.unit, bins.len());
        let gains = &self.gains[carrier * unit.places..][..unit.places];
        let points = &self.points[which][stream * unit.places..][..unit.places];
        multiply(kernel::level(), points, gains, &mut self.row);
        for (places, run) in unit.runs(body) {
            bins[run].copy_from_slice(&self.row[places]);
        }
        for (pilot, &tone) in unit.tones.pilots.iter().enumerate() {
            let value = unit.pilot(self.user.pilots, carrier, symbol, pilot);
            bins[bin(tone, body)] = gains[unit.place(tone)] * value;
        }
    }
}

/// The bits that are encoded: in 802.11a and n, padding follows BCC's tail.
fn padded_bits(user: &User, extent: &Extent) -> usize {
    let (numerator, denominator) = user.modulation.rate.fraction();
    let room = extent.runs(user, 0).map(|run| run.len()).sum::<usize>() * user.encoders;
    let padded = if extent.codewords.is_none() { room * numerator / denominator } else { 0 };
    padded.max(extent.data_bits)
}
