//! What is computed from estimates. `docs/report.md` defines each figure.

mod doppler;
mod impulse;
pub(crate) mod locate;
mod mimo;
mod replica;
pub(crate) mod select;
mod sensing;
mod steady;
mod tones;

pub(crate) use doppler::DopplerTransform;
pub(crate) use impulse::{DelayTransform, ImpulseResponse};
pub(crate) use mimo::SingularValues;
pub(crate) use replica::Replica;
pub(crate) use sensing::{Aligner, Impulses, Mean};
pub(crate) use steady::Steadier;
pub(crate) use tones::{ToneTransform, present_entries};

/// Whether a link is stronger than the error of its own estimate. The `power` of an estimate
/// includes that of its error, so a link just as strong gives twice the `variance`.
pub(crate) fn is_above_noise(power: f64, variance: f64) -> bool {
    power > 2.0 * variance
}

/// The weight of a Hann window at `place`, which runs from 0 to 1 across it.
pub(crate) fn hann(place: f64) -> f32 {
    (std::f64::consts::PI * place).sin().powi(2) as f32
}

/// The middle one of the steps between rising `values`.
fn median_step(values: &[f64]) -> Option<f64> {
    let mut steps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    steps.get(steps.len() / 2).copied().filter(|&step| step > 0.0)
}

#[cfg(test)]
mod tests;
