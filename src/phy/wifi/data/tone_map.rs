//! Where each coded bit of a symbol goes: all permutations and DCM, folded into tables.

use std::sync::OnceLock;

use bytemuck::{cast_slice, cast_slice_mut};

use super::{User, route};
use crate::Complex;
use crate::coding::Constellation;
use crate::kernel::{self, demap::Rectangle, gather::Gather, gather::ROWS};

/// The symbols whose bits are dealt out at once: each has one bit of the same bytes.
pub const HAND: usize = 8;

/// The coded bits of up to [`HAND`] symbols, in the order of the code and of [`kernel::map`].
#[derive(Default)]
pub struct Hand {
    packed: Vec<u8>,
    dealt: Vec<u8>,
}

/// A user's symbol as one row of places for each spatial stream (see [`Unit`](super::Unit)).
#[derive(Debug)]
pub struct ToneMap {
    /// The tone at place 0.
    pub lowest_tone: i32,
    /// The places in a row.
    pub places: usize,
    /// For each coded bit of a symbol, its index in `[stream, place, bit]`.
    pub slots: Vec<u32>,
    /// With DCM, the same for each bit's second copy, and -1 where that is inverted, else 1.
    twins: Vec<(u32, i8)>,
    /// `[stream, place, bit]`: the coded bit that is sent there, if any is.
    sources: Vec<u32>,
    /// `[stream, place]`: the factor of each axis' odd level, which is 0 off the data tones.
    units: Vec<Complex>,
    /// From coded bits to what [`kernel::map`] takes.
    dealer: OnceLock<Gather>,
    /// By `slots`.
    collector: OnceLock<Gather>,
    /// A row with 1 + j on the data tones and 0 elsewhere.
    pub(super) data_mask: Vec<Complex>,
    pub(super) constellation: &'static Constellation,
}

impl ToneMap {
    pub fn new(user: &User) -> Self {
        let (unit, count) = (user.unit, user.coded_bits_per_symbol());
        let mut map = Self {
            lowest_tone: unit.lowest_tone(),
            places: unit.places,
            slots: vec![0; count],
            twins: vec![(0, 1); if user.dcm { count } else { 0 }],
            sources: vec![0; user.streams * unit.places * user.modulation.bits_per_tone],
            units: vec![Complex::ZERO; user.streams * unit.places],
            dealer: OnceLock::new(),
            collector: OnceLock::new(),
            data_mask: vec![Complex::ZERO; unit.places],
            constellation: Constellation::wifi(user.modulation.bits_per_tone),
        };
        let places: Vec<usize> = unit.tones.data().map(|tone| unit.place(tone)).collect();
        places.iter().for_each(|&place| map.data_mask[place] = Complex::new(1.0, 1.0));
        for stream in 0..user.streams {
            map.add_stream(user, stream, &places);
        }
        map
    }

    fn add_stream(&mut self, user: &User, stream: usize, mut places: &[usize]) {
        let hands = route::parse_segments(user, &route::parse_stream(user, stream));
        for (segment, bits) in user.unit.segments.iter().zip(hands) {
            let (shape, row) = (segment.spreading(user.dcm), stream * self.places);
            let bits = route::interleave(user, stream, shape, &bits);
            for (point, bits) in bits.chunks_exact(self.constellation.bits()).enumerate() {
                let tone = route::map_tone(user, shape, point);
                self.add_point(row + places[tone], bits);
                if user.dcm {
                    self.add_twin(row + places[tone + shape.tones], bits, point + shape.tones);
                }
            }
            places = &places[segment.plain.tones..];
        }
    }

    fn add_point(&mut self, at: usize, bits: &[usize]) {
        self.set_unit(at, 0);
        for (position, &bit) in bits.iter().enumerate() {
            self.sources[at * bits.len() + position] = bit as u32;
            self.slots[bit] = (at * bits.len() + position) as u32;
        }
    }

    /// Adds DCM's second point, the `index`-th of its segment (IEEE 802.11ax-2021, 27.3.12.9).
    fn add_twin(&mut self, at: usize, bits: &[usize], index: usize) {
        // BPSK alternates in sign, QPSK is conjugated, and 16-QAM swaps the bits of each axis.
        let (inverted, swap) = match bits.len() {
            1 => (index as u32 % 2, 0),
            2 => (0b10, 0),
            _ => (0, usize::from(bits.len() == 4)),
        };
        self.set_unit(at, inverted);
        for position in 0..bits.len() {
            let bit = bits[position ^ swap];
            self.sources[at * bits.len() + position] = bit as u32;
            let sign = if inverted >> position & 1 == 1 { -1 } else { 1 };
            self.twins[bit] = ((at * bits.len() + position) as u32, sign);
        }
    }

    /// Bit 0 of `inverted` negates the real part of the point `at`, and bit 1 the imaginary.
    fn set_unit(&mut self, at: usize, inverted: u32) {
        let Rectangle { bits, unit } = self.constellation.shape();
        let [re, im] = [1, 2].map(|axis| if inverted & axis == 0 { unit } else { -unit });
        self.units[at] = Complex::new(re, if bits > 1 { im } else { 0.0 });
    }

    /// Writes the points of one symbol's `coded` bits on the data places of `[stream, place]`, and
    /// zero on the others.
    pub fn modulate(&self, coded: &[u8], rows: &mut [Complex]) {
        let mut hand = Hand::default();
        self.deal(&coded[..self.slots.len()], &mut hand);
        self.play(&hand, 0, rows);
    }

    /// Takes the first symbols of `coded`, `[symbol, bit]`, into `hand`.
    pub fn deal(&self, coded: &[u8], hand: &mut Hand) {
        let (level, width) = (kernel::level(), self.constellation.bits());
        hand.packed.clear();
        hand.packed.resize(self.slots.len(), 0);
        for (symbol, bits) in coded.chunks_exact(self.slots.len()).take(HAND).enumerate() {
            kernel::map::add_plane(level, bits, symbol, &mut hand.packed);
        }
        hand.dealt.resize(self.units.len() * width.next_multiple_of(2), 0);
        let dealer = self.dealer.get_or_init(|| dealer(&self.sources, width));
        dealer.apply(level, &hand.packed, &mut hand.dealt);
    }

    /// As [`modulate`](Self::modulate), for one symbol of `hand`.
    pub fn play(&self, hand: &Hand, symbol: usize, rows: &mut [Complex]) {
        let rows = &mut rows[..self.units.len()];
        kernel::map::map(kernel::level(), &hand.dealt, symbol, &self.units, rows);
    }

    /// Puts the soft bits of one symbol, `[stream, place, bit]`, in the order of the code.
    pub fn collect(&self, labels: &[i8], soft: &mut [i8]) {
        self.collect_symbols(labels, &mut Vec::new(), &mut soft[..self.slots.len()]);
    }

    /// The same for up to [`ROWS`] symbols, with `words` as working space.
    pub fn collect_symbols(&self, labels: &[i8], words: &mut Vec<[u8; ROWS]>, soft: &mut [i8]) {
        let collector = self.collector.get_or_init(|| Gather::new(self.slots.clone()));
        collector.apply_rows(kernel::level(), cast_slice(labels), words, cast_slice_mut(soft));
        for (soft, labels) in
            soft.chunks_mut(self.slots.len()).zip(labels.chunks(self.sources.len()))
        {
            for (soft, &(slot, sign)) in soft.iter_mut().zip(&self.twins) {
                *soft = soft.saturating_add(labels[slot as usize].saturating_mul(sign)).max(-127);
            }
        }
    }
}

/// Gathers `sources`, which is `[place, bit]` with `width` bits to a place, as `[bit, place, axis]`.
fn dealer(sources: &[u32], width: usize) -> Gather {
    let [real, imaginary] = Rectangle::axis_bits(width);
    let plane =
        |bit| sources.chunks_exact(width).flat_map(move |own| [own[bit], own[imaginary + bit]]);
    Gather::new((0..real).flat_map(plane).collect())
}
