//! What the readers ask of a document, from which the schema is made.

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::tree::steps;
use crate::units::Unit;

/// What a key was read as.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// Nothing yet: its section allows it.
    Allowed,
    Section,
    Sections,
    Quantity(Unit),
    /// A list of so many.
    Quantities(Unit, usize),
    /// A list of lists of so many.
    Lists(Unit, usize),
    Number(RangeInclusive<f64>),
    Count(RangeInclusive<u64>),
    Counts(RangeInclusive<u64>),
    Text,
    Texts,
    Flag,
    Word(Vec<String>),
}

/// Each key, without the numbers of entries, and each kind as which it was read.
pub type Asked = Vec<(String, Kind)>;

/// Notes that several documents write to.
#[derive(Clone, Debug, Default)]
pub struct Notes(Arc<Mutex<Asked>>);

impl Notes {
    /// Notes that `key` was read as `kind`, unless that is known.
    pub(super) fn add(&self, key: &str, kind: Kind) {
        let (note, mut all) = ((plain_key(key), kind), self.all());
        if !all.contains(&note) {
            all.push(note);
        }
    }

    /// All that was asked, in order.
    pub fn all(&self) -> MutexGuard<'_, Asked> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// `ofe.index` for `ofe[2].index`.
pub fn plain_key(key: &str) -> String {
    steps(key).filter(|step| step.parse::<usize>().is_err()).collect::<Vec<_>>().join(".")
}
