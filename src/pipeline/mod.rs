//! Threads and channels: the stages of a PHY joined into a transmitter, a receiver or both.
//!
//! Stages hand pooled buffers round rings of bounded channels, so memory is bounded and nothing is
//! allocated once the buffers have grown. Results depend on neither the threads nor the blocks.

mod backlog;
mod batch;
mod collect;
mod loopback;
mod monitor;
mod parallel;
mod parcel;
mod part;
mod pool;
mod radio;
mod receive;
mod scan;
mod settings;
mod stage;
mod transmit;
mod turns;

#[doc(hidden)]
pub use loopback::loopback;
pub(crate) use monitor::Monitor;
pub(crate) use parallel::in_parallel;
pub(crate) use part::{Checkpoint, Part, Seams, Totals};
pub(crate) use radio::while_receiving;
pub use receive::Received;
#[doc(hidden)]
pub use receive::receive;
pub(crate) use receive::receive_part;
#[doc(hidden)]
pub use settings::{Observer, Schedule};
pub use settings::{Progress, Settings};
pub use transmit::Sent;
#[doc(hidden)]
pub use transmit::transmit;
pub(crate) use turns::{InTurns, ROUND_STATE, turn_of};
