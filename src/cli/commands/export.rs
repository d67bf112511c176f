//! `pilotwave export`.

use std::path::PathBuf;

use serde_json::json;

use crate::cli::options::Common;
use crate::cli::view::{Page, counted, printable};
use crate::experiment::{self, ExportFormat, ExportOptions, Exported};
use crate::run::{FrameRange, REFINED, Run, Selection};
use crate::{Error, Result};

/// Write a run in another program's format
#[derive(clap::Args)]
#[command(after_help = "-o FILE names the file; with -o - it goes to standard output.\n\
                        Aligned and averaged estimates are a run of their own, RUN/refined.")]
pub struct Arguments {
    /// The run folder, complete or not
    run: PathBuf,
    /// The format to write
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: ExportFormat,
    /// Take only these sets of estimates
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    sets: Vec<String>,
    /// Take only these frames: 150, 100..200 (which ends with 199), 100.. or ..200
    #[arg(long, value_name = "RANGE")]
    frames: Option<String>,
    /// For sigmf: where the capture is now, if not where the run read it
    #[arg(long, value_name = "PATH")]
    capture: Option<PathBuf>,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let no_file = || Error::setting("-o", "export needs a file to write", "add -o FILE");
        let path = common.output_file()?.ok_or_else(no_file)?;
        if !common.set.is_empty() {
            return Err(Error::setting("--set", "export has no config", "choose sets with --sets"));
        }
        let frames = self.frames.as_deref().map(str::parse::<FrameRange>).transpose()?;
        let selection = Selection { sets: self.sets.clone(), frames: frames.unwrap_or_default() };
        let options =
            ExportOptions { selection, capture: self.capture.clone(), force: common.force };
        let exported = experiment::export(&Run::open(&self.run)?, self.to, path, &options)?;

        let (path, items) = (exported.path.display().to_string(), format!("{}s", exported.item));
        let mut result = json!({ "path": path, "format": self.to, items: exported.count });
        if let Some(measured) = &exported.measured {
            result["measured"] = measured.clone();
        }
        common.report(&result, || self.summary(&exported))
    }

    fn summary(&self, Exported { path, count, item, measured }: &Exported) -> Page {
        let (mut page, refined) = (Page::default(), self.run.join(REFINED));
        if let Some(from) = measured {
            let set = printable(from["set"].as_str().unwrap_or_default());
            page.field("From", format!("frame {}, row {} of {set}", from["frame"], from["row"]));
            if let Some(db) = from["misfit_db"].as_f64() {
                page.field("Misfit", format!("{db:.1} dB of that estimate is not in the taps"));
            }
        }
        let has_estimates = !matches!(self.to, ExportFormat::Sigmf | ExportFormat::Pcapng);
        if has_estimates && Run::open(&refined).is_ok() {
            let refined = printable(&refined.display().to_string());
            page.field("Estimates", format!("raw; export {refined} for the refined ones"));
        }
        let path = printable(&path.display().to_string());
        page.field("Saved", format!("{path} ({})", counted(count, item)));
        page
    }
}
