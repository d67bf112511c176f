//! `pilotwave record`.

use std::path::PathBuf;

use crate::cli::options::Common;
use crate::cli::view::{self, Page};
use crate::cli::{interrupt, log, progress};
use crate::experiment::{self, Recording};
use crate::units::Unit;
use crate::{Error, Result};

/// Write what a radio receives as a SigMF recording
#[derive(clap::Args)]
#[command(after_help = "-o NAME writes NAME.sigmf-meta and NAME.sigmf-data.\n\
                        -o -, a pipe or a device gets the raw samples, in which no gap is marked.")]
pub struct Arguments {
    #[arg(help = "A config with [radio.rx]")]
    config: PathBuf,
    /// How long to record, as in 10s; by default until Ctrl-C
    #[arg(long, value_name = "TIME", value_parser = duration)]
    duration: Option<f64>,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let (config, options) = (common.config(&self.config)?, common.options());
        let missing = || Error::setting("-o", "record needs somewhere to write", "give -o NAME");
        let path = common.output_file()?.ok_or_else(missing)?;
        interrupt::guard_radio(self.duration.is_none());
        let recording =
            experiment::record(&config, path, self.duration, &options, &mut progress::bar(common))?;
        log::warn_of(&recording.warnings);
        common.report(&recording, || summary(&recording))
    }
}

/// Reads a `--duration`.
pub(super) fn duration(text: &str) -> Result<f64, String> {
    let seconds = Unit::Second.parse(text).map_err(|error| error.to_string())?;
    (seconds > 0.0 && seconds <= 1e7)
        .then_some(seconds)
        .ok_or("use more than 0 s, up to 1e7 s".into())
}

fn summary(recording: &Recording) -> Page {
    let Recording { samples, lost_samples, channels, sample_rate, files, .. } = recording;
    let mut page = Page::default();
    view::radio(&mut page, &recording.radio);
    let shape = view::samples(*samples, *channels, *sample_rate);
    page.field("Samples", format!("{shape}, {lost_samples} lost"));
    page.field(
        "Written",
        if files.is_empty() { "raw samples".into() } else { files.join(" and ") },
    );
    page
}
