//! `pilotwave loopback`.

use std::path::PathBuf;

use crate::Result;
use crate::cli::options::{Common, Receiving, Sending};
use crate::cli::view::{self, Page};
use crate::cli::{interrupt, log, progress};
use crate::config::Config;
use crate::experiment::{self, Expectation, Loopback};

/// Transmit, pass through a simulated channel, receive, and compare with the truth
#[derive(clap::Args)]
#[command(after_help = "With -o FOLDER the frames and estimates are saved as a run folder.")]
pub struct Arguments {
    /// The config; `pilotwave init` lists examples
    config: PathBuf,
    #[command(flatten)]
    sending: Sending,
    #[command(flatten)]
    receiving: Receiving,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        self.receiving.check(common)?;
        let common = &self.receiving.with_settings(common);
        let config = self.sending.config(common, &self.config)?;
        let mut options = self.receiving.options(common);
        let watch = self.receiving.watching.start(&mut options, self.config.display())?;
        let mut outcome = experiment::loopback(&config, &options, &mut progress::bar(common))?;
        log::warn_of(&outcome.warnings);
        self.receiving.refining.apply(common, &mut outcome.reception)?;
        common.report(&outcome.reception.summary, || summary(&config, &outcome, common))?;
        watch.linger(&outcome.reception.summary);
        outcome.reception.require_file()?;
        // What was cut short has its own status.
        if interrupt::has_cut_short() { Ok(()) } else { outcome.require_expected() }
    }
}

fn summary(config: &Config, outcome: &Loopback, common: &Common) -> Page {
    let mut page = Page::default();
    view::heading(&mut page, config);
    view::link_gains(&mut page, config, &outcome.gains);
    let sent = outcome.frames_sent;
    if outcome.frames_found < sent || outcome.payloads_right.is_some_and(|right| right < sent) {
        view::funnel(&mut page, &outcome.reception.received.funnel);
    }

    page.field("Frames", format!("{} found of {sent} sent", outcome.frames_found));
    if let Some(right) = outcome.payloads_right {
        page.field("Payloads", format!("{right} right of {sent} sent"));
    }
    let errors = outcome.bit_errors;
    if errors.bits > 0 {
        let rate =
            if errors.errors > 0 { format!(", {:.2e}", errors.rate()) } else { String::new() };
        page.field("Bit errors", format!("{} in {} bits{rate}", errors.errors, errors.bits));
    }
    view::payloads(&mut page, &outcome.reception);
    let channels = config.transmitter().stream().channels as u64;
    view::clipping(
        &mut page,
        outcome.clipped_samples,
        outcome.reception.received.samples * channels,
    );
    let score = &outcome.score;
    if score.frames > 0 {
        let (error, bound) = (score.nmse_db(), score.ls_bound_db());
        page.field("Error", format!("{error:.1} dB; the least-squares bound is {bound:.1} dB"));
        page.field("", format!("{:.1} dB on the measured tones alone", score.measured_nmse_db()));
        page.field(
            "",
            format!("{:.1} dB by the estimator's own variance", score.reported_nmse_db()),
        );
    }
    let verdict =
        |one: &Expectation| format!("{}: {}", if one.met { "met" } else { "MISSED" }, one.text);
    page.list("Expected", outcome.expectations.iter().map(verdict));
    view::run_ending(&mut page, &outcome.reception, common.output.as_deref());
    page
}
