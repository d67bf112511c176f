//! Layered min-sum decoding, with messages scaled by 3/4.

use fearless_simd::{Level, dispatch, prelude::*};
use fearless_simd_macros::simd;

use super::{Block, COLUMNS, Edge, LONGEST, MESSAGE_LIMIT, SOFT_LIMIT, WIDEST, load, store};
use crate::kernel::lanes::padded;

/// The decoder's working memory.
#[derive(Clone, Debug, Default)]
pub(crate) struct MinSum {
    beliefs: Vec<Block>,
    messages: Vec<i8>,
}

impl MinSum {
    /// Decodes a word of blocks of `z` bits under the checks of `layers`, and writes its first
    /// `bits.len()` bits. Stops and returns true as soon as every check holds.
    pub(crate) fn decode(
        &mut self,
        level: Level,
        layers: &[Vec<Edge>],
        z: usize,
        soft: &[i8],
        max_iterations: usize,
        bits: &mut [u8],
    ) -> bool {
        assert!(z <= LONGEST && soft.len() <= COLUMNS * z && bits.len() <= soft.len());
        let edges: usize = layers.iter().map(Vec::len).sum();
        self.beliefs.resize(COLUMNS, Block::ZERO);
        self.messages.clear();
        self.messages.resize(edges * z.next_multiple_of(WIDEST) + WIDEST, 0);
        let aligned = self.messages.as_ptr().addr().wrapping_neg() % WIDEST;
        let messages = &mut self.messages[aligned..];
        let blocks = self.beliefs.first_chunk_mut().expect("just resized");
        let beliefs = Beliefs { blocks, rotations: [0; COLUMNS], z };
        dispatch!(level, simd => decode(simd, beliefs, messages, layers, soft, max_iterations, bits))
    }
}

#[simd]
fn decode<S: Simd>(
    simd: S,
    mut beliefs: Beliefs<'_>,
    messages: &mut [i8],
    layers: &[Vec<Edge>],
    soft: &[i8],
    max_iterations: usize,
    bits: &mut [u8],
) -> bool {
    beliefs.start(simd, soft);
    let per_edge = beliefs.z.next_multiple_of(S::i8s::LEN);
    let mut valid = beliefs.satisfy(simd, layers);
    for _ in 0..max_iterations {
        if valid {
            break;
        }
        let mut rest = &mut *messages;
        for layer in layers {
            let own;
            (own, rest) = rest.split_at_mut(layer.len() * per_edge);
            beliefs.update(simd, layer, own);
        }
        valid = beliefs.satisfy(simd, layers);
    }
    beliefs.decide(simd, bits);
    valid
}

/// What is known of each bit. Here a negative value means 1, so that parity is the XOR of signs.
struct Beliefs<'a> {
    blocks: &'a mut [Block; COLUMNS],
    /// A block stays in the order in which the last layer used it.
    rotations: [usize; COLUMNS],
    z: usize,
}

/// What a vector of checks has heard: the two weakest sizes, and the parity in the sign.
#[derive(Clone, Copy)]
struct Checks<S: Simd> {
    weakest: S::i8s,
    second: S::i8s,
    parity: S::i8s,
}

impl Beliefs<'_> {
    #[inline(always)]
    fn start<S: Simd>(&mut self, simd: S, soft: &[i8]) {
        for (column, block) in self.blocks[..soft.len() / self.z].iter_mut().enumerate() {
            for at in (0..self.z).step_by(S::i8s::LEN).rev() {
                let rest = &soft[column * self.z + at..];
                let value = load(simd, &padded::<_, WIDEST>(rest), 0);
                block.store::<S>(-value.max(-SOFT_LIMIT).min(SOFT_LIMIT), at, self.z);
            }
        }
    }

    /// The bits that checks `at..` take from `edge`.
    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, edge: Edge, at: usize) -> S::i8s {
        let offset = edge.shift.wrapping_sub(self.rotations[edge.column]);
        self.blocks[edge.column].load(simd, at + offset.min(offset.wrapping_add(self.z)))
    }

    /// Replaces a layer's messages. Between the two passes, their memory holds the beliefs
    /// without them.
    #[inline(always)]
    fn update<S: Simd>(&mut self, simd: S, layer: &[Edge], messages: &mut [i8]) {
        let width = S::i8s::LEN;
        let (limit, zero) = (S::i8s::splat(simd, MESSAGE_LIMIT), S::i8s::splat(simd, 0));
        let (z, vectors, per_vector) = (self.z, self.z.div_ceil(width), layer.len() * width);
        let mut heard = [None::<Checks<S>>; LONGEST.div_ceil(16)];
        for (vector, heard) in heard[..vectors].iter_mut().enumerate() {
            let own = messages[vector * per_vector..].chunks_exact_mut(width);
            let mut checks = Checks::<S> { weakest: limit, second: limit, parity: zero };
            for (&edge, message) in layer.iter().zip(own) {
                let belief = self.read(simd, edge, vector * width);
                let others = belief.saturating_sub(load(simd, message, 0)).max(-i8::MAX);
                store::<S>(others, message, 0);
                checks.second = checks.second.min(checks.weakest.max(others.abs()));
                checks.weakest = checks.weakest.min(others.abs());
                checks.parity ^= others;
            }
            *heard = Some(checks);
        }
        for (vector, checks) in heard[..vectors].iter().enumerate().rev() {
            let Some(Checks { weakest, second, parity }) = *checks else { continue };
            let own = messages[vector * per_vector..].chunks_exact_mut(width);
            let (to_weakest, to_rest) = (second - (second >> 2), weakest - (weakest >> 2));
            for (edge, message) in layer.iter().zip(own) {
                let others = load(simd, message, 0);
                let size = others.abs().simd_eq(weakest).select(to_weakest, to_rest);
                let new = (parity ^ others).simd_lt(zero).select(-size, size);
                store::<S>(new, message, 0);
                self.blocks[edge.column].store::<S>(others.saturating_add(new), vector * width, z);
            }
        }
        for edge in layer {
            self.rotations[edge.column] = edge.shift;
        }
    }

    #[inline(always)]
    fn satisfy<S: Simd>(&self, simd: S, layers: &[Vec<Edge>]) -> bool {
        for layer in layers {
            for at in (0..self.z).step_by(S::i8s::LEN) {
                let mut parity = S::i8s::splat(simd, 0);
                for &edge in layer {
                    parity ^= self.read(simd, edge, at);
                }
                let failed = parity.simd_lt(0).to_bitmask();
                if failed != 0 && (failed.trailing_zeros() as usize) < self.z - at {
                    return false;
                }
            }
        }
        true
    }

    #[inline(always)]
    fn decide<S: Simd>(&self, simd: S, bits: &mut [u8]) {
        let bits: &mut [i8] = bytemuck::cast_slice_mut(bits);
        let (zero, one) = (S::i8s::splat(simd, 0), S::i8s::splat(simd, 1));
        for column in 0..bits.len().div_ceil(self.z) {
            for at in (0..self.z).step_by(S::i8s::LEN) {
                let value = self.read(simd, Edge { column, shift: 0 }, at);
                let value = value.simd_lt(zero).select(one, zero);
                // What overhangs a block is overwritten by the next.
                let rest = bits.get_mut(column * self.z + at..).unwrap_or_default();
                if rest.len() >= S::i8s::LEN {
                    store::<S>(value, rest, 0);
                } else {
                    rest.copy_from_slice(&value.as_slice()[..rest.len()]);
                }
            }
        }
    }
}
