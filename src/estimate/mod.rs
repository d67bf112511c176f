//! From a pilot plan and the received signal to the channel matrix and its variance.
//!
//! [`Estimator`] serves every plan. `docs/estimator.md` gives its signal model and its error.

mod basis;
mod comb;
mod despread;
mod estimator;
mod fit;
mod layout;
mod leak;
mod linear;
mod matrix;
mod smoother;
#[cfg(test)]
mod tests;
mod tracking;
mod window;

pub use estimator::{Estimator, Method, Reception, Tracking};
pub use matrix::{Domain, Estimate, EstimateLayout};
