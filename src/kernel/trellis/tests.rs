use super::*;
use crate::kernel::{levels, testing::soft_bits};

/// All bits, and a pattern that keeps two in three.
const PATTERNS: [u64; 2] = [(1 << 60) - 1, 0o47474747474747474747];

fn is_kept(kept: u64, coded_bit: usize) -> bool {
    kept >> (coded_bit % (2 * PERIOD)) & 1 == 1
}

/// The coded bits for a register that holds the oldest bit in bit 0.
fn outputs(register: usize) -> [u8; 2] {
    [0o133u8, 0o171].map(|taps| (register as u8 & taps).count_ones() as u8 % 2)
}

#[test]
fn the_encoder_matches_a_shift_register() {
    for (kept, count) in PATTERNS.into_iter().flat_map(|kept| [0, 5, 30, 217].map(|n| (kept, n))) {
        let bits: Vec<u8> = soft_bits(1, count).iter().map(|&value| value as u8 & 1).collect();
        let mut register = 0;
        let pairs = bits.iter().flat_map(|&bit| {
            register = register >> 1 | usize::from(bit) << MEMORY;
            outputs(register)
        });
        let wanted: Vec<u8> =
            pairs.enumerate().filter(|&(i, _)| is_kept(kept, i)).map(|(_, bit)| bit).collect();
        for level in levels() {
            let mut coded = vec![9; wanted.len()];
            encode(level, &bits, kept, &mut coded);
            assert_eq!(coded, wanted);
        }
    }
}

/// Where the path of `state`, whose oldest bit is bit 0, lies after `steps` steps.
fn place(state: usize, steps: usize) -> usize {
    (state << MEMORY | state) >> (MEMORY - steps % MEMORY) & 63
}

/// One unbroken pass over the trellis, a state at a time.
fn scalar_decisions(soft: &[i8], kept: u64, steps: usize) -> Vec<u64> {
    let mut soft = soft.iter().map(|&value| value.clamp(-SOFT_LIMIT, SOFT_LIMIT));
    let mut paths = [u8::MAX; 64];
    paths[0] = 0;
    let step = |step: usize| {
        let pair = [0, 1].map(|i| is_kept(kept, 2 * step + i).then(|| soft.next()).flatten());
        let through = |register: usize| {
            let wrong = |(bit, soft): (u8, Option<i8>)| soft.filter(|&s| (s > 0) != (bit == 1));
            let costs = outputs(register).into_iter().zip(pair).filter_map(wrong);
            paths[register % 64].saturating_add(costs.map(i8::unsigned_abs).sum())
        };
        // A path stays in its place if the bit that it drops equals the one that it gains.
        let crosses =
            |state: usize| through(2 * state + state / 32) >= through(2 * state + 1 - state / 32);
        let decisions = (0..64).map(|s| u64::from(crosses(s)) << place(s, step + 1)).sum();
        paths = std::array::from_fn(|state| through(2 * state).min(through(2 * state + 1)));
        if step % RUN == RUN - 1 {
            let least = *paths.iter().min().unwrap();
            paths = paths.map(|cost| cost - least);
        }
        decisions
    };
    (0..steps).map(step).collect()
}

#[test]
fn decisions_match_one_unbroken_scalar_pass() {
    for kept in PATTERNS {
        for (steps, divisor) in [(24, 1), (395, 1), (396, 11), (2001, 11)] {
            let bits: Vec<u8> = soft_bits(2, steps).iter().map(|&value| value as u8 & 1).collect();
            let mut coded = vec![0; steps * kept.count_ones() as usize / PERIOD];
            encode(Level::baseline(), &bits, kept, &mut coded);
            let noisy =
                |(&bit, noise): (&u8, i8)| (noise / divisor).saturating_add(24 * bit as i8 - 12);
            let soft: Vec<i8> = coded.iter().zip(soft_bits(3, coded.len())).map(noisy).collect();
            let wanted = scalar_decisions(&soft, kept, steps);
            for level in levels() {
                let mut trellis = Trellis::default();
                let got = &trellis.decide(level, &soft, kept, steps)[..steps];
                let first_difference = got.iter().zip(&wanted).position(|(a, b)| a != b);
                assert_eq!(first_difference, None, "{steps} steps, {kept:o}, {level:?}");
            }
        }
    }
}

#[test]
fn the_way_back_matches_one_unbroken_scalar_pass() {
    for steps in [0, 18, 32, 127, 128, 1000] {
        let decisions: Vec<u64> = soft_bits(4, 8 * steps)
            .as_chunks::<8>()
            .0
            .iter()
            .copied()
            .map(bytemuck::cast)
            .collect();
        let (mut state, mut wanted) = (0, vec![0; steps + MEMORY]);
        for step in (0..steps).rev() {
            wanted[step] = (state / 32) as u8;
            let crossed = (decisions[step] >> place(state, step + 1)) as usize & 1;
            state = (2 * state + ((state / 32) ^ crossed)) % 64;
        }
        for level in levels() {
            let mut bits = vec![9; wanted.len()];
            trace::trace(level, &decisions, &mut Vec::new(), &mut bits);
            assert_eq!(bits, wanted);
        }
    }
}

#[test]
fn the_inverse_undoes_the_encoder_and_notices_any_wrong_sign() {
    for (kept, steps) in PATTERNS.into_iter().flat_map(|kept| [24, 30, 99].map(|n| (kept, n))) {
        let bits: Vec<u8> = soft_bits(5, steps).iter().map(|&value| value as u8 & 1).collect();
        let mut coded = vec![0; steps * kept.count_ones() as usize / PERIOD];
        encode(Level::baseline(), &bits, kept, &mut coded);
        let soft: Vec<i8> = coded.iter().map(|&bit| 2 * bit as i8 - 1).collect();
        let (inverse, mut found) = (Inverse::new(kept), vec![9; steps]);
        for level in levels() {
            assert!(inverse.undo(level, &soft, &mut found));
            assert_eq!(found, bits);
            // Without a tail, the last bits have too few checks.
            for wrong in 0..soft.len() - 2 * MEMORY {
                let mut soft = soft.clone();
                soft[wrong] *= -1;
                assert!(!inverse.undo(level, &soft, &mut found), "bit {wrong} of {steps} steps");
            }
        }
    }
}
