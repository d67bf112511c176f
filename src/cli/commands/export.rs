//! `pilotwave export`.

use std::path::PathBuf;

use serde_json::json;

use crate::cli::options::Common;
use crate::cli::view::{Page, counted, printable};
use crate::experiment::{self, ExportFormat};
use crate::run::Run;
use crate::{Error, Result};

/// Write a run in another program's format
#[derive(clap::Args)]
#[command(after_help = "-o FILE names the file; with -o - it goes to standard output.")]
pub struct Arguments {
    /// The run folder, complete or not
    run: PathBuf,
    /// The format to write
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: ExportFormat,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let no_file = || Error::setting("-o", "export needs a file to write", "add -o FILE");
        let path = common.output_file()?.ok_or_else(no_file)?;
        let exported = experiment::export(&Run::open(&self.run)?, self.to, path, common.force)?;

        let (path, count, item) = (path.display().to_string(), exported.count, exported.item);
        let result = json!({ "path": path, "format": self.to, format!("{item}s"): count });
        common.report(&result, || {
            let mut page = Page::default();
            page.field("Saved", format!("{} ({})", printable(&path), counted(count, item)));
            page
        })
    }
}
