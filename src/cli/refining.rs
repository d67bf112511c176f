//! `--align`, `--average` and `--impulse`, for `refine` and the commands that receive.

use clap::Args;
use clap::builder::RangedU64ValueParser as Ranged;
use serde_json::{Value, json};

use super::log;
use super::options::Common;
use super::view::{Page, counted};
use crate::experiment::{self, Reception, Refinement};
use crate::run::{REFINED, Run};
use crate::{Error, Result};

/// The sets that a summary names.
const MOST_LISTED: usize = 12;

/// The options that make a refined run.
#[derive(Args)]
pub struct Refining {
    /// Align the timing and phase of each sender's successive frames, in the run's folder `refined`
    #[arg(long)]
    align: bool,
    /// Align each sender's frames and average every N of them, in that folder
    #[arg(long, value_name = "N", value_parser = Ranged::<u64>::new().range(1..))]
    average: Option<u64>,
    /// With --average, take the frames as they are
    #[arg(long, requires = "average", conflicts_with = "align")]
    no_align: bool,
    /// Also write impulse responses, in that folder
    #[arg(long)]
    impulse: bool,
}

impl Refining {
    /// What is asked for, if anything.
    pub fn refinement(&self) -> Option<Refinement> {
        let align = self.align || (self.average.is_some() && !self.no_align);
        let refinement =
            Refinement { align, average: self.average.unwrap_or(1), impulse: self.impulse };
        (self.align || self.average.is_some() || self.impulse).then_some(refinement)
    }

    /// Refuses a run that would have no folder to refine.
    pub fn check(&self, common: &Common) -> Result<()> {
        if self.refinement().is_some() && common.output.is_none() {
            let (flags, problem) = ("--align, --average, --impulse", "they need a run folder");
            return Err(Error::setting(flags, problem, "add -o FOLDER"));
        }
        Ok(())
    }

    /// Refines a run that has just been closed, and notes that in its summary.
    pub fn apply(&self, common: &Common, reception: &mut Reception) -> Result<()> {
        let Some((refinement, folder)) = self.refinement().zip(common.output.as_deref()) else {
            return Ok(());
        };
        let refined = experiment::refine(&Run::open(folder)?, refinement, None, true)?;
        log::warn_of(&refined.warnings);
        reception.summary[REFINED] = json!(refined);
        Ok(())
    }
}

/// Words the `record` of a refinement, if it is one.
pub fn describe(page: &mut Page, record: &Value) {
    let Some(sets) = record["sets"].as_object() else { return };
    let line =
        |(name, set): (&String, &Value)| format!("{} in {name}", counted(&set["rows"], "row"));
    let more = sets.len().checked_sub(MOST_LISTED).filter(|&more| more > 0);
    let more = more.map(|more| format!("and {}", counted(more, "more set")));
    let unused = record["unused_rows"].as_u64().filter(|&rows| rows > 0 || sets.is_empty());
    let unused = unused.map(|rows| format!("{} left over", counted(rows, "raw row")));
    page.list("Refined", sets.iter().take(MOST_LISTED).map(line).chain(more).chain(unused));
}
