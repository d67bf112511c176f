//! The real program, driven as a user would.

mod config;
mod live;
mod loopback;
mod planning;
mod recordings;
mod report;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use serde_json::Value;

pub use crate::desk::Desk;
use crate::desk::{files_in, text};

impl Desk {
    /// The frames and the sets of a run folder.
    fn results(&self, run: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let folder = self.path(run);
        let arrays = files_in(&folder.join("sets")).into_iter().flat_map(|set| files_in(&set));
        let files = arrays.chain([folder.join("frames.jsonl")]);
        files.map(|f| (f.strip_prefix(&folder).unwrap().into(), fs::read(&f).unwrap())).collect()
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}
