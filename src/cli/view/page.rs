//! The text of a summary.

use console::{Alignment, measure_text_width, pad_str, style};

use super::printable;

/// The columns that a summary may fill.
pub const WIDTH: usize = 80;
const LABEL_WIDTH: usize = 14;

/// Lines of text, which may hold colours.
#[derive(Default)]
pub struct Page(String);

impl Page {
    /// Everything added so far.
    pub fn text(&self) -> &str {
        &self.0
    }

    /// Adds a line as it is.
    pub fn line(&mut self, line: impl AsRef<str>) {
        self.0 += line.as_ref().trim_end();
        self.0.push('\n');
    }

    /// Adds an empty line.
    pub fn gap(&mut self) {
        self.line("");
    }

    /// Adds a line that stands out.
    pub fn title(&mut self, title: &str) {
        self.line(style(printable(title)).bold().to_string());
    }

    /// Adds a label and its text, which is wrapped between words.
    pub fn field(&mut self, label: &str, text: impl AsRef<str>) {
        self.wrapped(&format!("{label:0$}", LABEL_WIDTH - 1), text.as_ref());
    }

    /// Adds a label and any number of texts, each on a line of its own.
    pub fn list(&mut self, label: &str, texts: impl IntoIterator<Item = String>) {
        for (place, text) in texts.into_iter().enumerate() {
            self.field(if place == 0 { label } else { "" }, text);
        }
    }

    /// Adds `lead` and then `text`, whose further lines start beneath its first.
    pub fn wrapped(&mut self, lead: &str, text: &str) {
        let mut line = lead.to_owned();
        for (place, word) in printable(text).split(' ').enumerate() {
            if place > 0 && measure_text_width(&line) + 1 + measure_text_width(word) > WIDTH {
                self.line(std::mem::replace(&mut line, " ".repeat(measure_text_width(lead))));
            }
            line = line + " " + word;
        }
        self.line(line);
    }

    /// Adds a table whose first row is its head. A long one continues beside itself where there is
    /// room.
    pub fn table(&mut self, rows: &[Vec<String>]) {
        let lines = aligned(rows);
        let Some((head, body)) = lines.split_first() else { return };
        let room = (WIDTH + 4) / (measure_text_width(head) + 4);
        let panels = body.len().div_ceil(16).min(room).max(1);
        let height = body.len().div_ceil(panels);
        self.line(style(vec![head.as_str(); panels].join("    ")).dim().to_string());
        for row in 0..height {
            let parts: Vec<&str> = body[row..].iter().step_by(height).map(String::as_str).collect();
            self.line(parts.join("    "));
        }
        self.gap();
    }
}

/// The rows as lines of one length, each cell at the right of its column.
fn aligned(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| rows.iter().map(|row| measure_text_width(&row[column])).max();
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).filter_map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths);
        let cells = cells.map(|(cell, &width)| pad_str(cell, width, Alignment::Right, None));
        cells.collect::<Vec<_>>().join("  ")
    };
    rows.iter().map(line).collect()
}
