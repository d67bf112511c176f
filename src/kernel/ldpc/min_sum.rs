//! Layered min-sum decoding, with messages scaled by 3/4.

use fearless_simd::{Level, dispatch, prelude::*};
use fearless_simd_macros::simd;

use super::{Block, COLUMNS, Edge, LONGEST, MESSAGE_LIMIT, SOFT_LIMIT, WIDEST, load, store};
use crate::kernel::{lanes::padded, prefetch::prefetch};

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
        // Its blocks are read from the back, which the processor would not foresee.
        prefetch(level, bytemuck::cast_slice(soft));
        let edges: usize = layers.iter().map(Vec::len).sum();
        self.beliefs.resize(COLUMNS, Block::ZERO);
        self.messages.clear();
        self.messages.resize(edges * z.next_multiple_of(WIDEST) + WIDEST, 0);
        let aligned = self.messages.as_ptr().addr().wrapping_neg() % WIDEST;
        let messages = &mut self.messages[aligned..];
        let blocks = self.beliefs.first_chunk_mut().expect("just resized");
        let beliefs = Beliefs { blocks, rotations: [0; COLUMNS], z };
        let task = Task { layers, soft, max_iterations };
        dispatch!(level, simd => decode(simd, beliefs, messages, task, bits))
    }
}

/// What one word is decoded with.
#[derive(Clone, Copy)]
struct Task<'a> {
    layers: &'a [Vec<Edge>],
    soft: &'a [i8],
    max_iterations: usize,
}

/// The vectors of a strip share the work of finding each edge's bits.
#[simd]
fn decode<S: Simd>(
    simd: S,
    mut beliefs: Beliefs<'_>,
    messages: &mut [i8],
    task: Task<'_>,
    bits: &mut [u8],
) -> bool {
    beliefs.start(simd, task.soft);
    let valid = match beliefs.z.div_ceil(S::i8s::LEN) {
        vectors if vectors % 3 == 0 => iterate::<S, 3>(simd, &mut beliefs, messages, task),
        vectors if vectors % 2 == 0 => iterate::<S, 2>(simd, &mut beliefs, messages, task),
        _ => iterate::<S, 1>(simd, &mut beliefs, messages, task),
    };
    beliefs.decide(simd, bits);
    valid
}

#[inline(always)]
fn iterate<S: Simd, const N: usize>(
    simd: S,
    beliefs: &mut Beliefs<'_>,
    messages: &mut [i8],
    Task { layers, max_iterations, .. }: Task<'_>,
) -> bool {
    let mut heard = [Checks::new(simd); LONGEST.div_ceil(16)];
    let heard = &mut heard[..beliefs.z.div_ceil(S::i8s::LEN)];
    let per_edge = beliefs.z.next_multiple_of(S::i8s::LEN);
    let mut valid = beliefs.satisfy::<S, N>(simd, layers);
    for _ in 0..max_iterations {
        if valid {
            break;
        }
        let mut rest = &mut *messages;
        for layer in layers {
            let own;
            (own, rest) = rest.split_at_mut(layer.len() * per_edge);
            beliefs.update::<S, N>(simd, layer, own, heard);
        }
        valid = beliefs.satisfy::<S, N>(simd, layers);
    }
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

impl<S: Simd> Checks<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let limit = S::i8s::splat(simd, MESSAGE_LIMIT);
        Self { weakest: limit, second: limit, parity: S::i8s::splat(simd, 0) }
    }
}

impl Beliefs<'_> {
    #[inline(always)]
    fn start<S: Simd>(&mut self, simd: S, soft: &[i8]) {
        for (column, block) in self.blocks[..soft.len() / self.z].iter_mut().enumerate() {
            for at in (0..self.z).step_by(S::i8s::LEN).rev() {
                let rest = &soft[column * self.z + at..];
                let value = if rest.len() >= S::i8s::LEN {
                    load(simd, rest, 0)
                } else {
                    load(simd, &padded::<_, WIDEST>(rest), 0)
                };
                block.store::<S>(-value.max(-SOFT_LIMIT).min(SOFT_LIMIT), at, self.z);
            }
        }
    }

    /// The bits that `N` vectors of checks, from `at` on, take from `edge`.
    #[inline(always)]
    fn read<S: Simd, const N: usize>(&self, simd: S, edge: Edge, at: usize) -> [S::i8s; N] {
        let offset = edge.shift.wrapping_sub(self.rotations[edge.column]);
        let first = at + offset.min(offset.wrapping_add(self.z));
        let bits = &self.blocks[edge.column].0[first..][..N * S::i8s::LEN];
        let mut vectors = [S::i8s::splat(simd, 0); N];
        for (index, vector) in vectors.iter_mut().enumerate() {
            *vector = load(simd, bits, index * S::i8s::LEN);
        }
        vectors
    }

    /// Replaces a layer's messages, in strips of `N` vectors of checks. Between the two passes,
    /// their memory holds the beliefs without them.
    #[inline(always)]
    fn update<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        layer: &[Edge],
        messages: &mut [i8],
        heard: &mut [Checks<S>],
    ) {
        let (z, width, per_strip) = (self.z, S::i8s::LEN, layer.len() * N * S::i8s::LEN);
        let (heard, zero) = (heard.as_chunks_mut::<N>().0, S::i8s::splat(simd, 0));
        for (strip, heard) in heard.iter_mut().enumerate() {
            let own = messages[strip * per_strip..].chunks_exact_mut(N * width);
            let mut checks = [Checks::new(simd); N];
            for (&edge, messages) in layer.iter().zip(own) {
                let beliefs = self.read::<S, N>(simd, edge, strip * N * width);
                for (vector, checks) in checks.iter_mut().enumerate() {
                    let message = load(simd, messages, vector * width);
                    let others = beliefs[vector].saturating_sub(message).max(-i8::MAX);
                    store::<S>(others, messages, vector * width);
                    checks.second = checks.second.min(checks.weakest.max(others.abs()));
                    checks.weakest = checks.weakest.min(others.abs());
                    checks.parity ^= others;
                }
            }
            *heard = checks;
        }
        for (strip, &checks) in heard.iter().enumerate().rev() {
            let own = messages[strip * per_strip..].chunks_exact_mut(N * width);
            for (edge, messages) in layer.iter().zip(own) {
                let block = &mut self.blocks[edge.column].0[strip * N * width..][..z + N * width];
                // As in `Block::store`, the last vector goes first.
                for (vector, &Checks { weakest, second, parity }) in checks.iter().enumerate().rev()
                {
                    let (at, others) = (vector * width, load(simd, messages, vector * width));
                    let (to_weakest, to_rest) = (second - (second >> 2), weakest - (weakest >> 2));
                    let size = others.abs().simd_eq(weakest).select(to_weakest, to_rest);
                    let new = (parity ^ others).simd_lt(zero).select(-size, size);
                    store::<S>(new, messages, at);
                    store::<S>(others.saturating_add(new), &mut block[..N * width], at);
                    store::<S>(others.saturating_add(new), &mut block[z..][..N * width], at);
                }
            }
        }
        for edge in layer {
            self.rotations[edge.column] = edge.shift;
        }
    }

    #[inline(always)]
    fn satisfy<S: Simd, const N: usize>(&self, simd: S, layers: &[Vec<Edge>]) -> bool {
        for layer in layers {
            for first in (0..self.z).step_by(N * S::i8s::LEN) {
                let mut parities = [S::i8s::splat(simd, 0); N];
                for &edge in layer {
                    for (parity, bits) in
                        parities.iter_mut().zip(self.read::<S, N>(simd, edge, first))
                    {
                        *parity ^= bits;
                    }
                }
                for (parity, at) in parities.into_iter().zip((first..).step_by(S::i8s::LEN)) {
                    let failed = parity.simd_lt(0).to_bitmask();
                    if failed != 0 && at + (failed.trailing_zeros() as usize) < self.z {
                        return false;
                    }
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
                let [value] = self.read(simd, Edge { column, shift: 0 }, at);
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
