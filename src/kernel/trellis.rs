//! The trellis of the K = 7 code with generators 133 and 171: encoding, and Viterbi's algorithm.
//!
//! A state is the last six bits, the oldest in bit 0. All 64 path costs fit one vector of bytes.

mod inverse;
mod trace;

use bytemuck::cast_slice_mut;
use fearless_simd::{Level, dispatch, i8x64, mask8x64, prelude::*, u8x32, u8x64, u16x32, u32x16};
use fearless_simd_macros::simd;

use super::lanes::{byte_order, padded, window};
pub(crate) use inverse::Inverse;

/// The bits that a state remembers.
pub(crate) const MEMORY: usize = 6;
/// The steps after which every puncturing pattern has come round, within one vector of coded bits.
pub(crate) const PERIOD: usize = 30;
/// The steps between two subtractions of the least cost.
const RUN: usize = 16;
/// Soft bits are held within this, so that the costs of the paths that matter stay below 255.
const SOFT_LIMIT: i8 = 40;
/// A step has to wait for the one before it, so long frames are cut into stretches that advance
/// together.
const STRETCHES: usize = 4;
/// The steps in which a stretch forgets that it began without knowing the state.
const WARM_UP: usize = 128;

/// The two coded bits, A in bit 0, of the step into each state from its even predecessor.
/// From the odd one both are inverted.
const LABELS: [u8; 64] = {
    let mut labels = [0; 64];
    let mut state = 0u8;
    while state < 64 {
        let (a, b) = ((state << 1 & 0o133).count_ones(), (state << 1 & 0o171).count_ones());
        labels[state as usize] = (a % 2 + b % 2 * 2) as u8;
        state += 1;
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
    paths: Vec<u64>,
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
        // A step decides the bit that leaves the state.
        trace::trace(level, &self.decisions[MEMORY.min(steps)..steps], &mut self.paths, bits);
    }

    /// Walks at least `steps` steps from state 0; beyond `soft`, all is erased. Bit `s` of a step's
    /// word says that the best path into state `s` came from the odd predecessor.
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

/// A label costs the sizes of the soft bits that contradict it.
#[simd]
fn label_costs<S: Simd>(simd: S, soft: &[i8], kept: u64, costs: &mut [u32]) {
    let (mask, sent) = (mask8x64::from_bitmask(simd, kept), kept.count_ones() as usize);
    let against_zero = mask8x64::from_bitmask(simd, 0x3333_3333_3333_3333);
    for period in 0..(costs.len() - 32).div_ceil(PERIOD) {
        let received = padded(soft.get(period * sent..).unwrap_or_default());
        let mut pairs = i8x64::load_array(simd, received).max(-SOFT_LIMIT).min(SOFT_LIMIT);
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
    let labels = u8x64::load_array(simd, LABELS);
    let inverted = labels ^ 3;
    let mut paths = [u8x64::splat(simd, 0); N];
    paths[0] = u8x64::from_fn(simd, |state| if state == 0 { 0 } else { u8::MAX });
    let (costs, decisions) = (costs.as_chunks::<RUN>().0, decisions.as_chunks_mut::<RUN>().0);
    let stride = stride / RUN;
    for run in 0..decisions.len() - (N - 1) * stride {
        let runs: [usize; N] = std::array::from_fn(|stretch| run + stretch * stride);
        // With the runs looked up first, the steps need no checks and the paths stay in registers.
        let costs = runs.map(|run| &costs[run]);
        let decisions = decisions.get_disjoint_mut(runs).expect("the stretches lie apart");
        for step in 0..RUN {
            for stretch in 0..N {
                let costs = u32x16::splat(simd, costs[stretch][step]).to_bytes();
                let (even, odd) = paths[stretch].deinterleave(paths[stretch]);
                let even = even.saturating_add(costs.swizzle_dyn_within_blocks(labels));
                let odd = odd.saturating_add(costs.swizzle_dyn_within_blocks(inverted));
                paths[stretch] = even.min(odd);
                decisions[stretch][step] = odd.simd_lt(even).to_bitmask();
            }
        }
        for paths in &mut paths {
            *paths -= paths.reduce_min();
        }
    }
}

#[cfg(test)]
mod tests;
