//! Where each coded bit of a symbol goes: stream parser, segment parser, and interleaver or tone
//! mapper, folded into one table.

use std::ops::Range;

use super::{Coding, Interleaver, User};
use crate::Complex;
use crate::kernel::equalise::LANES;
use crate::phy::TRANSMIT_RMS;
use crate::pilot::wifi::{STREAM_SHIFTS_NS, cyclic_shift};

/// A user's symbol as one row of places for each stream.
///
/// A row has a place for every tone from the unit's lowest to its highest, pilots and nulls
/// included, so that the kernels run over it without gaps. Only `slots` skips them.
#[derive(Debug)]
pub struct ToneMap {
    /// The tone at place 0.
    pub lowest_tone: i32,
    /// The places up to the highest tone.
    width: usize,
    /// The places in a row: a whole number of vectors.
    pub places: usize,
    /// The places of the data tones.
    pub data_places: Vec<usize>,
    /// For each coded bit of a symbol, its index in `[stream, place, bit]`.
    pub slots: Vec<u32>,
    /// `[stream, place]`: the amplitude and the cyclic shift; zero on null tones.
    pub gains: Vec<Complex>,
}

impl ToneMap {
    pub fn new(user: &User) -> Self {
        let (unit, bits) = (user.unit, user.modulation.bits_per_tone);
        let used = &unit.tones.used;
        let (lowest_tone, width) = (used[0], (used[used.len() - 1] - used[0] + 1) as usize);
        let places = width.next_multiple_of(LANES);

        let data: Vec<usize> = unit.tones.data().map(|k| (k - lowest_tone) as usize).collect();
        let slot = |coded_bit| {
            let (stream, index) = route(user, coded_bit);
            ((stream * places + data[index / bits]) * bits + index % bits) as u32
        };
        let slots = (0..user.coded_bits_per_symbol()).map(slot).collect();

        let amplitude = TRANSMIT_RMS / (used.len() as f32).sqrt();
        let mut gains = vec![Complex::ZERO; user.streams * places];
        for (row, shift_ns) in gains.chunks_exact_mut(places).zip(STREAM_SHIFTS_NS) {
            for &tone in used {
                row[(tone - lowest_tone) as usize] =
                    cyclic_shift(shift_ns, f64::from(tone) * unit.spacing_hz) * amplitude;
            }
        }
        Self { lowest_tone, width, places, data_places: data, slots, gains }
    }

    pub fn place(&self, tone: i32) -> usize {
        (tone - self.lowest_tone) as usize
    }

    /// The places below DC and those from DC up, each with their bins in a transform of `body`.
    pub fn runs(&self, body: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> + '_ {
        let negative = (-self.lowest_tone).clamp(0, self.width as i32) as usize;
        [0..negative, negative..self.width].into_iter().filter(|run| !run.is_empty()).map(
            move |run| {
                let first = bin(self.lowest_tone + run.start as i32, body);
                (run.clone(), first..first + run.len())
            },
        )
    }
}

/// The bin of `tone` in a transform of `body` points.
pub fn bin(tone: i32, body: usize) -> usize {
    if tone < 0 { body - tone.unsigned_abs() as usize } else { tone as usize }
}

/// The stream of a coded bit, and its index among the bits on that stream's data tones.
fn route(user: &User, coded_bit: usize) -> (usize, usize) {
    let (unit, bits) = (user.unit, user.modulation.bits_per_tone);
    let (stream, index) = deal(coded_bit, axis_bits(bits), user.streams);
    let (segment, index) = deal(index, axis_bits(bits), unit.segments);
    let tones = unit.data_tones() / unit.segments;
    let moved = match (user.coding, unit.interleaver) {
        (Coding::Bcc, Some(interleaver)) => {
            let turns: &[usize] =
                if user.streams <= 4 { &[0, 2, 1, 3] } else { &[0, 5, 2, 7, 3, 6, 1, 4] };
            interleave(index, interleaver, tones, bits, turns[stream])
        }
        _ => map_tone(index / bits, unit.mapper_distance, tones) * bits + index % bits,
    };
    (stream, segment * tones * bits + moved)
}

/// The bits on one axis of a constellation.
fn axis_bits(bits_per_tone: usize) -> usize {
    (bits_per_tone / 2).max(1)
}

/// Deals `portion` bits at a time to each of `hands`: the hand of bit `index`, and its place there.
fn deal(index: usize, portion: usize, hands: usize) -> (usize, usize) {
    (index / portion % hands, index / (portion * hands) * portion + index % portion)
}

/// The three permutations of IEEE 802.11-2020, 19.3.11.8.3.
fn interleave(k: usize, shape: Interleaver, tones: usize, bits: usize, turns: usize) -> usize {
    let (Interleaver { columns, rotation }, count, s) = (shape, tones * bits, axis_bits(bits));
    let i = count / columns * (k % columns) + k / columns;
    let j = s * (i / s) + (i + count - columns * i / count) % s;
    (j + count - turns * rotation * bits % count) % count
}

fn map_tone(point: usize, distance: usize, tones: usize) -> usize {
    distance * (point % (tones / distance)) + point * distance / tones
}
