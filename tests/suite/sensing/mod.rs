//! Aligned and averaged estimates, and impulse responses.

mod folders;
mod physics;

use std::f64::consts::TAU;

use num_complex::Complex64;
use pilotwave::Complex;
use pilotwave::estimate::{Domain, Estimate};
use pilotwave::run::Run;

fn wide(value: &Complex) -> Complex64 {
    Complex64::new(value.re.into(), value.im.into())
}

fn db(power: f64) -> f64 {
    10.0 * power.log10()
}

/// All rows of the set at `place`.
fn rows(run: &Run, place: usize) -> Vec<Estimate> {
    let (name, set) = run.summary()["sets"].as_object().unwrap().iter().nth(place).unwrap();
    (0..set["shape"][0].as_u64().unwrap()).map(|row| run.estimate(name, row).unwrap()).collect()
}

/// The error of the present entries against `truth`, after one gain and, for tones, one delay.
pub fn misfit_db(estimate: &Estimate, truth: &[Complex]) -> f64 {
    let (axis, profile) = (&estimate.layout.axis, &estimate.layout.profile);
    let (mut cross, mut energies) = (vec![Complex64::ZERO; axis.len()], [0.0; 2]);
    for entry in (0..truth.len()).filter(|entry| profile[entry % profile.len()].is_finite()) {
        let [h, truth] = [&estimate.h[entry], &truth[entry]].map(wide);
        cross[entry % axis.len()] += h * truth.conj();
        energies = [energies[0] + h.norm_sqr(), energies[1] + truth.norm_sqr()];
    }
    let shared = |delay_s: f64| {
        let turned = cross.iter().zip(axis).map(|(c, hz)| c * Complex64::cis(TAU * hz * delay_s));
        turned.sum::<Complex64>().norm_sqr() / energies[0] / energies[1]
    };
    let search = |centre_s: f64, step_s: f64| {
        let tried = (-100..=100).map(|step| centre_s + f64::from(step) * step_s);
        tried.map(|at| (shared(at), at)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    };
    let is_taps = estimate.layout.domain == Domain::Delay;
    let delay_s = if is_taps { 0.0 } else { [2e-9, 2e-11, 2e-13].into_iter().fold(0.0, search) };
    db(1.0 / shared(delay_s) - 1.0)
}
