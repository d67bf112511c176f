//! Tests from outside the crate, in one program so that they link once.

mod accuracy;
mod air;
mod channel;
mod cli;
mod coding;
mod desk;
mod edmg;
mod export;
mod faults;
mod formats;
mod hb;
mod long;
mod pipeline;
mod place;
mod pm;
mod radio;
mod sensing;
mod stored;
mod structure;
mod support;
mod sweep;
mod wifi;
mod wifi_long;
