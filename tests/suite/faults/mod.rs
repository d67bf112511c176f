//! Captures, configs and runs with the faults that real ones have.

mod bench;
mod fuzz;
mod texts;
