//! Users' text in a CSV file.

use std::borrow::Cow;

/// `text` as a cell that a spreadsheet shows and does not run: an apostrophe goes before what would
/// start a formula. Quoting is the CSV writer's job, and numbers must not pass through here.
pub(crate) fn csv_text(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if is_formula { format!("'{text}").into() } else { text.into() }
}
