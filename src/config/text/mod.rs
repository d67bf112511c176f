//! Reading TOML so that every complaint can point at its cause. Nothing here knows a key by name.

mod choice;
mod document;
mod excerpt;
mod lists;
mod notes;
mod section;
mod tree;
mod words;

pub(super) use choice::Variant;
pub use document::Document;
pub(super) use notes::{Asked, Kind, Notes, plain_key};
pub(super) use section::Section;
pub(super) use words::suggest;
