//! Simulated channels.

mod configs;
mod light;
mod models;
mod room;
mod score;
mod simulator;
mod tgn;

use pilotwave::pilot::PilotPlan;
use pilotwave::pilot::hb::{HbPilots, PilotRequest};

/// Four front ends at 200 MHz: two combs, two symbols.
fn plan() -> PilotPlan {
    let ofes = [0, 1, 2, 3];
    HbPilots::choose(&PilotRequest::default(), &ofes).unwrap().plan(&ofes)
}
