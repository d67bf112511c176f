//! What the lines above a table say: the names and units of its columns, and settings.

use super::table::Table;
use crate::capture::containers::labels::{Setting, Settings, is_time, plain, without_unit};
use crate::units::Unit;

/// The head of a column of numbers.
#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    pub name: String,
    pub is_time: bool,
    /// Whether it is said to count the rows.
    pub is_index: bool,
    /// Its unit in seconds or volts.
    pub factor: f64,
}

/// What a unit measures, and its size.
#[derive(Clone, Copy, PartialEq)]
enum Measure {
    Seconds(f64),
    Volts(f64),
    Rows,
}

fn measure(unit: &str) -> Option<Measure> {
    let unit = unit.trim_matches(|c: char| "()[]/".contains(c) || c.is_whitespace());
    Some(match unit.to_lowercase().replace(['\u{b5}', '\u{3bc}'], "u").as_str() {
        "s" | "sec" | "second" | "seconds" => Measure::Seconds(1.0),
        "ms" => Measure::Seconds(1e-3),
        "us" => Measure::Seconds(1e-6),
        "ns" => Measure::Seconds(1e-9),
        "ps" => Measure::Seconds(1e-12),
        "v" | "volt" | "volts" => Measure::Volts(1.0),
        "mv" => Measure::Volts(1e-3),
        "uv" => Measure::Volts(1e-6),
        "sequence" => Measure::Rows,
        _ => return None,
    })
}

impl Heading {
    fn new(name: &str, unit: &str) -> Self {
        let in_name = name.rsplit(['(', '[', '/', '_', ' ']).next().filter(|unit| *unit != name);
        let measure = measure(unit).or_else(|| measure(in_name?));
        let (is_seconds, factor) = match measure {
            Some(Measure::Seconds(factor)) => (true, factor),
            Some(Measure::Volts(factor)) => (false, factor),
            _ => (false, 1.0),
        };
        let is_index = ["index", "sequence", "n", "row"].contains(&plain(name).as_str());
        Self {
            name: without_unit(name).to_owned(),
            is_time: is_seconds || is_time(name),
            is_index: is_index || measure == Some(Measure::Rows),
            factor,
        }
    }
}

impl Table {
    fn cells_above(&self) -> impl DoubleEndedIterator<Item = Vec<&str>> {
        let lines = self.preamble.iter().map(|line| line.trim_start_matches(['#', '%']));
        lines.map(|line| self.dialect.cells(line).collect())
    }

    /// The heading of each column, from a line of names and perhaps one of units under it.
    pub fn headings(&self) -> Vec<Heading> {
        let fits = |cells: &Vec<&str>| match self.dialect.delimiter {
            ' ' => cells.len() == self.width,
            _ => cells.len() >= self.width,
        };
        let mut above = self.cells_above().rev().take(3).filter(fits);
        let last = above.next().unwrap_or_default();
        let has_units = last.iter().take(self.width).any(|cell| measure(cell).is_some());
        let (names, units) = match above.next() {
            Some(names) if has_units => (names, last),
            _ => (last.clone(), last),
        };
        let heading = |&place: &usize| {
            let [name, unit] =
                [&names, &units].map(|cells| cells.get(place).copied().unwrap_or(""));
            Heading::new(name, unit)
        };
        self.columns.iter().map(heading).collect()
    }

    /// The settings that stand beside their names, or under them.
    pub fn settings(&self) -> Settings {
        let (lines, mut settings) = (self.cells_above().collect::<Vec<_>>(), Settings::default());
        for (index, cells) in lines.iter().enumerate() {
            for (place, cell) in cells.iter().enumerate() {
                let (name, within) = cell.split_once([':', '=']).unwrap_or((cell, ""));
                let Some(setting) = Setting::named(name) else { continue };
                let under = lines.get(index + 1).and_then(|below| below.get(place));
                let texts = [Some(&within), cells.get(place + 1), under].into_iter().flatten();
                if let Some(value) = texts.filter_map(|text| self.quantity(setting, text)).next() {
                    settings.offer(setting, value);
                }
            }
        }
        settings
    }

    fn quantity(&self, setting: Setting, text: &str) -> Option<f64> {
        let unit = match setting {
            Setting::Rate => Unit::SamplesPerSecond,
            Setting::Interval => Unit::Second,
            Setting::Frequency => Unit::Hertz,
        };
        let text = text.replace("Sa/s", "S/s");
        let text = if self.dialect.has_decimal_comma { text.replace(',', ".") } else { text };
        unit.parse(&text).ok()
    }
}
