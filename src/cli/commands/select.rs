//! `pilotwave select`.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser as Ranged;
use serde::Serialize;

use crate::cli::log;
use crate::cli::options::Common;
use crate::cli::view::{Page, counted, detector_label, indices};
use crate::experiment::place::{
    self, Handover, Scheme, SelectRequest, Selection, Service, Together, Trial, TrialRequest,
};
use crate::run::Run;
use crate::units::Unit;
use crate::{Error, Result};

/// The handovers that the summary lists.
const LISTED_HANDOVERS: usize = 12;

/// Choose the front ends that should serve each detector of an HB-PHY run
#[derive(clap::Args)]
#[command(after_help = "-o FILE writes a config that sends payloads with the choice.")]
pub struct Arguments {
    /// The run folder, complete or not
    run: PathBuf,
    /// The most front ends for one detector
    #[arg(short = 'k', long, value_name = "K", value_parser = Ranged::<usize>::new().range(1..=256))]
    #[arg(default_value_t = SelectRequest::default().front_ends)]
    front_ends: usize,
    /// The detectors to serve at once, as in 0,2,3 [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    users: Vec<usize>,
    /// How much better other front ends must be for a handover
    #[arg(long, value_name = "DB", value_parser = |text: &str| Unit::Decibel.parse(text))]
    #[arg(default_value_t = SelectRequest::default().hysteresis_db, allow_hyphen_values = true)]
    hysteresis: f64,
    /// The frame to choose for [default: the first]
    #[arg(long, value_name = "N")]
    frame: Option<u64>,
    /// The detector that the config sends to [default: the first user]
    #[arg(long, value_name = "N")]
    detector: Option<usize>,
    /// Whom the config serves meanwhile [default: alone]
    #[arg(long)]
    scheme: Option<Scheme>,
}

#[derive(Serialize)]
struct Outcome {
    #[serde(flatten)]
    selection: Selection,
    config: Option<Trial>,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let path = common.output_file()?;
        if !common.set.is_empty() {
            let cure = "give it to the command that reads the written config";
            return Err(Error::setting("--set", "select takes the run's config as it is", cure));
        } else if self.hysteresis < 0.0 {
            return Err(Error::setting("--hysteresis", "it is negative", "use 0 dB or more"));
        } else if path.is_none() && (self.detector.is_some() || self.scheme.is_some()) {
            let problem = "--detector and --scheme describe a config to write";
            return Err(Error::setting("-o", problem, "add -o FILE"));
        }
        let request = SelectRequest {
            front_ends: self.front_ends,
            users: self.users.clone(),
            hysteresis_db: self.hysteresis,
            frame: self.frame,
        };
        let run = Run::open(&self.run)?;
        let selection = place::select(&run, &request)?;
        log::warn_of(&selection.warnings);
        let detector = self.detector.or(self.users.first().copied()).unwrap_or(0);
        let (scheme, force) = (self.scheme.unwrap_or(Scheme::Alone), common.force);
        let write = |path| {
            place::write_trial(&run, &selection, &TrialRequest { detector, scheme, path, force })
        };
        let outcome = Outcome { config: path.map(write).transpose()?, selection };
        common.report(&outcome, || summary(&outcome))
    }
}

fn summary(Outcome { selection, config }: &Outcome) -> Page {
    let (mut page, names) = (Page::default(), &selection.detector_names);
    let mbit = |rate: f64| format!("{:.0}", rate / 1e6);
    let section = |page: &mut Page, title: String, services: &[Service], has_sets: bool| {
        page.title(&title);
        page.line(format!(
            "{:>12}  SNR dB  Mbit/s  {}",
            "detector",
            if has_sets { "front ends" } else { "" }
        ));
        for Service { detector, front_ends, snr_db, rate_bit_per_s } in services {
            let (name, rate) = (detector_label(names, *detector), mbit(*rate_bit_per_s));
            let listed = if has_sets { indices(front_ends) } else { String::new() };
            page.wrapped(&format!("{name:>12}  {snr_db:6.1}  {rate:>6} "), &listed);
        }
        page.gap();
    };
    let title = format!("Each detector alone, in frame {}", selection.frame);
    section(&mut page, title, &selection.detectors, true);
    if let Some(Together { users, sum_rate_bit_per_s: sum, .. }) = &selection.assignment {
        let title = format!("At once, each by its own front ends: {} Mbit/s", mbit(*sum));
        section(&mut page, title, users, true);
    }
    if let Some(Together { users, sum_rate_bit_per_s: sum, .. }) = &selection.zero_forcing {
        let lights = counted(users[0].front_ends.len(), "front end");
        let title = format!("At once, by zero-forcing over {lights}: {} Mbit/s", mbit(*sum));
        section(&mut page, title, users, false);
    }
    page.field("Rates", "are Shannon's limit; a bit table and its code carry less");
    let handovers = &selection.handovers;
    page.field(
        "Handovers",
        format!("{} in {}", handovers.len(), counted(selection.frames, "estimate")),
    );
    for Handover { frame, detector, from, to, .. } in handovers.iter().take(LISTED_HANDOVERS) {
        let name = detector_label(names, *detector);
        page.field(
            "",
            format!("frame {frame}, detector {name}: {} -> {}", indices(from), indices(to)),
        );
    }
    if handovers.len() > LISTED_HANDOVERS {
        page.field("", format!("and {} more; --json has all", handovers.len() - LISTED_HANDOVERS));
    }
    let Some(Trial { path, precoder, detector, seed, payload_snr_db, .. }) = config else {
        page.field("Written", "nothing; -o FILE writes a config that tries the choice");
        return page;
    };
    page.list("Written", [path].into_iter().chain(precoder).cloned());
    let name = detector_label(names, *detector);
    page.field("Predicted", format!("a payload SNR of {payload_snr_db:.1} dB at detector {name}"));
    page.field("Next", format!("give that config to `pilotwave loopback --seed {seed}`"));
    page
}
