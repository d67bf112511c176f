//! `pilotwave merge`.

use std::path::PathBuf;

use crate::cli::options::Common;
use crate::cli::refining::Refining;
use crate::cli::view::{self, Page};
use crate::cli::{log, progress};
use crate::experiment::{self, Options};
use crate::{Error, Result};

/// Join the shards of a capture into the run that one `rx` would have made
#[derive(clap::Args)]
pub struct Arguments {
    /// The runs that `rx --shard` has made, in any order, or a folder that holds them
    #[arg(required = true, value_name = "RUN")]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    refining: Refining,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        if common.output.is_none() {
            return Err(Error::setting("-o", "merge writes a new run", "add -o FOLDER"));
        }
        let options =
            Options { folder: common.output.clone(), force: common.force, ..Options::default() };
        let mut reception = experiment::merge(&self.shards, &options, &mut progress::bar(common))?;
        log::warn_of(&reception.received.warnings);
        self.refining.apply(common, &mut reception)?;
        common.report(&reception.summary, || {
            let mut page = Page::default();
            view::funnel(&mut page, &reception.received.funnel);
            page.list("Frames", reception.formats.iter().map(super::rx::describe));
            view::payloads(&mut page, &reception);
            view::run_ending(&mut page, &reception, common.output.as_deref());
            page
        })
    }
}
