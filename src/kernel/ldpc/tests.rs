use super::*;
use crate::kernel::{levels, testing::soft_bits};

const SIZES: [usize; 6] = [14, 27, 48, 64, 81, 360];

fn position(edge: &Edge, check: usize, z: usize) -> usize {
    edge.column * z + (check + edge.shift) % z
}

fn edges(columns: impl Iterator<Item = usize>, row: usize, z: usize) -> Vec<Edge> {
    columns
        .map(|column| Edge { column, shift: (column * column * 7 + row * column * 5) % z })
        .collect()
}

#[test]
fn the_encoder_matches_sums_of_single_bits() {
    for z in SIZES {
        let sum = |column| Sum { column, terms: edges(column % 3..column, column, z) };
        let sums: Vec<_> = (20..COLUMNS).map(sum).collect();
        let start: Vec<u8> = soft_bits(1, COLUMNS * z).iter().map(|&v| v as u8 & 1).collect();
        let mut wanted = start.clone();
        for (sum, t) in sums.iter().flat_map(|sum| (0..z).map(move |t| (sum, t))) {
            let terms = sum.terms.iter().map(|term| wanted[position(term, t, z)]);
            wanted[sum.column * z + t] = terms.sum::<u8>() % 2;
        }
        for level in levels() {
            let mut word = start.clone();
            encode(level, &sums, z, &mut word);
            assert_eq!(word, wanted);
        }
    }
}

/// The decoder, a check at a time.
fn scalar_min_sum(layers: &[Vec<Edge>], soft: &[i8], iterations: usize) -> (bool, Vec<u8>) {
    let z = soft.len() / COLUMNS;
    let check = |layer: &[Edge], t| layer.iter().map(|edge| position(edge, t, z)).collect();
    let checks: Vec<Vec<usize>> =
        layers.iter().flat_map(|layer| (0..z).map(move |t| check(layer, t))).collect();
    let holds = |beliefs: &[i8]| {
        checks.iter().all(|bits| bits.iter().filter(|&&bit| beliefs[bit] < 0).count() % 2 == 0)
    };
    let mut beliefs: Vec<i8> =
        soft.iter().map(|&value| -value.clamp(-SOFT_LIMIT, SOFT_LIMIT)).collect();
    let mut messages = vec![[0; COLUMNS]; checks.len()];
    for _ in 0..iterations {
        if holds(&beliefs) {
            break;
        }
        for (bits, messages) in checks.iter().zip(&mut messages) {
            let without = |(&bit, &old): (&usize, &i8)| beliefs[bit].saturating_sub(old).max(-127);
            let heard: Vec<i8> = bits.iter().zip(&*messages).map(without).collect();
            for (own, &bit) in bits.iter().enumerate() {
                let others = || heard[..own].iter().chain(&heard[own + 1..]);
                let size = others().fold(MESSAGE_LIMIT, |least, value| least.min(value.abs()));
                let sign: i8 = others().map(|&value| if value < 0 { -1 } else { 1 }).product();
                messages[own] = sign * (size - size / 4);
                beliefs[bit] = heard[own].saturating_add(messages[own]);
            }
        }
    }
    (holds(&beliefs), beliefs.iter().map(|&value| u8::from(value < 0)).collect())
}

#[test]
fn the_decoder_matches_its_scalar_twin_whether_or_not_it_converges() {
    let mut outcomes = Vec::new();
    let mut decoder = MinSum::default();
    for z in SIZES {
        let columns = |row: usize| (0..COLUMNS).filter(move |column| (column + row) % 5 < 2);
        let layers: Vec<_> = (0..10).map(|row| edges(columns(row), row, z)).collect();
        for (divisor, bias) in [(1, 0), (1, 100), (8, 14)] {
            let noise = soft_bits(2, COLUMNS * z);
            let soft: Vec<i8> = noise.iter().map(|n| (n / divisor).saturating_sub(bias)).collect();
            let wanted = scalar_min_sum(&layers, &soft, 6);
            outcomes.push(wanted.0);
            for level in levels() {
                let mut bits = vec![9; soft.len()];
                let valid = decoder.decode(level, &layers, z, &soft, 6, &mut bits);
                assert_eq!((valid, bits), wanted);
            }
        }
    }
    assert!(outcomes.contains(&true) && outcomes.contains(&false));
}
