//! The best front ends for one detector.

use super::{Gains, Sum};

/// The sets of each size that are carried on to the next.
const BEAM_WIDTH: usize = 32;

/// The set of at most `most` front ends that carries most to `rx` when they send alike, in rising
/// order. Lights at different distances cancel on some tones, so it is seldom the strongest ones.
pub fn best_front_ends(gains: &Gains, rx: usize, most: usize) -> Vec<usize> {
    let mut best = (f64::MIN, Vec::new());
    let mut kept = vec![best.clone()];
    for _ in 0..most.min(gains.transmitters) {
        let mut grown = Vec::new();
        for (parent, (_, set)) in kept.iter().enumerate() {
            let sum = Sum::of(gains, rx, set.iter().copied());
            let others = (0..gains.transmitters).filter(|tx| !set.contains(tx));
            grown.extend(others.map(|tx| (sum.bits_with(gains.link(rx, tx)), parent, tx)));
        }
        grown.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut next: Vec<(f64, Vec<usize>)> = Vec::new();
        for (bits, parent, tx) in grown {
            let mut set = [&kept[parent].1[..], &[tx]].concat();
            set.sort_unstable();
            if next.iter().all(|(_, known)| *known != set) {
                next.push((bits, set));
            }
            if next.len() == BEAM_WIDTH {
                break;
            }
        }
        kept = next;
        if kept[0].0 > best.0 {
            best = kept[0].clone();
        }
    }
    best.1
}
