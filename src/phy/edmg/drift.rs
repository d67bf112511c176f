//! The drift of the carrier during the EDMG-CEF, from its own prefixes.
//!
//! A drift mixes the streams, and their sequences are so alike that smoothing keeps the mixture.
//! Under phase noise the offset that the EDMG-STF showed no longer holds, and the EDMG-CEF has no
//! tones that all streams share. But each prefix comes again one body later.

use std::f64::consts::TAU;

use crate::Complex;
use crate::dsp::Signal;
use crate::kernel::{self, samples::dot_conj, samples::energy, samples::rotate};
use crate::pilot::SymbolShape;

/// A drift is removed only from this many standard errors: to follow noise would add to the error.
const SIGNIFICANT: f32 = 3.0;

/// Takes the mean drift out of `field`, and keeps the phase of its middle. The first `spread`
/// samples of each prefix hold echoes of the symbol before.
pub fn remove_drift(field: &mut Signal, shape: SymbolShape, spread: usize) {
    let (level, margin) = (kernel::level(), shape.prefix / 16);
    let clean = (spread + margin).min(shape.prefix - 3 * margin)..shape.prefix - margin;
    let (mut product, mut power, mut count) = (Complex::ZERO, 0.0, 0.0);
    for symbol in field.channels().flat_map(|samples| samples.chunks_exact(shape.samples())) {
        let (early, late) = (&symbol[clean.clone()], &symbol[shape.body..][clean.clone()]);
        product += dot_conj(level, late, early);
        power += (energy(level, early) + energy(level, late)) / 2.0;
        count += clean.len() as f32;
    }
    let variance = ((power / product.norm()).powi(2) - 1.0).max(0.0) / (2.0 * count);
    if product.arg().powi(2) > SIGNIFICANT.powi(2) * variance {
        let turns = -f64::from(product.arg()) / (TAU * shape.body as f64);
        let start_turns = -turns * field.len() as f64 / 2.0;
        field.channels_mut().for_each(|samples| rotate(level, samples, start_turns, turns));
    }
}
