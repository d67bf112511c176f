//! `pilotwave doctor`.

use std::path::PathBuf;

use crate::cli::interrupt;
use crate::cli::options::Common;
use crate::cli::view::Page;
use crate::experiment::{self, Diagnosis, Verdict};
use crate::{Error, Result};

/// Test a radio set-up, and say how to cure what is wrong with it
#[derive(clap::Args)]
#[command(after_help = "If the config has [radio.tx], a tone and a few frames are transmitted.")]
pub struct Arguments {
    /// The config of the radios; without one, only the library is checked
    config: Option<PathBuf>,
    /// Search for devices, which makes every installed driver probe USB and the network
    #[arg(long)]
    list: bool,
    /// How long the receiver must hold its rate
    #[arg(long, value_name = "TIME", value_parser = super::record::duration, default_value = "1s")]
    duration: f64,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let config = self.config.as_deref().map(|path| common.config(path)).transpose()?;
        let options = common.options();
        interrupt::guard_radio(false);
        let diagnosis = experiment::doctor(config.as_ref(), self.list, self.duration, &options)?;
        common.report(&diagnosis, || summary(&diagnosis))?;
        match diagnosis.findings.iter().find(|finding| finding.verdict == Verdict::Failed) {
            Some(first) => Err(Error::Failed(format!("{}: {}", first.test, first.text))),
            None => Ok(()),
        }
    }
}

fn summary(diagnosis: &Diagnosis) -> Page {
    let mut page = Page::default();
    for finding in &diagnosis.findings {
        let verdict = match finding.verdict {
            Verdict::Ok => "ok",
            Verdict::Warning => "warning",
            Verdict::Failed => "FAILED",
        };
        page.wrapped(&format!("{verdict:8}{:15}", finding.test), &finding.text);
        if let Some(cure) = finding.cure {
            page.wrapped(&format!("{:18}cure:", ""), cure);
        }
    }
    if let Some(devices) = &diagnosis.devices {
        page.gap();
        page.field("Devices", devices.len().to_string());
        page.list("", devices.iter().cloned());
    }
    page
}
