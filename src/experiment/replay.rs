//! A measured estimate as the file of a `model = "file"` channel.

use std::cmp::Reverse;

use serde_json::{Value, json};

use crate::analysis::Replica;
use crate::estimate::TURNS_SUFFIX;
use crate::run::Run;
use crate::run::export::{Selection, SetRows, Table};
use crate::units::db_from_power;
use crate::{Error, Result};

/// The limit of a channel file on each side.
const MOST_ENDS: usize = 256;

/// The channel of the best received row among those chosen.
pub(super) fn channel_file(run: &Run, selection: &Selection) -> Result<Value> {
    let table = Table::new(run, selection)?;
    let set = choose_set(&table, selection)?;
    let mut best = (f64::NEG_INFINITY, set.rows.start, None);
    let read = table.records(set, |record| {
        if best.2.is_none() || record.number("snr_db") > best.0 {
            let [row, frame] = ["row", "frame"].map(|name| record.number(name) as u64);
            best = (record.number("snr_db"), row, Some(frame));
        }
        Ok(())
    });
    read.map_err(Error::io("read", run.folder()))?;
    let (_, row, frame) = best;
    let estimate = run.estimate(&set.name, row)?;
    let replica = Replica::of(&estimate).ok_or_else(|| {
        let problem = format!("no link in row {row} of {} stands out of its noise", set.name);
        Error::file(run.folder(), problem, "average first, with `pilotwave refine --average N`")
    })?;

    // Every pair must stand in the file, so front ends that were not measured are dark.
    let indices = &estimate.layout.transmitters;
    let count = indices.iter().max().map_or(0, |&last| last as usize + 1).min(MOST_ENDS);
    let link = |(rx, index): (usize, usize)| {
        let tx = indices.iter().position(|&own| own as usize == index);
        let taps = tx.map_or(&[][..], |tx| &replica.links[rx * indices.len() + tx]);
        let (real, imaginary): (Vec<f64>, Vec<f64>) = taps.iter().map(|h| (h.re, h.im)).unzip();
        json!({ "tx": index, "rx": rx, "h": real, "imaginary": imaginary })
    };
    let pairs = (0..estimate.receivers).flat_map(|rx| (0..count).map(move |index| (rx, index)));
    let misfit_db = (replica.misfit > 0.0).then(|| db_from_power(replica.misfit));
    Ok(json!({
        "measured": { "set": set.name, "row": row, "frame": frame, "misfit_db": misfit_db },
        "tap_spacing_ns": replica.spacing_s * 1e9,
        "links": pairs.map(link).collect::<Value>(),
    }))
}

/// The one set that was named, or else the one with the most rows and then the most entries.
fn choose_set<'a>(table: &'a Table<'_>, selection: &Selection) -> Result<&'a SetRows> {
    if selection.sets.len() > 1 {
        return Err(Error::setting("--sets", "a channel is made from one set", "name one"));
    }
    let sources = &table.run.summary()["refinement"]["sets"];
    let is_whole = |set: &&SetRows| {
        !set.name.ends_with(TURNS_SUFFIX) && sources[&set.name]["is_impulse"] != true
    };
    let size = |set: &&SetRows| Reverse((set.count(), set.example.h.len()));
    table.sets.iter().filter(is_whole).min_by_key(size).ok_or_else(|| {
        let problem = "single turns and windowed impulse responses are not the channel";
        Error::file(table.run.folder(), problem, "choose a set of rounds or of tones with --sets")
    })
}
