//! Where each coded bit of a symbol goes: all permutations and DCM, folded into tables.

use super::{User, route};
use crate::Complex;
use crate::coding::Constellation;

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
    /// Each point that is sent: its index in `[stream, place]`, and the bits of it to invert.
    points: Vec<(u32, u32)>,
    /// `[point, bit]`: the coded bits that make those.
    sources: Vec<u32>,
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
            points: Vec::new(),
            sources: Vec::new(),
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
        self.points.push((at as u32, 0));
        for (position, &bit) in bits.iter().enumerate() {
            self.sources.push(bit as u32);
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
        self.points.push((at as u32, inverted));
        for position in 0..bits.len() {
            let bit = bits[position ^ swap];
            self.sources.push(bit as u32);
            let sign = if inverted >> position & 1 == 1 { -1 } else { 1 };
            self.twins[bit] = ((at * bits.len() + position) as u32, sign);
        }
    }

    /// Writes the points of one symbol's `coded` bits on the data places of `[stream, place]`.
    pub fn modulate(&self, coded: &[u8], rows: &mut [Complex]) {
        match self.constellation.bits() {
            1 => self.modulate_by::<1>(coded, rows),
            2 => self.modulate_by::<2>(coded, rows),
            4 => self.modulate_by::<4>(coded, rows),
            6 => self.modulate_by::<6>(coded, rows),
            8 => self.modulate_by::<8>(coded, rows),
            10 => self.modulate_by::<10>(coded, rows),
            _ => self.modulate_by::<12>(coded, rows),
        }
    }

    fn modulate_by<const BITS: usize>(&self, coded: &[u8], rows: &mut [Complex]) {
        let table = &self.constellation.points()[..1 << BITS];
        for (&(at, inverted), sources) in self.points.iter().zip(self.sources.as_chunks::<BITS>().0)
        {
            let bit = |position: usize| u32::from(coded[sources[position] as usize]) << position;
            let label = (0..BITS).fold(inverted, |label, position| label ^ bit(position));
            rows[at as usize] = table[label as usize & ((1 << BITS) - 1)];
        }
    }

    /// Puts the soft bits of one symbol, `[stream, place, bit]`, in the order of the code.
    pub fn collect(&self, labels: &[i8], soft: &mut [i8]) {
        let (eights, rest) = soft[..self.slots.len()].as_chunks_mut::<8>();
        let slots = self.slots.as_chunks::<8>();
        for (soft, slots) in eights.iter_mut().zip(slots.0) {
            for bit in 0..8 {
                soft[bit] = labels[slots[bit] as usize];
            }
        }
        for (soft, &slot) in rest.iter_mut().zip(slots.1) {
            *soft = labels[slot as usize];
        }
        for (soft, &(slot, sign)) in soft.iter_mut().zip(&self.twins) {
            *soft = soft.saturating_add(labels[slot as usize].saturating_mul(sign)).max(-127);
        }
    }
}
