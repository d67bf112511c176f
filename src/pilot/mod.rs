//! The drafts' pilots as pure functions. Each builds a [`PilotPlan`] or a [`ChipPlan`], and
//! nothing that reads a plan knows a standard by name.

mod chips;
pub(crate) mod edmg;
pub mod hb;
mod plan;
pub mod pm;
pub mod wifi;

pub use chips::{ChipPlan, ChipSequence};
pub use plan::{PilotPlan, PilotSequence, SharedTones, SymbolShape};
