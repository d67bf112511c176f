//! Scoring where each transmitter has an oscillator, and so a phase, of its own.

use crate::Complex;
use crate::estimate::Estimate;

/// `estimate` with each transmitter turned to lie on `truth`, which is `[rx, tx, tone]`, as the
/// first does. A delay or a phase that is common to all stays.
pub(super) fn turned_onto(truth: &[Complex], estimate: &Estimate) -> Estimate {
    let (transmitters, tones) = (estimate.transmitters(), estimate.layout.axis.len());
    let mut overlaps = vec![Complex::ZERO; transmitters * tones];
    for (entry, (h, truth)) in estimate.h.iter().zip(truth).enumerate() {
        overlaps[entry % (transmitters * tones)] += h * truth.conj();
    }
    // Scaled so that the products of faint links do not underflow.
    let scale = overlaps.iter().map(|overlap| overlap.norm()).fold(f32::MIN_POSITIVE, f32::max);
    let mut turned = estimate.clone();
    for (tx, own) in overlaps.chunks_exact(tones).enumerate() {
        let products = own.iter().zip(&overlaps).map(|(own, first)| first / scale * own.conj());
        let back = Complex::cis(products.sum::<Complex>().arg());
        for link in turned.h.chunks_exact_mut(tones).skip(tx).step_by(transmitters) {
            link.iter_mut().for_each(|h| *h *= back);
        }
    }
    turned
}
