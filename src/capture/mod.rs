//! Where samples come from and where they go: files in many formats, and pipes.

mod annotations;
mod containers;
mod corrections;
mod corrector;
mod create;
mod describe;
mod encode;
mod format;
mod layout;
mod limits;
mod listing;
mod names;
mod origin;
mod output;
mod reader;
mod recorder;
mod sink;
mod source;
mod tracks;

pub(crate) use containers::npy::NpyHeader;
pub use corrections::{Advance, Corrections, Imbalance};
pub(crate) use corrector::{CORRECTION_BLOCK_SAMPLES, Corrector};
pub use describe::{CaptureInfo, CaptureOptions};
pub use format::SampleFormat;
#[doc(hidden)]
pub use listing::{captures_in, files_of};
pub(crate) use origin::is_packed;
#[doc(hidden)]
pub use output::Container;
pub use reader::Capture;
#[doc(hidden)]
pub use recorder::{Recorder, RecorderOptions};
#[doc(hidden)]
pub use sink::Sink;
#[doc(hidden)]
pub use source::MemorySource;
pub use source::{Faults, Source};

const _: () = assert!(
    cfg!(target_endian = "little"),
    "samples and estimates go between memory and little-endian files unconverted"
);
