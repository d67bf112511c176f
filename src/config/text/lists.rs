//! Values that may be one or many, and flags.

use std::ops::RangeInclusive;

use super::notes::Kind;
use super::section::Section;
use super::tree::Value;
use crate::Result;

impl<'a> Section<'a> {
    /// A string, or a list of them.
    pub fn texts(&self, key: &str) -> Result<Option<Vec<&'a str>>> {
        self.note(key, || Kind::Texts);
        let text = |value: &'a Value| match value {
            Value::Text(text) => Some(text.as_str()),
            _ => None,
        };
        self.each(key, text, "a string or a list of strings", "put it in quotes")
    }

    /// A whole number, or a list of them.
    pub fn counts(&self, key: &str, range: RangeInclusive<u64>) -> Result<Option<Vec<usize>>> {
        self.note(key, || Kind::Counts(range.clone()));
        let count = |value: &Value| match *value {
            Value::Number(x) if x >= 0.0 && x.fract() == 0.0 && range.contains(&(x as u64)) => {
                Some(x as usize)
            }
            _ => None,
        };
        let wanted = format!("made of whole numbers from {} to {}", range.start(), range.end());
        self.each(key, count, &wanted, "write it as [0, 1]")
    }

    fn each<T>(
        &self,
        key: &str,
        read: impl Fn(&'a Value) -> Option<T>,
        wanted: &str,
        cure: &str,
    ) -> Result<Option<Vec<T>>> {
        let all = match self.value(key) {
            None => return Ok(None),
            Some(Value::List(items)) => items.iter().map(|item| read(&item.value)).collect(),
            Some(one) => read(one).map(|one| vec![one]),
        };
        all.map(Some).ok_or_else(|| self.mistyped(key, wanted, cure))
    }

    /// `true` or `false`.
    pub fn flag(&self, key: &str) -> Result<Option<bool>> {
        self.note(key, || Kind::Flag);
        match self.value(key) {
            None => Ok(None),
            Some(Value::Bool(flag)) => Ok(Some(*flag)),
            Some(_) => Err(self.mistyped(key, "true or false", "write one of those, unquoted")),
        }
    }
}
