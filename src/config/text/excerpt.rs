//! Showing a place in a file as compilers do.

use std::ops::Range;
use std::path::Path;

/// The most characters that are shown on either side of the place.
const REACH: usize = 70;

/// The file, line and column at which `span` starts, then that line with the span underlined.
pub(super) fn excerpt(path: &Path, text: &str, span: Range<usize>) -> String {
    let start = (0..=span.start).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
    let (before, after) = text.split_at(start);
    let number = (before.matches('\n').count() + 1).to_string();
    let before = before.rsplit('\n').next().unwrap_or("");
    let after = after.lines().next().unwrap_or("");
    let column = before.chars().count();

    let printable = |c: char| if c.is_control() { ' ' } else { c };
    let left: String = before.chars().skip(column.saturating_sub(REACH)).map(printable).collect();
    let right: String = after.chars().take(REACH).map(printable).collect();
    let marked = right.char_indices().take_while(|&(at, _)| start + at < span.end).count();
    let margin = " ".repeat(number.len());
    format!(
        "  --> {}:{number}:{}\n {number} | {left}{right}\n {margin} | {}{}",
        path.display(),
        column + 1,
        " ".repeat(left.chars().count()),
        "^".repeat(marked.max(1)),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_columns_in_characters_and_leaves_the_line_end_out() {
        let text = "a = 1\r\n\"\u{b5}\" = 22\r\n";
        let at = text.find("22").unwrap();
        assert_eq!(
            excerpt(Path::new("c.toml"), text, at..at + 2),
            "  --> c.toml:2:7\n 2 | \"\u{b5}\" = 22\n   |       ^^"
        );
    }

    #[test]
    fn shows_only_part_of_a_long_line() {
        let text = "x".repeat(100_000);
        let shown = excerpt(Path::new("c"), &text, 50_000..100_000);
        assert!(shown.contains("c:1:50001") && shown.len() < 400);
    }
}
