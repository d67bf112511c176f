//! The drafts' pilots as pure functions. Each builds a [`PilotPlan`], and nothing that reads a
//! plan knows a standard by name.

pub mod hb;
mod plan;
pub mod wifi;

pub use plan::{PilotPlan, PilotSequence, SharedTones, SymbolShape};
