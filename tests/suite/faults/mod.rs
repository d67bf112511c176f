//! Captures, configs and runs with the faults that real ones have.

mod bench;
mod corrections;
mod fuzz;
mod inspect;
mod no_frames;
mod phys;
mod texts;
