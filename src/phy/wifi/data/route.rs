//! The permutations between an encoder and the tones: stream parser, segment parser, and
//! interleaver or tone mapper.

use super::segment::Spreading;
use super::{Coding, User};

/// The bits on one axis of a constellation.
fn axis_bits(user: &User) -> usize {
    (user.modulation.bits_per_tone / 2).max(1)
}

/// The coded bits of a symbol that `stream` takes, in its order (IEEE 802.11-2020, 21.3.10.6).
/// They are numbered with the bits of one encoder after those of the other.
pub fn parse_stream(user: &User, stream: usize) -> Vec<usize> {
    let (s, streams, encoders) = (axis_bits(user), user.streams, user.coded_streams());
    let total = user.coded_bits_per_symbol();
    // Each encoder in turn gives a portion to every stream. What is left of each is dealt singly.
    let rounds = total / (encoders * streams * s);
    let left = total / encoders / s - rounds * streams;
    let source = |k: usize| {
        let (encoder, portion) = match (k / s).checked_sub(rounds * encoders) {
            None => (k / s % encoders, k / s / encoders * streams + stream),
            Some(late) => {
                let turn = late * streams + stream;
                (turn / left, rounds * streams + turn % left)
            }
        };
        encoder * (total / encoders) + portion * s + k % s
    };
    (0..total / streams).map(source).collect()
}

/// Deals the bits of one stream to the unit's segments, from the lowest up, until each is full.
pub fn parse_segments(user: &User, mut bits: &[usize]) -> Vec<Vec<usize>> {
    let (s, segments) = (axis_bits(user), &user.unit.segments);
    // Unequal segments take in proportion to their 242-tone units, in lowest terms.
    let units: Vec<_> = segments.iter().map(|part| (part.plain.tones / 234).max(1)).collect();
    let divides_all = |divisor: &usize| units.iter().all(|count| count % divisor == 0);
    let common = (1..=4).rfind(divides_all).unwrap_or(1);
    let mut hands = vec![Vec::new(); segments.len()];
    while !bits.is_empty() {
        let block = s * user.coded_streams();
        let portion = if bits.len() >= block * segments.len() { block } else { s };
        for ((hand, segment), count) in hands.iter_mut().zip(segments).zip(&units) {
            let size = segment.spreading(user.dcm).tones * user.modulation.bits_per_tone;
            let taken = (portion * count / common).min(size - hand.len());
            hand.extend(bits.split_off(..taken).into_iter().flatten());
        }
    }
    hands
}

/// The bits of one stream and segment in the order in which they make points: interleaved for BCC
/// (IEEE 802.11-2020, 19.3.11.8.3), and as they are for LDPC.
pub fn interleave(user: &User, stream: usize, shape: Spreading, bits: &[usize]) -> Vec<usize> {
    let mut moved = bits.to_vec();
    if user.coding == Coding::Bcc {
        let (s, count, columns) = (axis_bits(user), bits.len(), shape.columns);
        let tones = match user.streams {
            ..=4 => [0, 2, 1, 3][stream] * shape.rotations[0],
            _ => [0, 5, 2, 7, 3, 6, 1, 4][stream] * shape.rotations[1],
        };
        for (k, &bit) in bits.iter().enumerate() {
            let i = count / columns * (k % columns) + k / columns;
            moved[s * (i / s) + (i + count - columns * i / count) % s] = bit;
        }
        moved.rotate_left(tones * user.modulation.bits_per_tone % count);
    }
    moved
}

/// The data tone of its segment that `point` goes to.
pub fn map_tone(user: &User, shape: Spreading, point: usize) -> usize {
    let distance = if user.coding == Coding::Ldpc { shape.distance } else { 1 };
    distance * (point % (shape.tones / distance)) + point * distance / shape.tones
}
