//! Signal processing that knows no standard.

mod fft;
mod noise;
mod recycled;
mod resample;
mod signal;

pub use fft::Fft;
pub use noise::Noise;
pub use recycled::Recycled;
pub use resample::{Lowpass, Positions, Resampler};
pub use signal::{Signal, SignalView};
