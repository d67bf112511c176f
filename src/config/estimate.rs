//! `[estimate]`.

use serde_json::{Value, json};

use super::text::Section;
use crate::Result;
use crate::estimate::Method;
use crate::phy::ReceiveOptions;

pub(super) const KEYS: &[&str] = &["method"];

const METHODS: &[(&str, Method)] = &[("auto", Method::Auto), ("ls", Method::LeastSquares)];

/// Reads the section, and gives it back with everything filled in.
pub(super) fn read(section: &Section<'_>) -> Result<(ReceiveOptions, Value)> {
    section.allow(KEYS)?;
    let method = section.word("method", METHODS)?.unwrap_or_default();
    let name = METHODS.iter().find(|(_, known)| *known == method).map(|(name, _)| name);
    Ok((ReceiveOptions { method, ..ReceiveOptions::default() }, json!({ "method": name })))
}
