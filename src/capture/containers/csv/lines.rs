//! The lines of a text and the cells of a line.
//!
//! The csv crate is not used: a preamble need not be CSV, cells may be parted by runs of spaces,
//! and a stray quote must not make one record of a file of gigabytes.

use std::io::{self, BufRead, BufReader};

use crate::capture::limits::past_limit;
use crate::capture::origin::Input;

const LINE_LIMIT_BYTES: usize = 1 << 20;
/// More lines than this in a row that hold nothing are no table.
const BLANK_LIMIT: u64 = 1 << 20;

/// Reads lines that end in LF, CR LF or CR.
pub(super) struct Lines {
    input: BufReader<Input>,
    bytes: Vec<u8>,
    is_after_return: bool,
    /// The current line, and its number from 1.
    pub text: String,
    pub number: u64,
}

impl Lines {
    pub fn new(input: Input) -> Self {
        let input = BufReader::with_capacity(1 << 16, input);
        Self { input, bytes: Vec::new(), is_after_return: false, text: String::new(), number: 0 }
    }

    /// Moves to the next line that holds anything, and says whether there is one.
    pub fn advance(&mut self) -> io::Result<bool> {
        let mut budget = BLANK_LIMIT + LINE_LIMIT_BYTES as u64;
        while self.next_line()? {
            if self.text.contains(|c: char| !c.is_whitespace() && !",;|\"\x1a".contains(c)) {
                return Ok(true);
            }
            budget = budget
                .checked_sub(self.bytes.len() as u64 + 1)
                .ok_or_else(|| past_limit("a run of empty lines", "2 MiB"))?;
        }
        Ok(false)
    }

    /// Whether more can be read without waiting.
    pub fn has_more_ready(&self) -> bool {
        self.input.buffer().len() > 1
    }

    fn next_line(&mut self) -> io::Result<bool> {
        self.bytes.clear();
        if std::mem::take(&mut self.is_after_return) && self.input.fill_buf()?.starts_with(b"\n") {
            self.input.consume(1);
        }
        loop {
            let ready = self.input.fill_buf()?;
            if ready.is_empty() && self.bytes.is_empty() {
                return Ok(false);
            }
            let end = ready.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            self.bytes.extend_from_slice(&ready[..end.unwrap_or(ready.len())]);
            self.is_after_return = end.is_some_and(|end| ready[end] == b'\r');
            let (used, is_whole) =
                end.map_or((ready.len(), ready.is_empty()), |end| (end + 1, true));
            self.input.consume(used);
            if self.bytes.len() > LINE_LIMIT_BYTES {
                return Err(past_limit(&format!("line {}", self.number + 1), "1 MiB"));
            }
            if is_whole {
                break;
            }
        }
        self.text.clear();
        match str::from_utf8(&self.bytes) {
            Ok(text) => self.text.push_str(text),
            // Latin-1, which has the micro sign where Windows has it.
            Err(_) => self.text.extend(self.bytes.iter().map(|&byte| char::from(byte))),
        }
        self.number += 1;
        Ok(true)
    }
}

/// How cells are parted and numbers written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dialect {
    /// A space stands for any run of white space.
    pub delimiter: char,
    pub has_decimal_comma: bool,
}

impl Dialect {
    /// The cells of `line`, without their quotes and padding.
    pub fn cells(self, line: &str) -> impl Iterator<Item = &str> {
        let (is_spaced, mut is_quoted) = (self.delimiter == ' ', false);
        let parts = line.split(move |c: char| {
            is_quoted ^= c == '"';
            !is_quoted && (c == self.delimiter || is_spaced && c == '\t')
        });
        let parts = parts.filter(move |part| !is_spaced || !part.is_empty());
        parts.map(|part| part.trim_matches(|c: char| c.is_whitespace() || "\"'\x1a".contains(c)))
    }

    /// The number in `cell`.
    pub fn number(self, cell: &str) -> Option<f64> {
        if !self.has_decimal_comma && cell.is_ascii() {
            return cell.parse().ok();
        }
        let mut plain = [0; 64];
        let mut slots = plain.iter_mut();
        for character in cell.chars() {
            *slots.next()? = match character {
                '.' if self.has_decimal_comma => return None,
                ',' if self.has_decimal_comma => b'.',
                '\u{2212}' => b'-',
                other => u8::try_from(other).ok()?,
            };
        }
        let length = 64 - slots.len();
        str::from_utf8(&plain[..length]).ok()?.parse().ok()
    }
}
