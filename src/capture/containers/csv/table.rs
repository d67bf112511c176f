//! Finds the table in a text: its dialect, its columns and its first row.

use std::io;

use super::lines::{Dialect, Lines};
use crate::capture::limits::{CHANNEL_LIMIT, flaw, quoted};
use crate::capture::origin::Origin;

/// What spreadsheets and people write for a value that is missing.
const MISSING: [&str; 9] = ["n/a", "na", "null", "none", "-", "?", "#n/a", "#value!", "#div/0!"];
/// How much of the text is looked at. The table must start within it.
const SAMPLE_LINES: usize = 1024;
const SAMPLE_BYTES: usize = 1 << 20;
/// The last so many rows of the sample show what a row is like.
const TYPICAL_ROWS: usize = 200;
/// I and Q of every channel, and a time column for each.
const COLUMN_LIMIT: usize = 3 * CHANNEL_LIMIT;

/// The shape of a table.
#[derive(Clone, Debug)]
pub(super) struct Table {
    pub dialect: Dialect,
    /// The places of the cells that hold numbers.
    pub columns: Vec<usize>,
    /// The cells of a row, without empty ones at its end.
    pub width: usize,
    /// The number of the first row's line.
    pub first_line: u64,
    /// The lines above it.
    pub preamble: Vec<String>,
}

impl Table {
    pub fn find(origin: &Origin) -> io::Result<Self> {
        let (numbers, lines) = sample(origin)?;
        let rows: Vec<&str> = lines.iter().map(String::as_str).filter(|l| is_numeric(l)).collect();
        let rows = &rows[rows.len().saturating_sub(TYPICAL_ROWS)..];
        let above =
            lines.iter().rev().skip_while(|line| !is_numeric(line)).find(|l| !is_numeric(l));
        let dialect = dialect_of(rows, above.map(String::as_str))?;
        let (columns, width) = columns_of(rows, dialect)?;
        let mut table = Self { dialect, columns, width, first_line: 0, preamble: lines };
        let start = table.start().ok_or_else(|| {
            let cure = "for CSV, save one sample a row; for raw samples, give --format and --rate";
            flaw(
                format!("this is text with no table of numbers in its first {SAMPLE_LINES} lines"),
                cure,
            )
        })?;
        table.first_line = numbers[start];
        table.preamble.truncate(start);
        Ok(table)
    }

    /// The place of the first row among the lines.
    fn start(&self) -> Option<usize> {
        let (lines, first) = (&self.preamble, *self.columns.first()?);
        let is_number = |cell: &str| self.dialect.number(cell).is_some();
        let is_whole = |line: &String| {
            let cells: Vec<&str> = self.dialect.cells(line).take(self.width).collect();
            !is_comment(line)
                && self.columns.iter().all(|&n| cells.get(n).is_some_and(|c| is_number(c)))
        };
        // A row with a fault is reported as such, and not passed over as a header.
        let is_value = |cell: &str| {
            is_number(cell) || MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
        };
        let is_faulty = |line: &&String| self.dialect.cells(line).nth(first).is_some_and(is_value);
        let whole = lines.iter().position(is_whole)?;
        let start = whole - lines[..whole].iter().rev().take_while(is_faulty).count();
        // pandas heads its columns 0, 1, 2 and so on.
        let counts = self.dialect.cells(&lines[start]).zip(0..).all(|(c, n)| c == n.to_string());
        let next_has_decimals = lines.get(start + 1).is_some_and(|line| line.contains('.'));
        Some(start + usize::from(start == 0 && self.width > 1 && counts && next_has_decimals))
    }

    /// Reads the numbers of the current line into `row`. An empty cell is NaN.
    pub fn parse(&self, lines: &Lines, row: &mut Vec<f64>) -> io::Result<()> {
        row.clear();
        let (line, mut cells, mut has_extra) = (lines.number, 0, false);
        for (place, cell) in self.dialect.cells(&lines.text).enumerate() {
            cells += 1;
            if self.columns.get(row.len()) == Some(&place) {
                let value =
                    if cell.is_empty() { Some(f64::NAN) } else { self.dialect.number(cell) };
                row.push(value.ok_or_else(|| {
                    let (column, cell) = (place + 1, quoted(cell));
                    let problem = format!("line {line}, column {column} is {cell}, not a number");
                    flaw(problem, "correct the cell, or remove the line")
                })?);
            } else if place >= self.width {
                has_extra |= self.dialect.number(cell).is_some();
            }
        }
        if has_extra || row.len() < self.columns.len() {
            let problem =
                format!("line {line} has {cells} where other rows have {} columns", self.width);
            return Err(flaw(problem, "correct the line, or remove it"));
        }
        Ok(())
    }
}

pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%'])
}

/// The first lines that hold anything, and their numbers.
fn sample(origin: &Origin) -> io::Result<(Vec<u64>, Vec<String>)> {
    let (mut lines, mut bytes) = (Lines::new(origin.open()?), 0);
    let (mut numbers, mut texts) = (Vec::new(), Vec::new());
    while texts.len() < SAMPLE_LINES && bytes < SAMPLE_BYTES && lines.advance()? {
        bytes += lines.text.len();
        numbers.push(lines.number);
        texts.push(lines.text.clone());
    }
    Ok((numbers, texts))
}

/// Whether `line` is more like a row than like a header, in whatever dialect.
fn is_numeric(line: &str) -> bool {
    let is_start = |c: char| c.is_ascii_digit() || "+-.\u{2212}".contains(c);
    let first = line.trim_start_matches(|c: char| c.is_whitespace() || ",;|\"'".contains(c));
    let digits = line.chars().filter(char::is_ascii_digit).count();
    let letters = line.chars().filter(|c| c.is_alphabetic()).count();
    !is_comment(line) && digits > 0 && (first.starts_with(is_start) || digits > 2 * letters)
}

/// The dialect in which the least of `rows` is no number. `above` is the line above them.
fn dialect_of(rows: &[&str], above: Option<&str>) -> io::Result<Dialect> {
    let dialects = [';', '\t', '|', ',', ' '].into_iter().flat_map(|delimiter| {
        [false, true].map(|has_decimal_comma| Dialect { delimiter, has_decimal_comma })
    });
    let misfit = |dialect: &Dialect| -> usize {
        let cells = rows.iter().flat_map(|row| dialect.cells(row));
        cells.filter(|cell| dialect.number(cell).is_none()).map(str::len).sum()
    };
    let dialect = dialects.min_by_key(misfit).expect("there are dialects");
    let commas = Dialect { delimiter: ',', has_decimal_comma: false };
    let cells = |dialect: Dialect| rows.iter().flat_map(move |row| dialect.cells(row));
    let is_fraction = |cell: &str| matches!(cell.as_bytes(), [b'0', b'0'..=b'9', ..] | b"-0");
    let shows_fractions = cells(commas).any(is_fraction) && !rows.iter().any(|r| r.contains('.'));
    let ambiguous = |doubt: &str, cure: &str| {
        let example = rows.iter().find(|row| row.contains(',')).unwrap_or(&"");
        Err(flaw(format!("the commas in {} may {doubt}", quoted(example)), cure))
    };
    if dialect == commas && shows_fractions {
        return ambiguous(
            "part both cells and decimals",
            "save it with semicolons between the cells",
        );
    }
    if !dialect.has_decimal_comma {
        return Ok(dialect);
    }
    let is_one_column = rows.iter().all(|row| !row.contains([dialect.delimiter, '"']));
    if is_one_column && !shows_fractions {
        return match above {
            Some(header) if header.contains(',') => Ok(commas),
            Some(_) => Ok(dialect),
            None => ambiguous("part cells or decimals", "add a first line that names the columns"),
        };
    }
    let is_grouped = |cell: &str| match cell.trim_start_matches('-').split_once(',') {
        Some((high, low)) => high.len() <= 3 && !high.starts_with('0') && low.len() == 3,
        None => true,
    };
    if cells(dialect).all(is_grouped) && cells(dialect).any(|cell| cell.parse::<i16>().is_ok()) {
        return ambiguous("mark thousands or decimals", "save it with no mark between thousands");
    }
    Ok(dialect)
}

/// The places that mostly hold numbers, and the usual width of a row.
fn columns_of(rows: &[&str], dialect: Dialect) -> io::Result<(Vec<usize>, usize)> {
    let width_of = |row: &&str| {
        let filled = dialect.cells(row).enumerate().filter(|(_, cell)| !cell.is_empty());
        filled.last().map_or(0, |(place, _)| place + 1)
    };
    let mut widths: Vec<usize> = rows.iter().map(width_of).collect();
    widths.sort_unstable();
    let width = widths.get(widths.len() / 2).copied().unwrap_or(0);
    if width > COLUMN_LIMIT {
        return Err(flaw(
            format!("a row of {width} cells passes the limit of {CHANNEL_LIMIT} channels"),
            "save one sample a row",
        ));
    }
    let mut votes = vec![0i32; width];
    for row in rows {
        for (vote, cell) in votes.iter_mut().zip(dialect.cells(row)).filter(|(_, c)| !c.is_empty())
        {
            *vote += if dialect.number(cell).is_some() { 2 } else { -1 };
        }
    }
    Ok(((0..width).filter(|&place| votes[place] > 0).collect(), width))
}
