//! What a run's optical matrices are used for: finding positions and choosing front ends.

mod budget;
mod handover;
mod locate;
mod matrices;
mod select;
mod table;
mod trial;

pub(crate) use handover::{Follower, Handover};
pub(crate) use locate::{LocateRequest, Located, Locator, Positions, locate};
pub(crate) use matrices::Matrices;
pub(crate) use select::{SelectRequest, Selection, Service, Together, select};
pub(crate) use table::write_positions;
pub(crate) use trial::{Scheme, Trial, TrialRequest, write_trial};
