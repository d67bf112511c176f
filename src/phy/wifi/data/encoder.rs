//! From a PSDU to the bins of its data symbols.

use super::tone_map::bin;
use super::{Codewords, Extent, SERVICE_BITS, ToneMap, User};
use crate::Complex;
use crate::coding::{Constellation, Scrambler, bcc, bits};
use crate::kernel::{self, samples::multiply};
use crate::phy::Field;

/// Codes and maps the PSDUs of one user, all of one length.
pub struct Encoder {
    user: User,
    extent: Extent,
    map: ToneMap,
    /// Pseudo-random bits for what the code leaves of the last symbol.
    filler: Vec<u8>,
    octets: Vec<u8>,
    data: Vec<u8>,
    word: Vec<u8>,
    coded: Vec<u8>,
    /// `[stream, place, bit]` of one symbol.
    labels: Vec<u8>,
    /// `[stream, place]` of one symbol.
    points: Vec<Complex>,
}

impl Encoder {
    pub fn new(user: User, extent: Extent) -> Self {
        let map = ToneMap::new(&user);
        let mut filler = vec![0; user.coded_bits_per_symbol()];
        // The longer of the two sequences: one that repeats often across tones makes peaks.
        Scrambler::eht(0x5a5).apply_bits(&mut filler);
        Self {
            labels: vec![0; map.gains.len() * user.modulation.bits_per_tone],
            points: vec![Complex::ZERO; map.gains.len()],
            data: vec![0; extent.data_bits],
            octets: Vec::new(),
            word: Vec::new(),
            coded: Vec::new(),
            user,
            extent,
            map,
            filler,
        }
    }

    /// Writes `psdu` on the user's tones of `field`, stream by stream on its chains.
    pub fn encode(&mut self, psdu: &[u8], scrambler_init: u8, field: &mut Field) {
        self.scramble(psdu, scrambler_init);
        match self.extent.codewords {
            Some(codewords) => self.encode_ldpc(codewords),
            None => bcc::encode(&self.data, self.user.modulation.rate, &mut self.coded),
        }
        let missing = self.extent.symbols * self.filler.len() - self.coded.len();
        self.coded.extend_from_slice(&self.filler[..missing]);
        for symbol in 0..self.extent.symbols {
            self.map_symbol(symbol, field);
        }
    }

    fn scramble(&mut self, psdu: &[u8], scrambler_init: u8) {
        self.octets.clear();
        self.octets.resize(SERVICE_BITS / 8, 0);
        self.octets.extend_from_slice(psdu);
        self.octets.resize(self.data.len().div_ceil(8), 0);
        Scrambler::wifi(scrambler_init.into()).apply_octets(&mut self.octets);
        bits::unpack(&self.octets, &mut self.data);
        self.data[self.extent.data_bits - self.user.coding.tail_bits()..].fill(0);
    }

    fn encode_ldpc(&mut self, codewords: Codewords) {
        let code = codewords.code();
        self.coded.clear();
        let mut rest = self.data.as_slice();
        for word in codewords.iter() {
            let (data, after) = rest.split_at(word.data);
            rest = after;
            self.word.clear();
            self.word.extend_from_slice(data);
            self.word.resize(code.length(), 0);
            code.encode(&mut self.word);

            let start = self.coded.len();
            self.coded.extend_from_slice(data);
            self.coded.extend_from_slice(&self.word[code.data_bits()..][..word.parity]);
            for again in start..start + word.repeated {
                self.coded.push(self.coded[again]);
            }
        }
    }

    fn map_symbol(&mut self, symbol: usize, field: &mut Field) {
        let (map, level, labels) = (&self.map, kernel::level(), self.labels.as_mut_slice());
        for (&slot, &bit) in map.slots.iter().zip(&self.coded[symbol * map.slots.len()..]) {
            labels[slot as usize] = bit;
        }
        Constellation::wifi(self.user.modulation.bits_per_tone).map(labels, &mut self.points);

        let rows = self.points.chunks_exact(map.places).zip(map.gains.chunks_exact(map.places));
        for (stream, (points, gains)) in rows.enumerate() {
            let symbol_bins = field.symbol_mut(stream, symbol);
            let body = symbol_bins.len();
            for (places, bins) in map.runs(body) {
                multiply(level, &points[places.clone()], &gains[places], &mut symbol_bins[bins]);
            }
            for (pilot, &tone) in self.user.unit.tones.pilots.iter().enumerate() {
                symbol_bins[bin(tone, body)] =
                    gains[map.place(tone)] * self.user.pilots.value(stream, symbol, pilot);
            }
        }
    }
}
