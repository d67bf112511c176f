//! The chosen rows of each set, with what ties each to its frame.
//!
//! The lines come frame by frame, and the formats want them set by set and column by column. They
//! are sorted into a scratch file, so that memory does not grow with the run.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde_json::Value;

use super::Selection;
use crate::estimate::Estimate;
use crate::run::{Place, Run, list};
use crate::{Error, Result};

/// The numbers of a row. The first [`INTEGERS`] are whole.
pub(super) const NUMBERS: [&str; 9] = [
    "row",
    "frame",
    "sample",
    "time_s",
    "snr_db",
    "cfo_hz",
    "timing_offset_samples",
    "removed_delay_s",
    "removed_phase_rad",
];
pub(super) const INTEGERS: usize = 3;
pub(super) const TEXTS: [&str; 3] = ["source", "sender", "ssid"];
/// Room for the texts with a zero between them. An SSID takes at most 128 bytes.
const TEXT_BYTES: usize = 184;
const NUMBER_BYTES: usize = NUMBERS.len() * size_of::<f64>();
const RECORD_BYTES: usize = NUMBER_BYTES + TEXT_BYTES;

/// What is known of one row.
pub(crate) struct Record {
    /// In the order of `NUMBERS`; NaN where the line has none.
    pub(super) numbers: [f64; NUMBERS.len()],
    text: [u8; TEXT_BYTES],
}

impl Record {
    fn new(line: &Value, place: &Place, is_averaged: bool) -> Self {
        let is_own = |one: &&Value| one["into_set"] == *place.set && one["into_row"] == place.row;
        let removed = list(&line["sources"]).iter().find(is_own).filter(|_| !is_averaged);
        let numbers = [
            Some(place.row as f64),
            line["index"].as_f64(),
            Some(place.sample as f64),
            place.time_s,
            line["snr_db"].as_f64(),
            line["cfo_hz"].as_f64(),
            line["timing_offset_samples"].as_f64(),
            removed.and_then(|one| one["delay_s"].as_f64()),
            removed.and_then(|one| one["phase_rad"].as_f64()),
        ];
        let word = |key: &str| line[key].as_str().unwrap_or_default();
        let joined = [place.source.as_str(), word("transmitter_address"), word("ssid")].join("\0");
        let mut text = [0; TEXT_BYTES];
        text.iter_mut().zip(joined.bytes()).for_each(|(byte, own)| *byte = own);
        Self { numbers: numbers.map(|number| number.unwrap_or(f64::NAN)), text }
    }

    /// The text at `column` of `TEXTS`.
    pub(super) fn text(&self, column: usize) -> &str {
        let bytes = self.text.split(|&byte| byte == 0).nth(column).unwrap_or_default();
        str::from_utf8(bytes).unwrap_or_default()
    }

    /// The number called `name`; NaN if there is none.
    pub fn number(&self, name: &str) -> f64 {
        NUMBERS.iter().position(|&own| own == name).map_or(f64::NAN, |at| self.numbers[at])
    }
}

/// The chosen rows of one set.
pub(crate) struct SetRows {
    pub name: String,
    pub rows: Range<u64>,
    /// One of them, for its layout and shape.
    pub example: Estimate,
    /// Whether any row has a value in each of `NUMBERS`, and in each of `TEXTS`.
    pub(super) has_number: [bool; NUMBERS.len()],
    pub(super) has_text: [bool; TEXTS.len()],
    /// The place of its row 0 among the records.
    base: u64,
}

impl SetRows {
    /// The number of its rows.
    pub fn count(&self) -> u64 {
        self.rows.end - self.rows.start
    }
}

/// The chosen part of a run.
pub(crate) struct Table<'a> {
    pub run: &'a Run,
    /// Those with rows in it.
    pub sets: Vec<SetRows>,
    scratch: Scratch,
}

impl<'a> Table<'a> {
    /// Reads the lines once.
    pub fn new(run: &'a Run, selection: &Selection) -> Result<Self> {
        let is_averaged = run.summary()["refinement"]["average"].as_u64() > Some(1);
        let mut table = Self { run, sets: Vec::new(), scratch: Scratch::new()? };
        let mut reserved = 0;
        for line in selection.lines(run)? {
            let line = line?;
            for place in run.places(&line)?.iter().filter(|place| selection.has_set(&place.set)) {
                let known = table.sets.iter().position(|set| set.name == place.set);
                if known.is_none() {
                    // Reading the last row shows that the files hold them all.
                    let rows = run.summary()["sets"][&place.set]["shape"][0].as_u64().unwrap_or(1);
                    table.sets.push(SetRows {
                        name: place.set.clone(),
                        rows: place.row..place.row,
                        example: run.estimate(&place.set, rows - 1)?,
                        has_number: [false; NUMBERS.len()],
                        has_text: [false; TEXTS.len()],
                        base: reserved,
                    });
                    reserved += rows;
                }
                let index = known.unwrap_or(table.sets.len() - 1);
                table.add(index, place.row, &Record::new(&line, place, is_averaged))?;
            }
        }
        if table.sets.is_empty() {
            let cure = "see the funnel in its run.json, or choose other sets or frames";
            return Err(Error::file(run.folder(), "there are no estimates to export", cure));
        }
        Ok(table)
    }

    fn add(&mut self, index: usize, row: u64, record: &Record) -> Result<()> {
        let set = &mut self.sets[index];
        if row != set.rows.end || set.example.h.is_empty() {
            let problem = format!("row {row} of {} is empty or out of order", set.name);
            return Err(Error::file(self.run.folder(), problem, "copy the run again"));
        }
        set.rows.end += 1;
        set.has_number.iter_mut().zip(record.numbers).for_each(|(has, x)| *has |= !x.is_nan());
        for (column, has) in set.has_text.iter_mut().enumerate() {
            *has |= !record.text(column).is_empty();
        }
        let mut file = self.scratch.at(set.base + row).map_err(self.scratch.fault())?;
        let bytes = [bytemuck::cast_slice(&record.numbers[..]), &record.text[..]].concat();
        file.write_all(&bytes).map_err(self.scratch.fault())
    }

    /// Gives `take` the record of each chosen row of `set`.
    pub fn records(
        &self,
        set: &SetRows,
        mut take: impl FnMut(&Record) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut file =
            BufReader::with_capacity(1 << 16, self.scratch.at(set.base + set.rows.start)?);
        let mut record = Record { numbers: [0.0; NUMBERS.len()], text: [0; TEXT_BYTES] };
        set.rows.clone().try_for_each(|_| {
            file.read_exact(bytemuck::cast_slice_mut(&mut record.numbers))?;
            file.read_exact(&mut record.text)?;
            take(&record)
        })
    }

    /// What the config calls the receivers and the transmitters of `set`; empty where it does not.
    pub(super) fn names(&self, set: &SetRows) -> [Vec<&'a str>; 2] {
        let config = &self.run.summary()["config"];
        let name = |end: &'a Value| end["name"].as_str().unwrap_or_default();
        // The transmitters of single turns are a radio's channels.
        let is_of_turns = set.name.ends_with(crate::estimate::TURNS_SUFFIX);
        let front_end = |&index: &u32| {
            let found = list(&config["ofe"]).iter().find(|ofe| ofe["index"] == index);
            found.filter(|_| !is_of_turns).map_or("", name)
        };
        [
            (0..set.example.receivers).map(|rx| name(&config["detector"][rx])).collect(),
            set.example.layout.transmitters.iter().map(front_end).collect(),
        ]
    }
}

/// A file of records that goes when it is dropped.
struct Scratch {
    file: File,
    path: PathBuf,
}

impl Scratch {
    fn new() -> Result<Self> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        loop {
            let name = format!("pilotwave-{}-{}", std::process::id(), MADE.fetch_add(1, Relaxed));
            let path = std::env::temp_dir().join(name);
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => {
                    let file = created.map_err(Error::io("create", &path))?;
                    // Where an open file can be removed, not even a kill leaves it behind.
                    fs::remove_file(&path).ok();
                    return Ok(Self { file, path });
                }
            }
        }
    }

    fn at(&self, record: u64) -> io::Result<&File> {
        (&self.file).seek(SeekFrom::Start(record * RECORD_BYTES as u64)).map(|_| &self.file)
    }

    fn fault(&self) -> impl FnOnce(io::Error) -> Error {
        Error::io("write", &self.path)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}
