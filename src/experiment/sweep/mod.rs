//! Loopbacks over lists of values and over several designs. `docs/sweep.md` gives the method.

mod axis;
mod budget;
mod cases;
mod charts;
mod folder;
mod interval;
mod point;
mod scale;
mod svg;
mod table;
mod trial;

use std::ops::Range;

use serde_json::{Value, json};

pub use axis::Axis;
pub use budget::Budget;
pub use point::Point;

use super::Options;
use super::output::write_file;
use crate::config::Document;
use crate::pipeline::{Progress, in_parallel};
use crate::{Error, Result};
use cases::Case;
use folder::{Done, Folder};
use point::Figures;

const MOST_POINTS: usize = 10_000;
/// Of all points together. It is also the distance between the first seeds of two sweeps.
const MOST_TRIALS: u64 = 1_000_000;

/// What to sweep.
pub struct Sweep {
    pub designs: Vec<Design>,
    /// The first is the one along which the plots run.
    pub axes: Vec<Axis>,
    pub budgets: Vec<Budget>,
    /// The frequencies on which errors count, if not all.
    pub band_hz: Option<Range<f64>>,
    /// The loopbacks of each point, each with a channel and noise of its own.
    pub trials: u64,
    pub seed: u64,
    /// Runs each trial again without noise, to split its error.
    pub splits: bool,
    /// Goes on with the trials that the folder holds.
    pub resumes: bool,
}

/// A config, and what tables and plots call it.
pub struct Design {
    pub name: String,
    pub document: Document,
}

/// How a sweep came out.
pub struct Swept {
    pub points: Vec<Point>,
    /// The trials that were taken from the folder.
    pub resumed: usize,
    /// The names of the plots in the folder.
    pub plots: Vec<String>,
    pub warnings: Vec<String>,
    /// What `sweep.json` holds.
    pub summary: Value,
}

impl Sweep {
    /// Runs every trial that is not done yet, and writes the results if there is a folder.
    pub fn run(&self, options: &Options, progress: &mut dyn FnMut(Progress)) -> Result<Swept> {
        self.check(options)?;
        let mut cases = self.cases(&options.pipeline)?;
        if cases.iter().all(|case| case.facts.is_err()) {
            // That is a mistake in the command, and no finding.
            return Err(cases.swap_remove(0).facts.err().expect("every case is refused"));
        }
        let mut summary = self.identity(&cases);
        let open = |path| Folder::open(path, &summary, self.resumes, options.force);
        let (mut folder, done) = options.folder.as_deref().map(open).transpose()?.unzip();
        let mut done = done.unwrap_or_default();
        let count = self.budgets.len() * cases.len();
        done.retain(|&(point, trial), _| point < count && trial < self.trials);
        let resumed = done.len();
        let is_complete = self.run_trials(&cases, &mut done, folder.as_mut(), options, progress)?;

        let point = |place| {
            let trials: Vec<_> =
                done.range((place, 0)..(place + 1, 0)).map(|entry| entry.1).collect();
            self.point(&cases, place, &trials)
        };
        let (points, warnings): (Vec<Point>, _) =
            ((0..count).map(point).collect(), self.warnings(&cases));
        let plots = if folder.is_some() { self.charts(&points) } else { Vec::new() };
        let names: Vec<String> = plots.iter().map(|(name, _)| name.clone()).collect();
        summary["trials"] = json!(self.trials);
        summary["complete"] = json!(is_complete);
        summary["warnings"] = json!(warnings);
        summary["plots"] = json!(names);
        summary["points"] = points.iter().map(|point| self.row(point)).collect();
        if let Some(Folder { path, .. }) = &folder {
            table::write_csv(
                &path.join(folder::POINTS),
                points.iter().map(|point| self.row(point)),
            )?;
            let row = |(&(place, number), trial)| {
                self.trial_row(&self.point(&cases, place, &[trial]), number)
            };
            table::write_csv(&path.join(folder::TRIALS), done.iter().map(row))?;
            for (name, text) in
                plots.into_iter().chain([(folder::SUMMARY.into(), format!("{summary:#}\n"))])
            {
                write_file(&path.join(name), true, |output| output.write_all(text.as_bytes()))?;
            }
        }
        Ok(Swept { points, resumed, plots: names, warnings, summary })
    }

    /// Adds the missing trials to `done`, and says whether none is missing then. All points get
    /// their first trial before any gets its second, so a sweep that is stopped has whole curves.
    fn run_trials(
        &self,
        cases: &[Case],
        done: &mut Done,
        mut folder: Option<&mut Folder>,
        options: &Options,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<bool> {
        let points = 0..self.budgets.len() * cases.len();
        let accepted = points.filter(|point| cases[point % cases.len()].facts.is_ok());
        let all =
            (0..self.trials).flat_map(|trial| accepted.clone().map(move |point| (point, trial)));
        let jobs: Vec<(usize, u64)> = all.filter(|job| !done.contains_key(job)).collect();
        let work = |&(point, trial): &(usize, u64)| {
            let (case, budget) = (&cases[point % cases.len()], self.budgets[point / cases.len()]);
            self.trial((case, &cases[case.reference]), budget, trial, &options.pipeline)
        };
        let mut so_far = Progress { total_samples: Some(jobs.len() as u64), ..Progress::default() };
        in_parallel(&jobs, &options.pipeline, work, |place, result| {
            let (Some(result), (point, trial)) = (result, jobs[place]) else { return Ok(()) };
            folder.iter_mut().try_for_each(|folder| folder.append(&(point, trial, &result)))?;
            (so_far.samples, so_far.frames) =
                (so_far.samples + 1, so_far.frames + result.frames_sent);
            progress(so_far);
            done.insert((point, trial), result);
            Ok(())
        })?;
        Ok(so_far.samples == jobs.len() as u64)
    }

    fn point(&self, cases: &[Case], place: usize, trials: &[&trial::Trial]) -> Point {
        let (case, budget) = (&cases[place % cases.len()], self.budgets[place / cases.len()]);
        Point {
            design: case.design,
            choice: case.choice.clone(),
            budget,
            is_reference: case.reference == place % cases.len(),
            figures: Figures::new(case, trials),
        }
    }

    /// The seed of the channel, the noise and the payloads, which is the same at every point.
    fn seed_of(&self, trial: u64) -> u64 {
        self.seed.wrapping_mul(MOST_TRIALS).wrapping_add(trial)
    }

    /// All that a trial depends on. The number of trials is not part of it, so that more can be added.
    fn identity(&self, cases: &[Case]) -> Value {
        let band = self.band_hz.as_ref().map(|band| format!("{}..{} Hz", band.start, band.end));
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "designs": self.designs.iter().map(|design| &design.name).collect::<Vec<_>>(),
            "vary": self.axes,
            "equal": self.budgets,
            "band": band,
            "split": self.splits,
            "seed": self.seed,
            "configs": cases::fingerprint(cases),
        })
    }

    fn check(&self, options: &Options) -> Result<()> {
        let sizes = self.axes.iter().map(|axis| axis.values.len());
        let points = sizes.fold(self.designs.len() * self.budgets.len(), usize::saturating_mul);
        let mut keys =
            self.axes.iter().enumerate().map(|(place, axis)| (&self.axes[..place], &axis.key));
        if let Some((_, key)) =
            keys.find(|(before, key)| before.iter().any(|axis| axis.key == **key))
        {
            Err(Error::setting(
                "--vary",
                format!("{key} is varied twice"),
                "list all its values in one",
            ))
        } else if points > MOST_POINTS {
            let problem = format!("that makes {points} points, and the limit is {MOST_POINTS}");
            Err(Error::setting("--vary", problem, "take wider steps"))
        } else if self.trials.saturating_mul(points as u64) > MOST_TRIALS {
            let problem = format!("all points together may have {MOST_TRIALS} trials");
            Err(Error::setting("--trials", problem, "raise waveform.frames instead"))
        } else if self.resumes && options.folder.is_none() {
            Err(Error::setting("--resume", "there is no folder to resume", "add -o FOLDER"))
        } else {
            Ok(())
        }
    }
}
