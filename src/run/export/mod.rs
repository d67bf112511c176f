//! A run in other programs' formats, a file each.

mod cell;
mod pcapng;
mod radiotap;

pub(crate) use cell::csv_text;
pub(crate) use pcapng::Pcapng;
