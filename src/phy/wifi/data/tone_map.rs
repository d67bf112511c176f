//! Where each coded bit of a symbol goes: all permutations and DCM, folded into tables.

use std::sync::OnceLock;

use bytemuck::{cast_slice, cast_slice_mut};

use super::{User, route};
use crate::Complex;
use crate::coding::Constellation;
use crate::kernel::{self, demap::Rectangle, gather::Gather};

/// The places that are modulated at once, and the most bits that they hold.
const STRETCH: usize = 128;
const STRETCH_BITS: usize = STRETCH * 12;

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
    /// For each stretch of places, from coded bits to what [`kernel::map`] takes.
    dealers: OnceLock<Vec<Gather>>,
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
            dealers: OnceLock::new(),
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
        let (level, width) = (kernel::level(), self.constellation.bits());
        let dealers = self.dealers.get_or_init(|| {
            self.sources.chunks(STRETCH * width).map(|sources| dealer(sources, width)).collect()
        });
        let (mut bits, rows) = ([0; STRETCH_BITS], &mut rows[..self.units.len()]);
        let stretches = rows.chunks_mut(STRETCH).zip(self.units.chunks(STRETCH));
        for ((points, units), dealer) in stretches.zip(dealers) {
            let bits = &mut bits[..points.len() * width.next_multiple_of(2)];
            dealer.apply(level, coded, bits);
            kernel::map::map(level, bits, units, points);
        }
    }

    /// Puts the soft bits of one symbol, `[stream, place, bit]`, in the order of the code.
    pub fn collect(&self, labels: &[i8], soft: &mut [i8]) {
        let collector = self.collector.get_or_init(|| Gather::new(self.slots.clone()));
        collector.apply(kernel::level(), cast_slice(labels), cast_slice_mut(soft));
        for (soft, &(slot, sign)) in soft.iter_mut().zip(&self.twins) {
            *soft = soft.saturating_add(labels[slot as usize].saturating_mul(sign)).max(-127);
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
