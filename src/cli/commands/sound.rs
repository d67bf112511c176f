//! `pilotwave sound`.

use std::path::PathBuf;

use crate::Result;
use crate::cli::options::{Common, Receiving};
use crate::cli::view::{self, Page};
use crate::cli::{interrupt, log, progress};
use crate::config::Config;
use crate::experiment::{self, Sounding};

/// Transmit and receive on radios at once
#[derive(clap::Args)]
#[command(after_help = "With -o FOLDER the frames and estimates are saved as a run folder.\n\
                        `pilotwave init radio-sim` writes a config that needs no hardware.")]
pub struct Arguments {
    #[arg(help = "A config with [radio.tx] and [radio.rx]")]
    config: PathBuf,
    /// Score the estimates against the config's channel, as for a cable or a channel emulator
    #[arg(long)]
    compare: bool,
    /// Divide out the response that `pilotwave calibrate` has measured
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
    #[command(flatten)]
    receiving: Receiving,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        self.receiving.check(common)?;
        let common = &self.receiving.with_settings(common);
        let (config, mut options) = (common.config(&self.config)?, self.receiving.options(common));
        options.calibration.clone_from(&self.calibration);
        let watch = self.receiving.watching.start(&mut options, self.config.display())?;
        interrupt::guard_radio(false);
        let mut outcome =
            experiment::sound(&config, self.compare, &options, &mut progress::bar(common))?;
        log::warn_of(&outcome.reception.received.warnings);
        self.receiving.refining.apply(common, &mut outcome.reception)?;
        common.report(&outcome.reception.summary, || summary(&config, &outcome, common))?;
        watch.linger(&outcome.reception.summary);
        outcome.reception.require_file()
    }
}

fn summary(config: &Config, outcome: &Sounding, common: &Common) -> Page {
    let (mut page, received) = (Page::default(), &outcome.reception.received);
    page.title(&config.waveform.phy.description);
    view::radio(&mut page, &outcome.radio);
    page.gap();
    if let Some((_, gains)) = &outcome.comparison {
        view::link_gains(&mut page, config, gains);
    }
    if received.frames < outcome.frames_sent {
        view::funnel(&mut page, &received.funnel);
    }
    page.field("Frames", format!("{} found of {} sent", received.frames, outcome.frames_sent));
    page.list("", outcome.reception.formats.iter().map(super::rx::describe));
    if let Some((score, _)) = outcome.comparison.as_ref().filter(|(score, _)| score.frames > 0) {
        page.field("Error", format!("{:.1} dB against the config's channel", score.nmse_db()));
    }
    view::run_ending(&mut page, &outcome.reception, common.output.as_deref());
    page
}
