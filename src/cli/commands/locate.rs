//! `pilotwave locate`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::analysis::locate::Verdict;
use crate::cli::log;
use crate::cli::options::Common;
use crate::cli::view::{Page, counted, detector_label, indices};
use crate::experiment::place::{self, LocateRequest, Located, Positions};
use crate::run::Run;
use crate::units::Unit;
use crate::{Error, Result};

/// Find each detector's position in each frame of an optical run
#[derive(clap::Args)]
#[command(after_help = "-o FILE writes all positions as CSV, and --json prints them.")]
pub struct Arguments {
    /// The run folder, complete or not
    run: PathBuf,
    /// Hold the detectors at this height, as in 0.85 or 85cm
    #[arg(long, allow_hyphen_values = true, value_parser = |text: &str| Unit::Metre.parse(text))]
    height: Option<f64>,
    /// Divide out this calibration, if the run has not
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
    /// The gain of the connection that the calibration was made over
    #[arg(long, value_name = "DB", default_value = "0 dB", allow_hyphen_values = true)]
    #[arg(value_parser = |text: &str| Unit::Decibel.parse(text))]
    reference_gain: f64,
    /// Take the front ends and detectors from this config, and not from the run's
    #[arg(long, value_name = "CONFIG")]
    config: Option<PathBuf>,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        if self.config.is_none() && !common.set.is_empty() {
            return Err(Error::setting("--set", "there is no config to change", "add --config"));
        }
        let path = common.output_file()?;
        let config = self.config.as_ref().map(|path| common.config(path)).transpose()?;
        let request = LocateRequest {
            height_m: self.height,
            calibration: self.calibration.clone(),
            reference_gain_db: self.reference_gain,
            layout: config.map(|config| config.resolved().clone()),
        };
        let found = place::locate(&Run::open(&self.run)?, &request)?;
        log::warn_of(&found.warnings);
        path.map(|path| place::write_positions(&found, path, common.force)).transpose()?;
        common.report(&found, || {
            let mut page = summary(&found);
            match path {
                Some(path) => page.field("Written", path.display().to_string()),
                None => page.field("Written", "nothing; -o FILE writes every position as CSV"),
            }
            page
        })
    }
}

fn summary(found: &Positions) -> Page {
    let (mut page, names) = (Page::default(), &found.detector_names);
    let last_of = |rx: usize| found.positions.iter().rfind(|one| one.detector == rx);
    let last: Vec<&Located> = (0..names.len()).filter_map(last_of).collect();
    page.title(&format!(
        "{}, and each detector's last",
        counted(found.positions.len(), "position")
    ));
    page.gap();
    let head = ["detector", "frame", "x m", "y m", "z m", "95% cm", "links", "error cm"];
    let row = |one: &&Located| {
        let mut row = vec![detector_label(names, one.detector), one.frame.to_string()];
        row.extend(one.position.map(|metres| format!("{metres:.3}")));
        let [major, minor] =
            [one.ellipse.semi_major_m, one.ellipse.semi_minor_m].map(|m| m * 100.0);
        row.extend([format!("{major:.1} x {minor:.1}"), one.links_used.to_string()]);
        row.push(one.error_m.map_or("-".into(), |metres| format!("{:.1}", metres * 100.0)));
        row
    };
    page.table(&[vec![head.map(String::from).to_vec()], last.iter().map(row).collect()].concat());

    let mut errors: Vec<f64> = found.positions.iter().filter_map(|one| one.error_m).collect();
    errors.sort_by(f64::total_cmp);
    if !errors.is_empty() {
        let [median, most] = [50, 95].map(|percent| errors[errors.len() * percent / 100] * 100.0);
        let text =
            format!("median {median:.1} cm, 95% within {most:.1} cm of the config's positions");
        page.field("Error", text);
    }
    for (label, verdict) in [("Blocked", Verdict::Blocked), ("Misfit", Verdict::Misfit)] {
        let line = |one: &&Located| {
            let listed = indices(one.left_out.get(&verdict)?);
            Some(format!("to detector {}: {listed}", detector_label(names, one.detector)))
        };
        page.list(label, last.iter().filter_map(line));
    }
    let reasons: BTreeSet<_> = found.unlocated.iter().map(|one| one.explanation).collect();
    let count = |reason| found.unlocated.iter().filter(|one| one.explanation == reason).count();
    page.list(
        "No position",
        reasons.into_iter().map(|why| format!("{}: {why}", counted(count(why), "time"))),
    );
    if let Some(corner_hz) = found.led_bandwidth_hz {
        page.field("LEDs", format!("a low-pass at {:.1} MHz is allowed for", corner_hz / 1e6));
    }
    if found.calibrated {
        let held = found.positions.iter().filter(|one| one.gain_held).count();
        let hint = if held == 0 { "; see --reference-gain" } else { "" };
        page.field(
            "Calibrated",
            format!("its gain fits and is held in {}{hint}", counted(held, "position")),
        );
    }
    page
}
