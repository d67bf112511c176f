//! Where samples come from and where they go: SigMF recordings, raw files and pipes.

mod annotations;
mod describe;
mod format;
mod listing;
mod reader;
mod recorder;
mod sigmf;
mod sink;
mod source;

pub use describe::{CaptureInfo, CaptureOptions};
pub use format::SampleFormat;
pub use listing::{captures_in, files_of};
pub use reader::Capture;
pub use recorder::{Recorder, RecorderOptions};
pub use sink::Sink;
pub use source::{Faults, MemorySource, Source};

const _: () = assert!(
    cfg!(target_endian = "little"),
    "samples and estimates go between memory and little-endian files unconverted"
);
