//! `[expect]`: what a loopback must reach.

use serde::Serialize;

use super::text::Section;
use crate::Result;
use crate::units::Unit::Decibel;

pub(super) const KEYS: &[&str] = &["error", "over_bound", "frames_found", "packet_errors"];

/// The limits that are given, by the names of their keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Expectations {
    pub error: Option<f64>,
    pub over_bound: Option<f64>,
    pub frames_found: Option<u64>,
    pub packet_errors: Option<u64>,
}

/// Reads the section, for a config that sends so many `frames`.
pub(super) fn read(section: &Section<'_>, frames: u64) -> Result<Expectations> {
    section.allow(KEYS)?;
    let all = section.word("frames_found", &[("all", frames)]).ok().flatten();
    let frames_found =
        if all.is_some() { all } else { section.count("frames_found", 0..=u64::from(u32::MAX))? };
    Ok(Expectations {
        error: section.quantity("error", Decibel, -200.0..=60.0)?,
        over_bound: section.quantity("over_bound", Decibel, -60.0..=60.0)?,
        frames_found,
        packet_errors: section.count("packet_errors", 0..=u64::from(u32::MAX))?,
    })
}
