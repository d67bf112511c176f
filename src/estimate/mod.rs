//! From a pilot plan and the received signal to the channel matrix and its variance.
//!
//! [`Estimator`] serves every plan of tones, and [`TapEstimator`] every plan of chips.
//! `docs/estimator.md` and `docs/pm-phy.md` give their signal models and their errors.

mod basis;
mod comb;
mod despread;
mod estimator;
mod fit;
mod layout;
mod leak;
mod linear;
mod links;
mod matrix;
mod rounds;
mod smoother;
mod solve;
mod spectrum;
mod taps;
#[cfg(test)]
mod tests;
mod tracking;
mod window;

pub(crate) use despread::{blend, blended_ends};
pub use estimator::{Estimator, Method, Reception, Tracking};
pub use matrix::{Domain, Estimate, EstimateLayout};
pub(crate) use rounds::{Joiner, ROUNDS_SUFFIX, TURNS_SUFFIX};
pub(crate) use spectrum::{Shift, Spectrum};
pub use taps::{TapEstimator, TapRequest};
