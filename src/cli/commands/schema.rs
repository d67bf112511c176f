//! `pilotwave schema`.

use std::path::Path;

use crate::Result;
use crate::cli::options::{Common, write_json};

/// Write the JSON schema of the config, with which editors complete and check it
#[derive(clap::Args)]
#[command(after_help = "Name the file in a config's first line:  #:schema ./config.schema.json")]
pub struct Arguments {}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let path = common.output.as_deref().unwrap_or(Path::new("-"));
        write_json(path, common.force, &crate::config::schema())
    }
}
