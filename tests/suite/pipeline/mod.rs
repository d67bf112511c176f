//! Captures, run folders, and the pipelines between them.

mod capture;
mod fake;
mod loopback;
mod receive;
mod recorder;
mod run;
mod transmit;
