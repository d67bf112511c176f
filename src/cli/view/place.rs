//! Names for the summaries of positions and of chosen front ends.

use super::short_name;

/// The name of detector `rx`, or else its number.
pub fn detector_label(names: &[Option<String>], rx: usize) -> String {
    names[rx].as_deref().map_or_else(|| rx.to_string(), short_name)
}

/// OFE indices in a row.
pub fn indices(front_ends: &[u32]) -> String {
    front_ends.iter().map(u32::to_string).collect::<Vec<_>>().join(" ")
}
