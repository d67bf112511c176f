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

pub use loopback::loopback;
pub use monitor::Monitor;
pub(crate) use parallel::in_parallel;
pub(crate) use part::{Checkpoint, Part, Seams, Totals};
pub(crate) use radio::while_receiving;
pub(crate) use receive::receive_part;
pub use receive::{Received, receive};
pub use settings::{Observer, Progress, Schedule, Settings};
pub use transmit::{Sent, transmit};
pub(crate) use turns::{InTurns, ROUND_STATE, turn_of};
