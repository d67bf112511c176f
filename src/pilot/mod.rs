//! The drafts' pilots as pure functions. Each builds a [`PilotPlan`] or a [`ChipPlan`], and
//! nothing that reads a plan knows a standard by name.

mod chips;
pub(crate) mod edmg;
pub mod hb;
mod own;
mod plan;
pub mod pm;
mod unmix;
pub mod wifi;

pub use chips::{ChipPlan, ChipSequence};
pub(crate) use own::OwnPilots;
pub use plan::{PilotPlan, PilotSequence, SharedTones, SymbolShape};
pub(crate) use unmix::Unmixing;
