//! A run in other programs' formats, a file each.

mod pcapng;
mod radiotap;

pub(crate) use pcapng::Pcapng;
