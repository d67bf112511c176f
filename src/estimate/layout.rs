//! The layout of a plan's estimates.

use super::comb::Piece;
use super::{Domain, EstimateLayout};
use crate::pilot::PilotPlan;

/// The layout of `plan`, where `predict` writes the variance of each tone of a piece for noise 1,
/// or infinity where the tone is absent.
pub(super) fn layout(
    plan: &PilotPlan,
    pieces: &[Piece],
    mut predict: impl FnMut(&Piece, &mut [f32]),
) -> EstimateLayout {
    let (tones, transmitters) = (plan.tones.len(), plan.sequences.len());
    let mut profile = vec![f32::INFINITY; transmitters * tones];
    for piece in pieces {
        let shares = &mut profile[piece.tx * tones..][piece.positions.clone()];
        predict(piece, shares);
        shares.iter_mut().for_each(|share| *share *= piece.noise_gain);
    }
    for shares in profile.chunks_exact_mut(tones) {
        let present = shares.iter().filter(|share| share.is_finite());
        let mean = present.clone().sum::<f32>() / present.count() as f32;
        shares.iter_mut().filter(|share| share.is_finite()).for_each(|share| *share /= mean);
    }
    EstimateLayout {
        name: plan.name.clone(),
        domain: Domain::Frequency,
        axis: (0..tones).map(|position| plan.frequency_hz(position)).collect(),
        transmitters: plan.sequences.iter().map(|sequence| sequence.transmitter).collect(),
        measured: (0..transmitters * tones)
            .map(|i| plan.is_measured(i / tones, i % tones))
            .collect(),
        profile,
    }
}

/// Writes the variance of each tone of a least-squares estimate, relative to the piece's mean.
pub(super) fn predict_least_squares(plan: &PilotPlan, piece: &Piece, variances: &mut [f32]) {
    for (variance, position) in variances.iter_mut().zip(piece.positions.clone()) {
        let energy = plan.sequences[piece.tx].values[position].norm_sqr();
        let is_measured = plan.is_measured(piece.tx, position);
        *variance = if is_measured { 1.0 / (energy * piece.noise_gain) } else { f32::INFINITY };
    }
}
