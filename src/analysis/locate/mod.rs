//! A detector's position from the first paths of its links. `docs/locate.md` gives the method.

mod cells;
mod first_path;
mod fit;
mod light;
mod pulse;
mod solve;

pub(crate) use first_path::PathFinder;
pub(crate) use fit::{Fix, Known, Verdict, fix};
pub(crate) use light::{Flaw, Lamp, flaw};
