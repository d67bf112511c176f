//! From a payload's octets to the subcarriers of its symbols.

use super::{Mapping, Payload};
use crate::Complex;
use crate::coding::bits;
use crate::phy::Grid;
use crate::phy::hb::format::Format;

#[derive(Clone, Debug)]
pub struct Encoder {
    format: Format,
    payload: Payload,
    mapping: Mapping,
    octets: Vec<u8>,
    word: Vec<u8>,
    coded: Vec<u8>,
    points: Vec<Complex>,
}

impl Encoder {
    pub fn new(format: Format, payload: Payload) -> Self {
        let mapping = Mapping::new(format, &payload.allocation);
        Self {
            format,
            octets: Vec::new(),
            word: vec![0; payload.code.word_bits()],
            coded: Vec::new(),
            points: vec![Complex::ZERO; mapping.factors.len()],
            payload,
            mapping,
        }
    }

    /// Adds the field that carries `psdu` to `grid`.
    pub fn add_field(&mut self, psdu: &[u8], grid: &mut Grid) {
        assert!(psdu.len() <= self.payload.bytes, "the payload is longer than the PSDU");
        self.encode(psdu);
        let shape = self.format.sent_shape(self.payload.shape);
        let field = grid.add_symbols("data", shape, self.payload.symbols(), 1);
        for (symbol, bits) in self.coded.chunks(self.mapping.symbol_bits).enumerate() {
            self.mapping.map(bits, &mut self.points);
            let values = self.points.iter().zip(&self.mapping.factors).map(|(p, f)| p * f);
            self.format.place(values, field.symbol_mut(0, symbol));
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
