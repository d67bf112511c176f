//! `pilotwave check`.

use std::path::PathBuf;

use crate::Result;
use crate::cli::log;
use crate::cli::options::{Common, write_json};
use crate::cli::view::{self, Page, counted};
use crate::config::{Config, Training};
use crate::experiment::{self, Check, DesignFigures};
use crate::units::LIGHT_SPEED_M_PER_S;
use crate::units::Unit::{BitsPerSecond, Byte, Metre, Second};

/// Say what a plan can measure, and what is wrong with it, before any experiment
#[derive(clap::Args)]
#[command(after_help = "-o FILE also writes the figures as JSON.")]
pub struct Arguments {
    /// The config; `pilotwave init` lists examples
    config: PathBuf,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let config = common.config(&self.config)?;
        let check = experiment::check(&config)?;
        if let Some(path) = common.output_file()? {
            write_json(path, common.force, &check)?;
        }
        common.report(&check, || summary(&config, &check))?;
        log::warn_of(&check.warnings);
        Ok(())
    }
}

fn summary(config: &Config, check: &Check) -> Page {
    let mut page = Page::default();
    view::heading(&mut page, config);
    view::assignments(&mut page, config, &check.transmitters);
    view::link_budget(&mut page, config, &check.links);

    let [frame, pilots, total, prefix, reach, span] = [
        check.frame_s,
        check.pilots_s,
        check.total_s,
        check.prefix_s,
        check.comb_reach_s,
        check.channel_span_s,
    ]
    .map(|time_s| Second.format(time_s));
    let frames = counted(config.waveform.frames, "frame");
    page.field("Air time", format!("{frame} a frame, {pilots} of it pilots"));
    page.field("", format!("{total} for {frames} with gaps, {:.0} a second", check.frame_rate_hz));
    if let Some((turns, round_s)) = config.layout().turns.as_ref().zip(check.round_s) {
        let round = Second.format(round_s);
        page.field("Turns", turns.describe());
        page.field("", format!("a round takes a radio {round} or more"));
        page.field("", "the links above are those of the first turn");
        page.list("Wiring", turns.wiring());
    }
    page.field("Longest echo", with_path(check.longest_echo_s));
    let (reaching, solved) = match config.training() {
        Training::Tones(_) => ("the comb reaches".into(), "measured tones"),
        Training::Chips(taps) => (format!("{} taps reach", taps.taps()), "the taps"),
    };
    page.field("", format!("the prefix is {prefix}, and {reaching} {reach}"));
    page.field("", format!("the channel's echoes spread over {span}"));
    page.field("Resolution", with_path(check.delay_resolution_s));
    let error_db = check.expected_ls_error_db;
    page.field("Error", format!("{error_db:.1} dB expected of least squares on {solved}"));
    design(&mut page, config, &check.design);
    match check.payload_bits_per_s {
        0.0 => page.field("Data rate", "none: the frames only sound"),
        rate => page.field("Data rate", format!("{} of payload", BitsPerSecond.format(rate))),
    }
    let disk_rates = [
        (check.transmit_bytes_per_s, "transmitted samples"),
        (check.capture_bytes_per_s, "received samples"),
        (check.estimate_bytes_per_s, "estimates"),
    ];
    let describe = |(rate, what): (f64, &str)| {
        format!("{}/s of {what}, {} in all", Byte.format(rate), Byte.format(rate * check.total_s))
    };
    page.list("Disk rate", disk_rates.map(describe));
    page.list("Stand-ins", check.stand_ins.iter().map(|&text| text.to_owned()));
    match check.warnings.len() {
        0 => page.field("Verdict", "the plan is valid"),
        count => {
            page.field("Verdict", format!("the plan is valid, with {}", counted(count, "warning")))
        }
    }
    page
}

fn design(page: &mut Page, config: &Config, design: &DesignFigures) {
    let DesignFigures { noise_gain_db, peak_to_average_db, overhead, .. } = design;
    let how = match config.training() {
        Training::Chips(_) => "joint least squares in each slot",
        Training::Tones(_) if design.is_solved_by_tone => "least squares on each tone",
        Training::Tones(_) => "orthogonal covers",
    };
    page.field("Pilots", format!("separable by {how}, with a noise gain of {noise_gain_db:.1} dB"));
    let percent = 100.0 * overhead;
    page.field(
        "",
        format!("peak to average {peak_to_average_db:.1} dB, {percent:.0}% of the frame"),
    );
}

/// A delay, and the way that light goes in it.
fn with_path(delay_s: f64) -> String {
    let path = Metre.format(delay_s * LIGHT_SPEED_M_PER_S);
    format!("{}, or {path} of path", Second.format(delay_s))
}
