//! A run in other programs' formats, a file each.

mod arrays;
mod cell;
mod csv;
mod mat;
mod npz;
mod pcapng;
mod radiotap;
mod selection;
mod sigmf;
mod table;

pub(crate) use self::csv::write_csv;
pub(crate) use cell::csv_text;
pub(crate) use mat::Mat;
pub(crate) use npz::write_npz;
pub(crate) use pcapng::Pcapng;
pub use selection::{FrameRange, Selection};
pub(crate) use sigmf::Annotated;
pub(crate) use table::{SetRows, Table};
