//! The named arrays that `npz` and `mat` hold.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use serde_json::json;

use super::table::{INTEGERS, NUMBERS, SetRows, TEXTS, Table};
use crate::run::{AXIS, H, MEASURED, PROFILE, SETS, VARIANCE, npy};

/// The type of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Complex,
    Single,
    Double,
    /// A whole number, which is handed over as an `f64`.
    Integer,
    Bool,
    /// Handed over in UTF-8.
    Text,
}

impl Kind {
    /// The bytes of an entry as it is handed over; those of a text vary.
    pub fn bytes(self) -> usize {
        match self {
            Self::Complex | Self::Double | Self::Integer => 8,
            Self::Single => 4,
            Self::Bool | Self::Text => 1,
        }
    }
}

enum Values<'a> {
    /// A file of the set, from this place along its first axis.
    Stored(&'a SetRows, &'static str, u64),
    /// A column of the set's records: of `TEXTS` for a text, and otherwise of `NUMBERS`.
    Column(&'a SetRows, usize),
    Listed(Vec<Vec<u8>>),
}

/// An array that can be read any number of times.
pub(super) struct Array<'a> {
    /// The place of its set among the table's, if it belongs to one.
    pub set: Option<usize>,
    pub name: &'static str,
    pub kind: Kind,
    /// Empty for a lone text.
    pub shape: Vec<u64>,
    values: Values<'a>,
    table: &'a Table<'a>,
}

impl Array<'_> {
    /// Gives `take` the bytes at each place along the first axis, with the last axis running fastest.
    pub fn scan(&self, mut take: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        match self.values {
            Values::Listed(ref items) => items.iter().try_for_each(|item| take(item)),
            Values::Column(set, column) => self.table.records(set, |record| match self.kind {
                Kind::Text => take(record.text(column).as_bytes()),
                _ => take(&record.numbers[column].to_le_bytes()),
            }),
            Values::Stored(set, name, first) => {
                let entries: u64 = self.shape[1..].iter().product();
                let mut piece = vec![0; entries as usize * self.kind.bytes()];
                let path = self.table.run.folder().join(SETS).join(&set.name).join(name);
                let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
                file.seek(SeekFrom::Start(npy::HEADER_BYTES as u64 + first * piece.len() as u64))?;
                (0..self.shape[0]).try_for_each(|_| {
                    file.read_exact(&mut piece)?;
                    take(&piece)
                })
            }
        }
    }

    /// As [`scan`](Self::scan), for an array of texts.
    pub fn texts(&self, mut take: impl FnMut(&str) -> io::Result<()>) -> io::Result<()> {
        self.scan(|bytes| take(&String::from_utf8_lossy(bytes)))
    }
}

/// The arrays of each set, and then those of the run. `prefixes` stand before the sets' names.
pub(super) fn arrays<'a>(table: &'a Table<'a>, prefixes: &[String]) -> Vec<Array<'a>> {
    let of_run =
        |(name, kind, shape, values)| Array { set: None, name, kind, shape, values, table };
    let mut all = Vec::new();
    for (place, set) in table.sets.iter().enumerate() {
        let parts = of_set(table, set).into_iter();
        all.extend(parts.map(|part| Array { set: Some(place), ..of_run(part) }));
    }
    let whole = [
        texts("sets", table.sets.iter().map(|set| set.name.as_str())),
        texts("prefixes", prefixes.iter().map(String::as_str)),
        text("run_json", &table.run.summary().to_string()),
    ];
    all.extend(whole.map(of_run));
    all
}

type Part<'a> = (&'static str, Kind, Vec<u64>, Values<'a>);

fn of_set<'a>(table: &Table<'_>, set: &'a SetRows) -> Vec<Part<'a>> {
    let (layout, rows, first) = (&set.example.layout, set.count(), set.rows.start);
    let [rx, tx, entries] =
        [set.example.receivers, layout.transmitters.len(), layout.axis.len()].map(|n| n as u64);
    let indices = layout.transmitters.iter().map(|&index| f64::from(index).to_le_bytes().to_vec());
    let [receiver_names, transmitter_names] = table.names(set);
    let mut parts = vec![
        ("h", Kind::Complex, vec![rows, rx, tx, entries], Values::Stored(set, H, first)),
        ("axis", Kind::Double, vec![entries], Values::Stored(set, AXIS, 0)),
        ("measured", Kind::Bool, vec![tx, entries], Values::Stored(set, MEASURED, 0)),
        ("variance", Kind::Single, vec![rows, rx, tx], Values::Stored(set, VARIANCE, first)),
        ("profile", Kind::Single, vec![tx, entries], Values::Stored(set, PROFILE, 0)),
        ("transmitters", Kind::Integer, vec![tx], Values::Listed(indices.collect())),
        text("domain", json!(layout.domain).as_str().unwrap_or_default()),
    ];
    let names = [("receiver_names", receiver_names), ("transmitter_names", transmitter_names)];
    let given = names.into_iter().filter(|(_, names)| names.iter().any(|name| !name.is_empty()));
    parts.extend(given.map(|(name, names)| texts(name, names.into_iter())));
    for column in (0..NUMBERS.len()).filter(|&column| set.has_number[column]) {
        let kind = if column < INTEGERS { Kind::Integer } else { Kind::Double };
        parts.push((NUMBERS[column], kind, vec![rows], Values::Column(set, column)));
    }
    for column in (0..TEXTS.len()).filter(|&column| set.has_text[column]) {
        parts.push((TEXTS[column], Kind::Text, vec![rows], Values::Column(set, column)));
    }
    parts
}

fn text<'a>(name: &'static str, text: &str) -> Part<'a> {
    (name, Kind::Text, Vec::new(), Values::Listed(vec![text.into()]))
}

fn texts<'a, 'b>(name: &'static str, texts: impl Iterator<Item = &'b str>) -> Part<'a> {
    let items: Vec<Vec<u8>> = texts.map(Vec::from).collect();
    (name, Kind::Text, vec![items.len() as u64], Values::Listed(items))
}
