//! One key of the config, and the values that a sweep gives it.

use serde::Serialize;

use super::MOST_POINTS;
use crate::config::unit_of;
use crate::units::Unit;
use crate::{Error, Result};

/// A key and its values.
#[derive(Clone, Debug, Serialize)]
pub struct Axis {
    pub key: String,
    /// As `--set` takes them. An empty one leaves the key to its default.
    pub values: Vec<String>,
    #[serde(skip)]
    pub unit: Option<Unit>,
}

impl Axis {
    /// Reads `KEY=A,B,C`, where each item may be a range: `0..30:5`, `10ns..1us:x10`.
    pub fn parse(text: &str) -> Result<Self> {
        let refuse = |problem: &str, cure: &str| {
            Error::setting("--vary", format!("{text:?} {problem}"), cure)
        };
        let split = text.split_once('=').filter(|(key, _)| !key.trim().is_empty());
        let Some((key, list)) =
            split.map(|(key, list)| (key.trim(), list.trim())).filter(|s| !s.1.is_empty())
        else {
            return Err(refuse(
                "has no key or no values",
                "write section.key=A,B or section.key=0..30:5",
            ));
        };
        let mut axis = Self { key: key.to_owned(), values: Vec::new(), unit: unit_of(key) };
        for item in items(list) {
            let range = item.split_once("..").filter(|(first, _)| starts_as_number(first));
            let values = range.map_or_else(|| Ok(vec![item.to_owned()]), |range| axis.range(range));
            for value in values.map_err(|(problem, cure)| refuse(&problem, &cure))? {
                if axis.values.contains(&value) {
                    return Err(refuse(&format!("gives {value:?} twice"), "give each value once"));
                }
                axis.values.push(value);
            }
        }
        Ok(axis)
    }

    /// Whether the key is part of a design, and not of the scene in which designs are compared.
    pub fn is_of_design(&self) -> bool {
        self.key.starts_with("waveform") || self.key.starts_with("estimate")
    }

    /// The value at `place` in its base unit, if it is a number.
    pub fn number(&self, place: usize) -> Option<f64> {
        self.read(self.values[place].trim_matches(['"', '\''])).ok()
    }

    /// The value at `place` as people read it.
    pub fn label(&self, place: usize) -> String {
        match (self.unit.zip(self.number(place)), self.values[place].trim_matches(['"', '\''])) {
            (Some((unit, number)), _) => unit.format(number),
            (None, "") => "default".into(),
            (None, text) => text.into(),
        }
    }

    /// The key without its section.
    pub fn short_key(&self) -> &str {
        self.key
            .split_once('.')
            .filter(|(section, _)| !section.contains('['))
            .map_or(&self.key, |s| s.1)
    }

    fn read(&self, text: &str) -> Result<f64, Complaint> {
        let plain = || text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let complaint = || {
            (
                format!("has {text:?}, which is no plain number"),
                format!("check that {} takes a unit", self.key),
            )
        };
        match self.unit {
            Some(unit) => {
                unit.parse(text).map_err(|e| (format!("is no range: {}", e.problem), e.cure))
            }
            None => plain().ok_or_else(complaint),
        }
    }

    /// The values from `first` to the end in `rest`, which it includes if a step falls on it. A
    /// number without a unit takes the one that is written in the range.
    fn range(&self, (first, rest): (&str, &str)) -> Result<Vec<String>, Complaint> {
        let (last, step) =
            rest.split_once(':').map_or((rest, "1"), |(last, step)| (last, step.trim()));
        let factor = step.strip_prefix('x');
        let mut written = [last, factor.map_or(step, |_| ""), first].into_iter().map(symbol);
        let common = written.find(|symbol| !symbol.is_empty()).unwrap_or("");
        let size = self.read(&format!("1 {common}"))?;
        let amount = |text: &str| {
            self.read(text).map(|x| if symbol(text).is_empty() { x } else { x / size })
        };
        let (first, last) = (amount(first)?, amount(last)?);
        let step: f64 =
            factor.map_or_else(|| amount(step), |factor| Ok(factor.parse().unwrap_or(f64::NAN)))?;
        let steps = match factor {
            Some(_) => (last / first).ln() / step.ln(),
            None => (last - first) / step.copysign(last - first),
        };
        if !(0.0..MOST_POINTS as f64).contains(&steps) {
            let problem = format!("does not reach its end within {MOST_POINTS} steps");
            return Err((problem, "write FIRST..LAST:STEP, or FIRST..LAST:xFACTOR".into()));
        }
        let value = |count: i32| {
            let shift = f64::from(count) * step.copysign(last - first);
            let value = factor.map_or(first + shift, |_| first * step.powi(count));
            let value =
                if factor.is_none() && value.abs() < 1e-9 * step.abs() { 0.0 } else { value };
            // Twelve digits drop what the sums have added, as in 0.30000000000000004.
            let rounded: f64 = format!("{value:.11e}").parse().unwrap_or(value);
            format!("{rounded} {common}").trim_end().to_owned()
        };
        Ok((0..=(steps + 1e-9) as i32).map(value).collect())
    }
}

/// What is wrong with a range, and what would work.
type Complaint = (String, String);

fn starts_as_number(text: &str) -> bool {
    let digits = text.trim_start_matches(['-', '+', '.']);
    digits.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(['/', '\\'])
        || text.ends_with("/s")
}

/// What follows the number.
fn symbol(text: &str) -> &str {
    text.trim().trim_start_matches(|c: char| c.is_ascii_digit() || "+-.eE_".contains(c)).trim()
}

/// The parts between commas that stand outside brackets and quotes.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quote) = (0, None);
    let is_mark = move |c: char| {
        match (c, quote) {
            (_, Some(open)) => quote = quote.filter(|_| c != open),
            ('"' | '\'', None) => quote = Some(c),
            ('[' | '{', None) => depth += 1,
            (']' | '}', None) => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    list.split(is_mark).map(str::trim)
}
