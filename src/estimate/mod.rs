//! From a pilot plan and the received signal to the channel matrix and its variance.

mod estimator;
mod matrix;

pub use estimator::{Estimator, Method, Reception, Tracking};
pub use matrix::{Domain, Estimate, EstimateLayout};
