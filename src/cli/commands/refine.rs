//! `pilotwave refine`.

use std::path::PathBuf;

use crate::cli::log;
use crate::cli::options::Common;
use crate::cli::refining::{self, Refining};
use crate::cli::view::{Page, printable};
use crate::experiment;
use crate::run::Run;
use crate::{Error, Result};

/// Align and average a run's estimates, or turn them into impulse responses
#[derive(clap::Args)]
#[command(after_help = "The result is a run of its own: RUN/refined, or the folder that -o names.")]
pub struct Arguments {
    /// The run folder, complete or not
    run: PathBuf,
    #[command(flatten)]
    refining: Refining,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let refinement = self.refining.refinement().ok_or_else(|| {
            Error::setting(
                "refine",
                "nothing is asked for",
                "give --align, --average N or --impulse",
            )
        })?;
        let (run, folder) = (Run::open(&self.run)?, common.output.as_deref());
        let refined = experiment::refine(&run, refinement, folder, common.force)?;
        log::warn_of(&refined.warnings);
        common.report(&refined, || {
            let mut page = Page::default();
            refining::describe(&mut page, &serde_json::json!(refined));
            let folder = printable(&refined.folder.display().to_string());
            page.field("Saved", format!("in the run folder {folder}"));
            page
        })
    }
}
