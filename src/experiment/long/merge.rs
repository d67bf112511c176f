//! Joins the shards of a capture into the run that one process would have made.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{Job, Shard, outline, saved};
use crate::experiment::receive::Census;
use crate::experiment::rounds::Rounds;
use crate::experiment::{Options, Reception};
use crate::pipeline::{Progress, Received, Seams, Totals};
use crate::run::Run;
use crate::{Error, Result};

/// The keys of `run.json` that describe the whole capture in every shard.
const COMMON_KEYS: [&str; 2] = ["clock", "faults"];
/// The most missing shards that a message names.
const NAMED_SHARDS: usize = 8;

/// Merges the runs in `folders`, which are all the shards of one job in any order. A folder that
/// is no run stands for the runs in it.
pub fn merge(
    folders: &[PathBuf],
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Reception> {
    let shards = in_order(open_all(folders)?)?;
    shards.windows(2).try_for_each(|pair| check_seam(&pair[0], &pair[1]))?;
    refuse_as_output(&shards, options.folder.as_deref())?;
    let (mut run, first) = (options.run_writer()?, shards[0].summary());
    Job::of_whole(&shards[0]).record(&mut run);
    for key in COMMON_KEYS {
        first.get(key).into_iter().for_each(|value| run.set(key, value));
    }

    let (mut totals, mut warnings, mut quiet) = (Totals::default(), Vec::new(), |_| {});
    let mut census = Census::new(options, &mut quiet)?;
    let mut done =
        Progress { total_samples: first["input"]["samples"].as_u64(), ..Progress::default() };
    for shard in &shards {
        let (own, mut rounds): (Totals, _) = (saved(shard, shard.summary())?, Rounds::default());
        let appended = run.append(shard, &mut |line| {
            let frame = outline(line);
            census.count(&frame);
            rounds.add(&frame);
        });
        appended.inspect_err(|error| run.abandon(error))?;
        // Those that follow from the totals are worded anew for the whole.
        let counted: Vec<String> = own.gap_warning().into_iter().chain(rounds.warnings()).collect();
        let mut told: Vec<String> = saved(shard, &shard.summary()["warnings"])?;
        told.retain(|warning| !counted.contains(warning));
        warnings.push(told);
        totals.add(&own);
        done.samples += shard.summary()["samples"].as_u64().unwrap_or(0);
        progress(Progress { frames: run.frames(), ..done });
    }

    let rate_hz = saved(&shards[0], &first["input"]["sample_rate"])?;
    let mut received = Received::new(&totals, run.frames(), rate_hz, joined(&warnings));
    received.record(&totals, &mut run);
    calibration(&shards).into_iter().for_each(|record| run.set("calibration", record));
    census.conclude(&mut received, &mut run);
    census.close(received, run)
}

fn open_all(folders: &[PathBuf]) -> Result<Vec<Run>> {
    let is_run = |folder: &Path| folder.join("run.json").is_file();
    let mut runs = Vec::new();
    for folder in folders {
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let visible = entries.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
        let mut inner: Vec<_> = visible.map(|entry| entry.path()).filter(|f| is_run(f)).collect();
        inner.sort();
        if is_run(folder) || inner.is_empty() {
            inner = vec![folder.clone()];
        }
        for folder in inner {
            runs.push(Run::open(&folder)?);
        }
    }
    Ok(runs)
}

/// Sorts the shards, and refuses any that are foreign, unfinished, doubled or missing.
fn in_order(runs: Vec<Run>) -> Result<Vec<Run>> {
    let none = || Error::setting("merge", "there is no shard", "name the runs of rx --shard");
    let model = runs.first().ok_or_else(none)?;
    let (job, count) = (Job::of_whole(model), shard_of(model)?.count);
    let model = model.folder().display().to_string();
    let mut shards = Vec::new();
    for run in runs {
        let shard = shard_of(&run)?;
        let other_count =
            (shard.count != count).then(|| format!("it is one of {}, not of {count}", shard.count));
        if let Some(difference) = job.difference(run.summary()).or(other_count) {
            let problem = format!("this shard does not belong with {model}: {difference}");
            return Err(Error::file(run.folder(), problem, "leave it out, or make it again"));
        } else if run.summary()["complete"] != true {
            let problem = format!("shard {shard} is unfinished");
            return Err(Error::file(run.folder(), problem, "finish it with rx --resume"));
        }
        shards.push((shard, run));
    }
    shards.sort_by_key(|(shard, _)| shard.index);
    if let Some([(shard, one), (_, other)]) = shards.windows(2).find(|pair| pair[0].0 == pair[1].0)
    {
        let problem = format!("shard {shard} is given twice, also as {}", one.folder().display());
        return Err(Error::file(other.folder(), problem, "leave one out"));
    }
    let is_missing = |index: &u64| shards.binary_search_by_key(index, |one| one.0.index).is_err();
    let missing = (0..count).filter(is_missing).take(NAMED_SHARDS);
    let missing: Vec<String> = missing.map(|index| Shard { index, count }.to_string()).collect();
    if !missing.is_empty() {
        let all = count - shards.len() as u64;
        let more = if all > missing.len() as u64 { " and more" } else { "" };
        return Err(Error::Failed(format!(
            "{all} of {count} shards missing: {}{more}; make each with rx --shard, and name them all",
            missing.join(", ")
        )));
    }
    Ok(shards.into_iter().map(|(_, run)| run).collect())
}

fn shard_of(run: &Run) -> Result<Shard> {
    let shard = saved::<Option<Shard>>(run, &run.summary()["shard"])?;
    shard.filter(|shard| shard.index < shard.count).ok_or_else(|| {
        Error::file(run.folder(), "this run is no shard", "merge only what rx --shard has made")
    })
}

fn check_seam(before: &Run, after: &Run) -> Result<()> {
    let seams = |run: &Run| saved::<Seams>(run, &run.summary()["seams"]);
    let (end, start) = (seams(before)?.end, seams(after)?.start);
    if end.is_some() && end == start {
        return Ok(());
    }
    let problem = format!(
        "shard {} does not start in the state in which {} ends, so frames could be lost or doubled",
        shard_of(after)?,
        before.folder().display()
    );
    Err(Error::file(after.folder(), problem, "make it again with a longer --lead-in, or all"))
}

fn refuse_as_output(shards: &[Run], output: Option<&Path>) -> Result<()> {
    let Some(Ok(output)) = output.map(Path::canonicalize) else { return Ok(()) };
    match shards.iter().find(|shard| shard.folder().canonicalize().is_ok_and(|own| own == output)) {
        Some(shard) => {
            Err(Error::file(shard.folder(), "it is one of the shards", "choose another -o"))
        }
        None => Ok(()),
    }
}

/// The warnings that every shard gives, once, and the others with their shard.
fn joined(warnings: &[Vec<String>]) -> Vec<String> {
    let is_common = |warning: &&String| warnings.iter().all(|own| own.contains(warning));
    let mut all: Vec<String> = warnings[0].iter().filter(is_common).cloned().collect();
    for (index, own) in warnings.iter().enumerate() {
        let own = own.iter().filter(|warning| !is_common(warning));
        all.extend(own.map(|warning| format!("shard {index}/{}: {warning}", warnings.len())));
    }
    all
}

/// The shards' `calibration`, with its counts summed.
fn calibration(shards: &[Run]) -> Option<Value> {
    let mut record = shards[0].summary()["calibration"].as_object()?.clone();
    for key in ["corrected_estimates", "uncorrected_estimates"] {
        let counts = shards.iter().filter_map(|run| run.summary()["calibration"][key].as_u64());
        record.insert(key.to_owned(), counts.fold(0, u64::saturating_add).into());
    }
    Some(record.into())
}
