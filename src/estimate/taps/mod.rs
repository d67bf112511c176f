//! The estimator of any plan of chips. `docs/pm-phy.md` gives its signal model and its error.

mod estimator;
mod origin;
mod request;
mod slot;
mod solver;

pub use estimator::TapEstimator;
pub use request::TapRequest;
