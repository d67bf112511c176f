//! Simulated channels: their exact responses, a streaming simulator with a receiver's
//! impairments, and the score of an estimate against the truth.

mod branch;
mod chips;
mod file;
mod filter;
mod impairments;
mod models;
mod paths;
mod score;
mod simulator;
mod taps;
mod timeline;

pub use chips::TapScorer;
pub use impairments::{Impairments, Intensity};
pub use models::Medium;
pub use paths::{Channel, Path};
pub use score::{Score, Scorer};
pub use simulator::Simulator;
pub use timeline::{Moment, Pace, Timeline};
