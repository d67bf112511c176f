//! A finished run into a second one whose estimates sensing can use. The raw estimates are only read.

mod sender;
mod series;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::estimate::TURNS_SUFFIX;
use crate::run::{REFINED, RefinedWriter, Run};
use crate::{Error, Result};
use sender::Sender;
use series::Series;

/// The series that are followed, those with most rows first. Each holds a few estimates in memory.
const MOST_SERIES: usize = 256;
/// The keys of a frame's line that are bulky, or that speak of the raw rows.
const RAW_KEYS: [&str; 4] = ["psdus", "users", "tracking", "nmse_db"];

/// What is done to the estimates. By default they are only sorted by sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Refinement {
    /// Takes one delay and one phase out of each row, so that it lies on the sender's earlier ones.
    pub align: bool,
    /// The successive rows of a sender that make one.
    pub average: u64,
    /// Adds a set of impulse responses for each set of tones.
    pub impulse: bool,
}

impl Default for Refinement {
    fn default() -> Self {
        Self { align: false, average: 1, impulse: false }
    }
}

/// What [`refine`] wrote.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Refined {
    /// The new run folder.
    #[serde(skip)]
    pub folder: PathBuf,
    /// What was done.
    #[serde(flatten)]
    pub refinement: Refinement,
    /// For each new set: where its rows came from, and how many there are.
    pub sets: Map<String, Value>,
    /// The raw rows that are in no new row.
    pub unused_rows: u64,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// Writes a refined run to `folder`, or else to `refined` inside `run`. It reads the run as a
/// stream. Only with `force` is an earlier one replaced.
pub fn refine(
    run: &Run,
    refinement: Refinement,
    folder: Option<&Path>,
    force: bool,
) -> Result<Refined> {
    if refinement.average == 0 {
        return Err(Error::setting("--average", "no frames have no mean", "give 1 or more"));
    }
    if run.summary().get("refinement").is_some() {
        return Err(Error::file(run.folder(), "it is refined already", "name the raw run"));
    }
    let (senders, raw_rows) = census(run)?;
    let mut warnings = Vec::new();
    if senders.len() > MOST_SERIES {
        let count = senders.len();
        warnings.push(format!("of {count} series, only the {MOST_SERIES} longest are refined"));
    }
    let mut all = BTreeMap::new();
    for (sender, _) in senders.into_iter().take(MOST_SERIES) {
        let series = Series::new(run.estimate(&sender.set, 0)?, &sender, refinement);
        all.insert(sender, series);
    }
    let mut writer = RefinedWriter::new(run, folder, force)?;
    for line in run.frames()? {
        let line = refine_frame(run, line?, &mut all, &mut writer)?;
        writer.add_line(&line)?;
    }
    warnings.extend(all.values().filter_map(Series::warning));
    let refined = Refined {
        folder: folder.map_or_else(|| run.folder().join(REFINED), Path::to_owned),
        refinement,
        sets: all.iter().flat_map(|(sender, series)| series.describe(sender)).collect(),
        unused_rows: raw_rows - all.values().map(Series::used_rows).sum::<u64>(),
        warnings,
    };
    writer.finish(json!(refined))?;
    Ok(refined)
}

/// The series, the longest first, and the rows of them all.
fn census(run: &Run) -> Result<(Vec<(Sender, u64)>, u64)> {
    let mut counts = BTreeMap::new();
    for line in run.frames()? {
        let line = line?;
        for (position, place) in run.places(&line)?.iter().enumerate() {
            // Each turn has other front ends. Their rounds are a set of their own.
            if !place.set.ends_with(TURNS_SUFFIX) {
                *counts.entry(Sender::of(&line, position, place)).or_insert(0) += 1;
            }
        }
    }
    let rows = counts.values().sum();
    let mut senders: Vec<_> = counts.into_iter().collect();
    senders.sort_by_key(|&(_, rows)| Reverse(rows));
    Ok((senders, rows))
}

/// Passes a frame's rows through their series, and returns its new line.
fn refine_frame(
    run: &Run,
    mut line: Value,
    all: &mut BTreeMap<Sender, Series>,
    writer: &mut RefinedWriter<'_>,
) -> Result<Value> {
    let (mut sources, mut estimates) = (Vec::new(), Vec::new());
    for (position, place) in run.places(&line)?.iter().enumerate() {
        if let Some(series) = all.get_mut(&Sender::of(&line, position, place)) {
            sources.push(series.add(run, place, writer, &mut estimates)?);
        }
    }
    if let Some(keys) = line.as_object_mut() {
        keys.retain(|key, _| !RAW_KEYS.contains(&key.as_str()));
    }
    line["set"] = json!(estimates.first().map(|place| &place.set));
    line["row"] = json!(estimates.first().map(|place| place.row));
    (line["estimates"], line["sources"]) = (json!(estimates), sources.into());
    Ok(line)
}
