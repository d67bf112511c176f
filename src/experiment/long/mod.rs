//! Long work: many captures, runs that are taken up again, and shards.

mod captures;
mod job;
mod merge;
mod outline;
mod part;

pub use captures::{NamedCapture, name_captures};
pub(super) use job::Job;
pub use merge::merge;
pub(super) use outline::outline;
pub use part::Shard;
pub(super) use part::go_to_part;

use serde::Deserialize;
use serde_json::Value;

use super::Options;
use crate::run::{Run, RunWriter};
use crate::{Error, Result};

impl Options {
    /// Refuses what cannot go with a shard or a resumed run.
    pub(crate) fn check_long_work(&self) -> Result<()> {
        let flag = match (self.resume, self.shard) {
            (true, _) => "--resume",
            (_, Some(_)) => "--shard",
            _ => return Ok(()),
        };
        let (problem, cure) = if self.folder.is_none() {
            ("there is no run folder", "add -o FOLDER")
        } else if self.payload_out.is_some() {
            ("--payload-out needs every frame in one process", "leave one of them out")
        } else if self.resume && self.force {
            ("--force would replace the run", "leave one of them out")
        } else {
            return Ok(());
        };
        Err(Error::setting(flag, problem, cure))
    }

    /// The writer of a capture's run, and the run that is to be resumed.
    pub(super) fn open_run(&self) -> Result<(RunWriter, Option<Run>)> {
        self.check_long_work()?;
        let Some(folder) = self.folder.as_ref().filter(|_| self.resume) else {
            return Ok((self.run_writer()?, None));
        };
        let (mut run, old) = RunWriter::reopen(folder)?;
        run.keep_payload(self.keep_payload);
        run.keep_tracking(self.keep_tracking);
        Ok((run, old))
    }
}

/// Reads `value`, a part of the `run.json` of `run`.
pub(super) fn saved<'a, T: Deserialize<'a>>(run: &Run, value: &'a Value) -> Result<T> {
    T::deserialize(value).map_err(|error| {
        let problem = format!("its run.json is damaged ({error})");
        Error::file(run.folder(), problem, "copy the run again, or replace it with --force")
    })
}
