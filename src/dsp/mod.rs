//! Signal processing that knows no standard.

mod fft;
mod recycled;
mod signal;

pub use fft::Fft;
pub use recycled::Recycled;
pub use signal::{Signal, SignalView};
