//! Simulated channels: their exact responses, a streaming simulator with a receiver's
//! impairments, and the score of an estimate against the truth.

mod branch;
mod chips;
mod file;
mod filter;
mod impairments;
mod models;
mod paths;
mod phase_noise;
mod room;
mod score;
mod sensing;
mod simulator;
mod taps;
mod tgn;
mod timeline;
mod turns;

#[doc(hidden)]
pub use chips::TapScorer;
pub use impairments::{Impairments, Intensity};
pub use models::Medium;
pub use paths::{Channel, Path};
pub use phase_noise::{Oscillator, PhaseNoise};
#[doc(hidden)]
pub use room::{Body, Photodiode, Room};
pub use score::{Score, Scorer};
#[doc(hidden)]
pub use sensing::Reflector;
pub use simulator::Simulator;
#[doc(hidden)]
pub use tgn::{Tgn, TgnProfile};
#[doc(hidden)]
pub use timeline::{Pace, Timeline};
pub(crate) use turns::Jitter;
