//! One table of a config, and its values by type.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::document::Document;
use super::notes::Kind;
use super::tree::{Node, Origin, Value, shorten};
use super::words::suggest;
use crate::units::Unit;
use crate::{Error, Result};

/// A table, which may have been left out. Each reader gives `None` for a key that is not there.
#[derive(Clone)]
pub struct Section<'a> {
    document: &'a Document,
    /// What stands before the names of its keys: `waveform.`, `ofe[2].`.
    prefix: String,
    node: Option<&'a Node>,
}

impl<'a> Section<'a> {
    /// The top level of a document.
    pub fn root(document: &'a Document) -> Self {
        Self { document, prefix: String::new(), node: Some(document.root()) }
    }

    /// Whether the section was written at all.
    pub fn exists(&self) -> bool {
        self.node.is_some()
    }

    /// Whether it has `key`.
    pub fn has(&self, key: &str) -> bool {
        self.value(key).is_some()
    }

    /// The table `[name]` within this one.
    pub fn section(&self, name: &str) -> Result<Self> {
        self.note(name, || Kind::Section);
        match self.value(name) {
            None | Some(Value::Table(_)) => Ok(self.child(self.key(name), self.node(name))),
            Some(_) => {
                Err(self.mistyped(name, "a section", format!("write [{name}] above its keys")))
            }
        }
    }

    /// The tables `[[name]]` within this one.
    pub fn sections(&self, name: &str) -> Result<Vec<Self>> {
        self.note(name, || Kind::Sections);
        let is_table = |item: &Node| matches!(item.value, Value::Table(_));
        let entry = |(place, item)| self.child(format!("{}[{place}]", self.key(name)), Some(item));
        match self.value(name) {
            None => Ok(Vec::new()),
            Some(Value::List(items)) if items.iter().all(is_table) => {
                Ok(items.iter().enumerate().map(entry).collect())
            }
            Some(_) => {
                let cure = format!("write [[{name}]] above each one");
                Err(self.mistyped(name, "a list of sections", cure))
            }
        }
    }

    /// Refuses the first key that is not among `known`.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        known.iter().for_each(|key| self.note(key, || Kind::Allowed));
        match self.keys().find(|key| !known.contains(key)) {
            Some(key) => Err(self.refuse_key(key, "unknown key", suggest(key, known))),
            None => Ok(()),
        }
    }

    /// The keys that are there, in the order written.
    pub fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let entries = match self.node {
            Some(Node { value: Value::Table(entries), .. }) => entries.as_slice(),
            _ => &[],
        };
        entries.iter().map(|(key, _)| key.as_str())
    }

    /// A quantity in its base unit.
    pub fn quantity(
        &self,
        key: &str,
        unit: Unit,
        range: RangeInclusive<f64>,
    ) -> Result<Option<f64>> {
        self.note(key, || Kind::Quantity(unit));
        self.value(key).map(|value| self.measure(key, value, unit, &range)).transpose()
    }

    /// A number that has no unit.
    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.note(key, || Kind::Number(range.clone()));
        let cure = format!("use {} to {}", range.start(), range.end());
        match self.plain_number(key) {
            Some(number) if number.is_nan() => Err(self.mistyped(key, "a plain number", cure)),
            Some(number) if !range.contains(&number) => Err(self.mistyped(key, "in range", cure)),
            number => Ok(number),
        }
    }

    /// A list of `N` quantities.
    pub fn quantities<const N: usize>(
        &self,
        key: &str,
        unit: Unit,
        range: RangeInclusive<f64>,
    ) -> Result<Option<[f64; N]>> {
        self.note(key, || Kind::Quantities(unit, N));
        self.value(key).map(|value| self.measure_all(key, value, unit, &range)).transpose()
    }

    /// A list of lists of `N` quantities; empty if it is not there.
    pub fn lists<const N: usize>(
        &self,
        key: &str,
        unit: Unit,
        range: RangeInclusive<f64>,
    ) -> Result<Vec<[f64; N]>> {
        self.note(key, || Kind::Lists(unit, N));
        let one = |(place, item): (usize, &Node)| {
            self.measure_all(&format!("{key}[{place}]"), &item.value, unit, &range)
        };
        match self.value(key) {
            None => Ok(Vec::new()),
            Some(Value::List(items))
                if !items.iter().any(|i| matches!(i.value, Value::Number(_))) =>
            {
                items.iter().enumerate().map(one).collect()
            }
            Some(_) => {
                Err(self.mistyped(key, "a list of lists", format!("write it as [{:?}]", [1.0; N])))
            }
        }
    }

    /// A whole number.
    pub fn count<T: TryFrom<u64>>(
        &self,
        key: &str,
        range: RangeInclusive<u64>,
    ) -> Result<Option<T>> {
        self.note(key, || Kind::Count(range.clone()));
        let cure = format!("use {} to {}", range.start(), range.end());
        let Some(number) = self.plain_number(key) else { return Ok(None) };
        if number.fract() != 0.0 {
            return Err(self.mistyped(key, "a whole number", cure));
        }
        let inside = Some(number as u64).filter(|whole| number >= 0.0 && range.contains(whole));
        let count = inside.and_then(|whole| T::try_from(whole).ok());
        count.map(Some).ok_or_else(|| self.mistyped(key, "in range", cure))
    }

    /// A string.
    pub fn text(&self, key: &str) -> Result<Option<&'a str>> {
        self.note(key, || Kind::Text);
        match self.value(key) {
            None => Ok(None),
            Some(Value::Text(text)) => Ok(Some(text)),
            Some(_) => Err(self.mistyped(key, "a string", "put it in quotes")),
        }
    }

    /// A file, relative to the config. One that `--set` names may instead be relative to the
    /// working directory, where the shell completed it.
    pub fn file(&self, key: &str) -> Result<Option<PathBuf>> {
        let Some(written) = self.text(key)?.map(Path::new) else { return Ok(None) };
        let beside = self.document.path().parent().unwrap_or(Path::new("")).join(written);
        let overridden = matches!(self.node(key), Some(Node { origin: Origin::Override(_), .. }));
        if beside.exists() {
            Ok(Some(beside))
        } else if overridden && written.exists() {
            Ok(Some(written.to_owned()))
        } else {
            let problem = format!("there is no file {}", beside.display());
            Err(self.refuse(key, problem, "give its path from the config's folder"))
        }
    }

    /// An error that points at the value of `key`, or at the section if it was left out.
    pub fn refuse(&self, key: &str, problem: impl Into<String>, cure: impl Into<String>) -> Error {
        self.document.locate(Error::setting(self.key(key), problem, cure))
    }

    /// An error that points at the name of `key`.
    pub fn refuse_key(&self, key: &str, problem: &str, cure: impl Into<String>) -> Error {
        let error = Error::setting(self.key(&shorten(key)), problem, cure);
        match self.node(key) {
            Some(node) => self.document.error_at(node, true, error.to_string()),
            None => self.document.locate(error),
        }
    }

    /// The full name of `key`.
    pub fn key(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    /// Tells the schema, if that is being made, what `key` is read as.
    pub(super) fn note(&self, key: &str, kind: impl FnOnce() -> Kind) {
        if let Some(notes) = &self.document.notes {
            notes.add(&self.key(key), kind());
        }
    }

    pub(super) fn value(&self, key: &str) -> Option<&'a Value> {
        self.node(key).map(|node| &node.value)
    }

    pub(super) fn mistyped(&self, key: &str, wanted: &str, cure: impl Into<String>) -> Error {
        let found = self.value(key).map(Value::describe).unwrap_or_default();
        self.refuse(key, format!("{found} is not {wanted}"), cure)
    }

    /// NaN if the value is no number.
    fn plain_number(&self, key: &str) -> Option<f64> {
        self.value(key).map(|value| match value {
            Value::Number(number) => *number,
            Value::Text(text) => text.trim().parse().unwrap_or(f64::NAN),
            _ => f64::NAN,
        })
    }

    fn node(&self, key: &str) -> Option<&'a Node> {
        self.node?.child(key)
    }

    fn child(&self, name: String, node: Option<&'a Node>) -> Self {
        Self { document: self.document, prefix: name + ".", node }
    }

    fn measure_all<const N: usize>(
        &self,
        key: &str,
        value: &Value,
        unit: Unit,
        range: &RangeInclusive<f64>,
    ) -> Result<[f64; N]> {
        let items = match value {
            Value::List(items) if items.len() == N => items,
            _ => {
                let problem = format!("{} is not a list of {N} numbers", value.describe());
                return Err(self.refuse(key, problem, format!("write it as {:?}", [1.0; N])));
            }
        };
        let mut numbers = [0.0; N];
        for (place, item) in items.iter().enumerate() {
            numbers[place] = self.measure(&format!("{key}[{place}]"), &item.value, unit, range)?;
        }
        Ok(numbers)
    }

    fn measure(
        &self,
        key: &str,
        value: &Value,
        unit: Unit,
        range: &RangeInclusive<f64>,
    ) -> Result<f64> {
        let number = match value {
            Value::Number(number) if number.is_finite() => *number,
            Value::Text(text) => unit
                .parse(&shorten(text))
                .map_err(|error| self.refuse(key, error.problem, error.cure))?,
            _ => {
                let problem = format!("{} is not a finite number", value.describe());
                return Err(self.refuse(key, problem, unit.how_to_write()));
            }
        };
        if range.contains(&number) {
            return Ok(number);
        }
        let [found, least, most] = [number, *range.start(), *range.end()].map(|x| unit.format(x));
        Err(self.refuse(key, format!("{found} is not in range"), format!("use {least} to {most}")))
    }
}
