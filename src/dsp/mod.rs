//! Signal processing that knows no standard.

mod fft;
mod levels;
mod moments;
mod noise;
mod notch;
mod recycled;
mod resample;
mod signal;

#[doc(hidden)]
pub use fft::Fft;
pub(crate) use levels::{LEVEL_BLOCK_SAMPLES, LevelMeter, Levels, NOISELESS_SHARE, Rail};
pub(crate) use moments::{Moments, level_db};
#[doc(hidden)]
pub use noise::Noise;
pub(crate) use notch::{NOTCH_REACH, Notch};
pub use recycled::Recycled;
#[doc(hidden)]
pub use resample::{Lowpass, Positions, Resampler};
pub use signal::{Signal, SignalView};
