//! The trellis of the K = 7 code with generators 133 and 171: encoding, and Viterbi's algorithm.
//!
//! A state is the last six bits. All 64 path costs fit one vector of bytes, and a path's *place* in
//! it has data bit `t` in bit `t mod 6`. So each step replaces one bit of the place, and a path's
//! only rival lies where that bit is flipped.

mod inverse;
mod trace;

use bytemuck::cast_slice_mut;
use fearless_simd::{Level, dispatch, i8x64, mask8x64, prelude::*, u8x32, u8x64, u16x32, u32x16};
use fearless_simd_macros::simd;

use super::lanes::{byte_order, has_wide_shuffle, window};
pub(crate) use inverse::Inverse;

/// The bits that a state remembers.
pub(crate) const MEMORY: usize = 6;
/// The steps after which every puncturing pattern has come round, within one vector of coded bits.
pub(crate) const PERIOD: usize = 30;
/// The steps between two subtractions of the least cost.
const RUN: usize = 2 * MEMORY;
/// Soft bits are held within this, so that the costs of the paths that matter stay below 255.
const SOFT_LIMIT: i8 = 40;
/// A step has to wait for the one before it, so long frames are cut into stretches that advance
/// together.
const STRETCHES: usize = 2;
/// The steps in which a stretch forgets that it began without knowing the state.
const WARM_UP: usize = 11 * RUN;

/// The two coded bits, A in bit 0, of a register that holds the oldest of seven bits in bit 0.
/// With that bit flipped, both are inverted.
const fn label(register: u8) -> u8 {
    ((register & 0o133).count_ones() % 2 + (register & 0o171).count_ones() % 2 * 2) as u8
}

/// For each step of six, the label of a path that stays in each place.
const STAYING: [[u8; 64]; MEMORY] = {
    let mut labels = [[0; 64]; MEMORY];
    let mut index = 0;
    while index < 64 * MEMORY {
        let (phase, place) = (index / 64, index % 64);
        labels[phase][place] = label(((place << MEMORY | place) >> phase) as u8);
        index += 1;
    }
    labels
};

/// Encodes from state 0. Bit `i` of `kept` says whether coded bit `i` of a [`PERIOD`] is sent.
pub(crate) fn encode(level: Level, bits: &[u8], kept: u64, coded: &mut [u8]) {
    dispatch!(level, simd => encode_periods(simd, bits, kept, coded));
}

#[simd]
fn encode_periods<S: Simd>(simd: S, bits: &[u8], kept: u64, coded: &mut [u8]) {
    let (mask, sent) = (mask8x64::from_bitmask(simd, kept), kept.count_ones() as usize);
    for period in 0..coded.len().div_ceil(sent) {
        let edge: [u8; 32 + MEMORY];
        let start = (period * PERIOD) as i64 - MEMORY as i64;
        let recent = match bits.get(start as usize..).and_then(<[u8]>::first_chunk) {
            Some(inside) => inside,
            None => {
                edge = window(bits, start);
                &edge
            }
        };
        let delayed = |delay: usize| u8x32::from_slice(simd, &recent[MEMORY - delay..][..32]);
        let shared = delayed(0) ^ delayed(2) ^ delayed(3) ^ delayed(6);
        let (first, second) = (shared ^ delayed(5)).interleave(shared ^ delayed(1));
        let mut pairs = first.combine(second);
        if sent < 2 * PERIOD {
            pairs = pairs.compress(mask);
        }
        let rest = &mut coded[period * sent..];
        match rest.first_chunk_mut() {
            Some(whole) => pairs.store_array(whole),
            None => rest.copy_from_slice(&pairs.to_array()[..rest.len()]),
        }
    }
}

/// Viterbi's algorithm and its working memory.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trellis {
    /// For each step, the costs of the four labels, one to a byte.
    costs: Vec<u32>,
    decisions: Vec<u64>,
    places: Vec<u8>,
}

impl Trellis {
    /// Fills `bits` from the cheapest path that is in state 0 before and after `steps` steps.
    pub(crate) fn decode(
        &mut self,
        level: Level,
        soft: &[i8],
        kept: u64,
        steps: usize,
        bits: &mut [u8],
    ) {
        self.decide(level, soft, kept, steps);
        trace::trace(level, &self.decisions[..steps], &mut self.places, bits);
    }

    /// Walks at least `steps` steps from state 0; beyond `soft`, all is erased. Bit `p` of a step's
    /// word says that the path in place `p` has come from its rival's place.
    fn decide(&mut self, level: Level, soft: &[i8], kept: u64, steps: usize) -> &[u64] {
        let cut = steps >= 3 * WARM_UP;
        let stride = if cut { (steps - WARM_UP).div_ceil(STRETCHES) } else { steps };
        let stride = stride.next_multiple_of(RUN);
        let total = if cut { STRETCHES * stride + WARM_UP } else { stride };
        if self.decisions.len() < total {
            self.costs.resize(total + 32, 0);
            self.decisions.resize(total, 0);
        }
        let (costs, decisions) = (&mut self.costs[..total + 32], &mut self.decisions[..total]);
        dispatch!(level, simd => label_costs(simd, soft, kept, costs));
        if cut {
            dispatch!(level, simd => advance::<_, STRETCHES>(simd, costs, stride, decisions));
        } else {
            dispatch!(level, simd => advance::<_, 1>(simd, costs, stride, decisions));
        }
        decisions
    }
}

/// The soft bits from `first` on, erased beyond their end.
#[inline(always)]
fn load_soft<S: Simd>(simd: S, soft: &[i8], first: usize) -> i8x64<S> {
    match soft.get(first..first + 64) {
        Some(inside) => i8x64::from_slice(simd, inside),
        None => i8x64::load_array(simd, window(soft, first as i64)),
    }
}

/// A label costs the sizes of the soft bits that contradict it.
#[simd]
fn label_costs<S: Simd>(simd: S, soft: &[i8], kept: u64, costs: &mut [u32]) {
    let (mask, sent) = (mask8x64::from_bitmask(simd, kept), kept.count_ones() as usize);
    let against_zero = mask8x64::from_bitmask(simd, 0x3333_3333_3333_3333);
    for period in 0..(costs.len() - 32).div_ceil(PERIOD) {
        let mut pairs = load_soft(simd, soft, period * sent).max(-SOFT_LIMIT).min(SOFT_LIMIT);
        if sent < 2 * PERIOD {
            pairs = pairs.expand(mask);
        }
        let pairs: u16x32<S> = pairs.bitcast();
        let (first, second) = pairs.interleave(pairs);
        let target: &mut [i8] = cast_slice_mut(&mut costs[period * PERIOD..][..32]);
        for (twice, target) in [first, second].into_iter().zip(target.chunks_exact_mut(64)) {
            let twice: i8x64<S> = twice.bitcast();
            // The costs of A = 0, B = 0, A = 1 and B = 1.
            let parts = against_zero.select(twice, -twice).max(0);
            let a = parts.swizzle_dyn_within_blocks(byte_order(simd, [0, 2, 0, 2]));
            let b = parts.swizzle_dyn_within_blocks(byte_order(simd, [1, 1, 3, 3]));
            (a + b).store_slice(target);
        }
    }
}

/// Advances `N` stretches that start `stride` steps apart. What a stretch decides while it warms
/// up is overwritten when the one before it gets there.
#[simd]
fn advance<S: Simd, const N: usize>(simd: S, costs: &[u32], stride: usize, decisions: &mut [u64]) {
    let mut paths = [u8x64::splat(simd, 0); N];
    paths[0] = u8x64::from_fn(simd, |state| if state == 0 { 0 } else { u8::MAX });
    let (costs, decisions) = (costs.as_chunks::<RUN>().0, decisions.as_chunks_mut::<RUN>().0);
    let stride = stride / RUN;
    for run in 0..decisions.len() - (N - 1) * stride {
        let runs: [usize; N] = std::array::from_fn(|stretch| run + stretch * stride);
        // With the runs looked up first, the steps need no checks and the paths stay in registers.
        let costs = runs.map(|run| &costs[run]);
        let mut decisions = decisions.get_disjoint_mut(runs).expect("the stretches lie apart");
        six_steps::<S, N, 0>(&mut paths, costs, &mut decisions);
        six_steps::<S, N, MEMORY>(&mut paths, costs, &mut decisions);
        for paths in &mut paths {
            *paths -= paths.reduce_min();
        }
    }
}

#[inline(always)]
fn six_steps<S: Simd, const N: usize, const FIRST: usize>(
    paths: &mut [u8x64<S>; N],
    costs: [&[u32; RUN]; N],
    decisions: &mut [&mut [u64; RUN]; N],
) {
    step::<S, N, 0>(paths, FIRST, costs, decisions);
    step::<S, N, 1>(paths, FIRST, costs, decisions);
    step::<S, N, 2>(paths, FIRST, costs, decisions);
    step::<S, N, 3>(paths, FIRST, costs, decisions);
    step::<S, N, 4>(paths, FIRST, costs, decisions);
    step::<S, N, 5>(paths, FIRST, costs, decisions);
}

/// Takes step `first + PHASE` of a run in each stretch.
#[inline(always)]
fn step<S: Simd, const N: usize, const PHASE: usize>(
    paths: &mut [u8x64<S>; N],
    first: usize,
    costs: [&[u32; RUN]; N],
    decisions: &mut [&mut [u64; RUN]; N],
) {
    let simd = paths[0].simd;
    let staying = u8x64::load_array(simd, STAYING[PHASE]);
    for stretch in 0..N {
        let (own, costs) = (paths[stretch], u32x16::splat(simd, costs[stretch][first + PHASE]));
        let (low, high) = own.split();
        let rival = match PHASE {
            5 => high.combine(low),
            4 => low.slide::<16>(low).combine(high.slide::<16>(high)),
            _ => {
                own.swizzle_dyn_within_blocks(u8x64::from_fn(simd, |i| (i % 16) as u8 ^ 1 << PHASE))
            }
        };
        let own = own.saturating_add(costs.to_bytes().swizzle_dyn_within_blocks(staying));
        let rival = rival.saturating_add(costs.to_bytes().swizzle_dyn_within_blocks(staying ^ 3));
        paths[stretch] = own.min(rival);
        let (crossed, word) =
            (paths[stretch].simd_eq(rival), &mut decisions[stretch][first + PHASE]);
        if has_wide_shuffle(simd) {
            *word = crossed.to_bitmask();
        } else {
            // Two stores cost less than joining the halves.
            let (low, high) = simd.split_mask8x64(crossed);
            *bytemuck::cast_mut(word) = [low, high].map(|half| half.to_bitmask() as u32);
        }
    }
}

#[cfg(test)]
mod tests;
