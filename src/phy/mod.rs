//! Frames: how each PHY builds them, finds them and takes them apart.
//!
//! A PHY is a [`Transmitter`] and a [`Receiver`]. Their stages are plain structs that know nothing
//! of threads or files.

mod adapted;
mod address;
mod composition;
mod data_pilots;
pub mod edmg;
mod filter;
mod frame;
mod funnel;
mod grid;
pub mod hb;
mod light;
pub(crate) mod payload;
mod payload_file;
pub mod pm;
mod receive;
mod repetition;
mod ssid;
mod transmit;
pub mod wifi;

pub(crate) use adapted::{Adapted, AdaptedReceiver};
pub use address::Address;
pub(crate) use composition::{Composition, Sounding};
pub(crate) use data_pilots::DataPilotTable;
pub use filter::Filter;
pub use frame::{
    Fields, Frame, FrameEstimate, FrameUser, Mpdu, Psdu, Source, Track, TrackPoint, Value,
};
pub use funnel::{Funnel, Rejection, Stage};
pub(crate) use grid::{Content, insert_pilots};
#[doc(hidden)]
pub use grid::{Field, Grid};
pub(crate) use light::{Drive, DriveStage};
pub(crate) use payload_file::FileAssembly;
use payload_file::PayloadFile;
pub(crate) use receive::Sequencer;
#[doc(hidden)]
pub use receive::{Candidate, Correlator, FrameWorker, Window};
pub use receive::{ReceiveOptions, Receiver, Stream, receive_all};
pub use ssid::Ssid;
#[doc(hidden)]
pub use transmit::Framer;
pub(crate) use transmit::Modulator;
pub use transmit::{Burst, FieldSpan, TRANSMIT_RMS, Transmitter, transmit_frame, transmit_pilots};
