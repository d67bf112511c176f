//! A config's values as a tree in which each remembers where it was written.

use std::ops::Range;

use toml::Spanned;
use toml::de::DeValue;

use crate::text::MAX_DEPTH;

/// Where a value was written.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Origin {
    /// The bytes of the file that hold its key and itself.
    File { key: Range<usize>, value: Range<usize> },
    /// The argument of a `--set`.
    Override(String),
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Text(String),
    Number(f64),
    Bool(bool),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub value: Value,
    pub origin: Origin,
}

/// Says where a value lies, given the bytes of its key and its own.
pub(super) type Placer<'a> = &'a dyn Fn(Range<usize>, Range<usize>) -> Origin;

impl Node {
    /// Takes over what the parser made. The error is the place at which it nests too deeply.
    pub fn from_toml(
        parsed: &Spanned<DeValue<'_>>,
        key: Range<usize>,
        depth: usize,
        place: Placer<'_>,
    ) -> Result<Self, Origin> {
        let origin = place(key, parsed.span());
        if depth > MAX_DEPTH {
            return Err(origin);
        }
        let child = |value, key| Self::from_toml(value, key, depth + 1, place);
        let value = match parsed.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Datetime(date) => Value::Text(date.to_string()),
            DeValue::Boolean(flag) => Value::Bool(*flag),
            DeValue::Float(number) => Value::Number(number.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Integer(number) => Value::Number(
                i128::from_str_radix(number.as_str(), number.radix())
                    .map_or(f64::INFINITY, |whole| whole as f64),
            ),
            DeValue::Array(items) => Value::List(
                items.iter().map(|item| child(item, item.span())).collect::<Result<_, _>>()?,
            ),
            DeValue::Table(table) => {
                let mut entries: Vec<_> = table.iter().collect();
                entries.sort_by_key(|(name, _)| name.span().start);
                let entries = entries.into_iter().map(|(name, value)| {
                    child(value, name.span()).map(|node| (name.get_ref().to_string(), node))
                });
                Value::Table(entries.collect::<Result<_, _>>()?)
            }
        };
        Ok(Self { value, origin })
    }

    /// The entry of a table with this name, or the item of a list with this number.
    pub fn child(&self, step: &str) -> Option<&Self> {
        match &self.value {
            Value::Table(entries) => entries.iter().find(|(name, _)| name == step).map(|e| &e.1),
            Value::List(items) => items.get(step.parse::<usize>().ok()?),
            _ => None,
        }
    }

    /// Replaces the node at the end of `path`, or with `None` removes it. Missing tables are made
    /// on the way. The error says why the path leads nowhere.
    pub fn put(&mut self, path: &[&str], new: Option<Self>) -> Result<(), String> {
        let Some((&step, rest)) = path.split_first() else {
            *self = new.ok_or("only a key can be removed, not an entry of a list")?;
            return Ok(());
        };
        let child = match &mut self.value {
            Value::Table(entries) => {
                let found = entries.iter().position(|(name, _)| name == step);
                let place = match (found, &new) {
                    (None, None) => return Err(format!("the config has no {step:?} to remove")),
                    (Some(place), None) if rest.is_empty() => {
                        entries.remove(place);
                        return Ok(());
                    }
                    (Some(place), _) => place,
                    (None, Some(Self { origin, .. })) => {
                        let table =
                            Self { value: Value::Table(Vec::new()), origin: origin.clone() };
                        entries.push((step.to_owned(), table));
                        entries.len() - 1
                    }
                };
                &mut entries[place].1
            }
            Value::List(items) => {
                let count = items.len();
                let item = step.parse().ok().and_then(|place: usize| items.get_mut(place));
                item.ok_or(format!("{step:?} is not the number of one of the {count} entries"))?
            }
            _ => return Err(format!("what comes before {step:?} is a value, not a section")),
        };
        child.put(rest, new)
    }
}

impl Value {
    /// How a message names the value.
    pub fn describe(&self) -> String {
        match self {
            Self::Text(text) => format!("{:?}", shorten(text)),
            Self::Number(number) if number.abs() >= 1e15 => format!("{number:e}"),
            Self::Number(number) => number.to_string(),
            Self::Bool(flag) => flag.to_string(),
            Self::List(items) => format!("a list of {}", items.len()),
            Self::Table(_) => "a section".into(),
        }
    }
}

/// As much of a user's text as a message should repeat.
pub(super) fn shorten(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// The steps of a key such as `ofe[2].index`.
pub(super) fn steps(key: &str) -> impl Iterator<Item = &str> {
    key.split(['.', '[', ']']).filter(|step| !step.is_empty())
}
