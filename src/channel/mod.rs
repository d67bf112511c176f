//! Simulated channels: their exact responses, a streaming simulator with a receiver's
//! impairments, and the score of an estimate against the truth.

mod file;
mod filter;
mod models;
mod paths;
mod score;
mod simulator;
mod taps;

pub use models::Medium;
pub use paths::{Channel, Path};
pub use score::{Score, Scorer};
pub use simulator::{Impairments, Simulator};
