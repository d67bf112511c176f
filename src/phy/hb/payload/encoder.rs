//! From a payload's octets to the subcarriers of its symbols.

use super::{Mapping, Payload};
use crate::Complex;
use crate::coding::{Scrambler, bits};
use crate::phy::Grid;
use crate::phy::hb::format::Format;
use crate::phy::hb::precoder::{Mix, blend};

/// Starts the scrambler that stands in for other users' data.
const FILLER_SEED: u32 = 0x2B_5C71;

#[derive(Clone, Debug)]
pub struct Encoder {
    format: Format,
    payload: Payload,
    mapping: Mapping,
    octets: Vec<u8>,
    word: Vec<u8>,
    coded: Vec<u8>,
    /// `[stream, tone]`.
    points: Vec<Complex>,
    /// Empty if all front ends send alike.
    mix: Mix,
    mixed: Vec<Complex>,
    /// The bits of one symbol of another stream.
    filler: Vec<u8>,
}

impl Encoder {
    pub fn new(format: Format, payload: Payload, mix: Mix) -> Self {
        let streams = mix.iter().flatten().map(|(stream, _)| stream + 1).max().unwrap_or(1);
        let mapping = Mapping::new(format, &payload.allocation);
        Self {
            format,
            octets: Vec::new(),
            word: vec![0; payload.code.word_bits()],
            coded: Vec::new(),
            points: vec![Complex::ZERO; streams * mapping.factors.len()],
            mix,
            mixed: vec![Complex::ZERO; mapping.factors.len()],
            filler: vec![0; mapping.symbol_bits],
            payload,
            mapping,
        }
    }

    /// Adds the field that carries `psdu` to `grid`.
    pub fn add_field(&mut self, psdu: &[u8], grid: &mut Grid) {
        assert!(psdu.len() <= self.payload.bytes, "the payload is longer than the PSDU");
        self.encode(psdu);
        let shape = self.format.sent_shape(self.payload.shape);
        let field = grid.add_symbols("data", shape, self.payload.symbols(), self.mix.len().max(1));
        let (factors, mut random) = (&self.mapping.factors, Scrambler::hb(FILLER_SEED));
        for (symbol, bits) in self.coded.chunks(self.mapping.symbol_bits).enumerate() {
            self.mapping.map(bits, &mut self.points);
            for points in self.points.chunks_mut(factors.len()).skip(1) {
                self.filler.fill(0);
                random.apply_bits(&mut self.filler);
                self.mapping.map(&self.filler, points);
            }
            for channel in 0..field.chains {
                let points = self.mix.get(channel).map_or(&self.points, |parts| {
                    blend(parts, &self.points, &mut self.mixed);
                    &self.mixed
                });
                let values = points.iter().zip(factors).map(|(p, f)| p * f);
                self.format.place(values, field.symbol_mut(channel, symbol));
            }
        }
    }

    fn encode(&mut self, psdu: &[u8]) {
        let (code, mut scrambler) = (self.payload.code, self.payload.scrambler());
        self.octets.clear();
        self.octets.extend_from_slice(psdu);
        self.octets.resize(self.payload.words() * code.block_bits / 8, 0);
        scrambler.apply_octets(&mut self.octets);
        self.coded.clear();
        for block in self.octets.chunks(code.block_bits / 8) {
            bits::unpack(block, &mut self.word[..code.block_bits]);
            code.encode(&mut self.word, &mut self.coded);
        }
        let end = self.coded.len();
        self.coded.resize(end.next_multiple_of(self.mapping.symbol_bits), 0);
        scrambler.apply_bits(&mut self.coded[end..]);
    }
}
