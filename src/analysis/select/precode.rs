//! Zero-forcing with a limit on each light's own power.
//!
//! The pseudo-inverse is the cheapest in total power, but leaves all lights but one under their
//! limits. So each light has a price, the beams are the cheapest at those prices, and the price of
//! a light rises while it is over its limit. At the fixed point the product of all SNRs is highest.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::{Beam, Gains};
use crate::Complex;
use crate::kernel::samples::widen;

const ROUNDS: usize = 60;
/// A light that cannot use its power stays this much cheaper than the dearest, and no more.
const LEAST_PRICE: f64 = 1e-6;

/// A beam over `front_ends` for each of `users`, which brings nothing to the others. The mean power
/// of each front end, over all beams, is at most 1. `coarse` has fewer tones of the same `gains`.
pub fn zero_forcing(
    [gains, coarse]: [&Gains; 2],
    users: &[usize],
    front_ends: &[usize],
) -> Vec<Beam> {
    let mut prices = vec![1.0; front_ends.len()];
    for _ in 0..ROUNDS {
        let powers = mean_powers(&cheapest(coarse, users, front_ends, &prices));
        prices.iter_mut().zip(powers).for_each(|(price, power)| *price *= power.sqrt());
        let dearest = prices.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        prices.iter_mut().for_each(|price| *price = (*price / dearest).max(LEAST_PRICE));
    }
    let tones = cheapest(gains, users, front_ends, &prices);
    let scale = mean_powers(&tones).into_iter().fold(f64::MIN_POSITIVE, f64::max).sqrt();
    let weights = |light: usize, user: usize| {
        let weights = tones.iter().map(|tone| tone[(light, user)] / scale);
        weights.map(|weight| Complex::new(weight.re as f32, weight.im as f32)).collect()
    };
    let beam =
        |user| front_ends.iter().enumerate().map(|(at, &tx)| (tx, weights(at, user))).collect();
    (0..users.len()).map(beam).collect()
}

/// For each tone the weights `[light, user]`, of which each user's cost 1. They are zero where the
/// users cannot be told apart.
fn cheapest(
    gains: &Gains,
    users: &[usize],
    front_ends: &[usize],
    prices: &[f64],
) -> Vec<DMatrix<Complex64>> {
    let on_tone = |tone: usize| {
        let h = DMatrix::from_fn(users.len(), front_ends.len(), |user, light| {
            widen(gains.link(users[user], front_ends[light]).0[tone]) / prices[light].sqrt()
        });
        let Some(gram) = (&h * h.adjoint()).cholesky() else {
            return DMatrix::zeros(front_ends.len(), users.len());
        };
        let inverse = h.adjoint() * gram.inverse();
        let costs: Vec<f64> = inverse.column_iter().map(|beam| beam.norm_squared()).collect();
        DMatrix::from_fn(front_ends.len(), users.len(), |light, user| {
            let weight = inverse[(light, user)] / (costs[user] * prices[light]).sqrt();
            if weight.is_finite() { weight } else { Complex64::ZERO }
        })
    };
    (0..gains.tones).map(on_tone).collect()
}

fn mean_powers(tones: &[DMatrix<Complex64>]) -> Vec<f64> {
    let power = |light| tones.iter().map(|tone| tone.row(light).norm_squared()).sum::<f64>();
    (0..tones[0].nrows()).map(|light| power(light) / tones.len() as f64).collect()
}
