//! `pilotwave report`.

use std::path::PathBuf;

use serde_json::json;

use crate::Result;
use crate::cli::options::Common;
use crate::cli::view::{Page, counted, printable};
use crate::experiment::output::write_file;
use crate::run::Run;

/// Draw a run as one HTML page that works offline
#[derive(clap::Args)]
#[command(after_help = "Without -o, the page is report.html in the run folder.")]
pub struct Arguments {
    /// The run folder, complete or not
    run: PathBuf,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let run = Run::open(&self.run)?;
        let path =
            common.output_file()?.map_or_else(|| self.run.join("report.html"), PathBuf::from);
        let folder = std::path::absolute(&self.run).unwrap_or_default();
        let html =
            crate::report::html(&run, &folder.file_name().unwrap_or_default().to_string_lossy())?;
        write_file(&path, common.force, |output| output.write_all(html.as_bytes()))?;

        let (path, frames) = (path.display().to_string(), &run.summary()["frames"]);
        common.report(&json!({ "path": path, "bytes": html.len(), "frames": frames }), || {
            let mut page = Page::default();
            let size = format!("{:.1} MB", html.len() as f64 / 1e6);
            page.field(
                "Saved",
                format!("{} ({}, {size})", printable(&path), counted(frames, "frame")),
            );
            page
        })
    }
}
