//! `pilotwave sweep`.

use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser as Ranged;

use crate::cli::options::Common;
use crate::cli::view::{Page, counted, printable};
use crate::cli::{log, progress};
use crate::config::Document;
use crate::experiment::sweep::{Axis, Budget, Design, Point, Sweep, Swept};
use crate::units::Unit::Hertz;
use crate::{Error, Result};

/// A longer table is left to the CSV.
const MOST_ROWS: usize = 64;

/// Run loopbacks over lists of values, and compare pilot designs
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  pilotwave sweep hb-small.toml --vary channel.snr=0..30dB:5 -o sweeps/snr
  pilotwave sweep he-sounding.toml --vary channel.delay_spread=10ns..160ns:x2 \\
      --vary waveform.ltf=1x,2x,4x --set waveform.guard= --equal energy

With -o FOLDER it writes points.csv, trials.csv and SVG plots.")]
pub struct Arguments {
    /// The configs, each a design
    #[arg(required = true)]
    configs: Vec<PathBuf>,
    /// A key and its values: A,B,C or FIRST..LAST:STEP or FIRST..LAST:xFACTOR (repeatable; plots
    /// run along the first)
    #[arg(long, value_name = "SECTION.KEY=VALUES")]
    vary: Vec<String>,
    /// Loopbacks at each point, each with its own random channel and noise
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = Ranged::<u64>::new().range(1..))]
    trials: u64,
    /// What every design gets as much of as the first; several give a comparison each
    #[arg(long, value_name = "BUDGET", value_delimiter = ',', default_value = "none")]
    equal: Vec<Budget>,
    /// Count errors on these frequencies only, which makes taps and tones comparable
    #[arg(long, value_name = "LOW..HIGH", allow_hyphen_values = true)]
    band: Option<String>,
    /// Run each trial again without noise, to split the error into noise, leakage and interpolation
    #[arg(long)]
    split: bool,
    /// Go on with the sweep in the folder of -o, or add trials to it
    #[arg(long)]
    resume: bool,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let is_new = |&(place, budget): &(usize, Budget)| !self.equal[..place].contains(&budget);
        let budgets =
            self.equal.iter().copied().enumerate().filter(is_new).map(|one| one.1).collect();
        let sweep = Sweep {
            designs: self
                .configs
                .iter()
                .map(|path| self.design(path, common))
                .collect::<Result<_>>()?,
            axes: self.vary.iter().map(|text| Axis::parse(text)).collect::<Result<_>>()?,
            budgets,
            band_hz: self.band.as_deref().map(band_hz).transpose()?,
            trials: self.trials,
            seed: common.seed,
            splits: self.split,
            resumes: self.resume,
        };
        let mut options = common.options();
        options.folder.clone_from(&common.output);
        if options.folder.as_deref().is_some_and(|path| path.as_os_str() == "-") {
            return Err(Error::setting("-o", "a sweep is a folder", "name one, or give --json"));
        }
        let swept = sweep.run(&options, &mut progress::bar(common))?;
        log::warn_of(&swept.warnings);
        common.report(&swept.summary, || summary(&sweep, &swept, common))
    }

    /// It is named by its file's stem, or by its path where another has that stem too.
    fn design(&self, path: &Path, common: &Common) -> Result<Design> {
        let is_twin = |other: &PathBuf| other != path && other.file_stem() == path.file_stem();
        let stem = path.file_stem().filter(|_| !self.configs.iter().any(is_twin));
        let name = stem.unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
        Ok(Design { name, document: common.overridden(Document::read(path)?)? })
    }
}

fn band_hz(text: &str) -> Result<Range<f64>> {
    let refuse = |problem: String| Error::setting("--band", problem, "write it as 5MHz..50MHz");
    let (low, high) =
        text.split_once("..").ok_or_else(|| refuse(format!("{text:?} is no range")))?;
    let [low_hz, high_hz] = [low, high].map(|end| Hertz.parse(end).map_err(|e| refuse(e.problem)));
    let band_hz = low_hz?..high_hz?;
    let is_bare = |end: &str| end.trim().parse::<f64>().is_ok_and(|hz| hz != 0.0);
    if band_hz.is_empty() || is_bare(low) != is_bare(high) && band_hz.start * band_hz.end != 0.0 {
        return Err(refuse(format!("{text:?} is empty, or has a unit at one end only")));
    }
    Ok(band_hz)
}

fn summary(sweep: &Sweep, swept: &Swept, common: &Common) -> Page {
    let mut page = Page::default();
    page.title(&format!(
        "{} of {}",
        counted(swept.points.len(), "point"),
        counted(sweep.trials, "trial")
    ));
    page.gap();
    let rows: Vec<_> =
        swept.points.iter().take(MOST_ROWS).map(|point| cells(sweep, point)).collect();
    let is_filled = |column: &usize| rows.iter().any(|row| !row[*column].1.is_empty());
    let columns: Vec<usize> = (0..rows[0].len()).filter(is_filled).collect();
    let head = columns.iter().map(|&column| rows[0][column].0.clone()).collect();
    let body = rows.iter().map(|row| columns.iter().map(|&column| row[column].1.clone()).collect());
    page.table(&[head].into_iter().chain(body).collect::<Vec<Vec<String>>>());
    if swept.points.len() > MOST_ROWS {
        page.field(
            "More",
            format!("{} points are in points.csv and --json", swept.points.len() - MOST_ROWS),
        );
    }
    page.field(
        "Figures",
        "in dB; +- is the 95% confidence interval, and the bound that of least squares",
    );
    page.list(
        "Budget",
        sweep.budgets.iter().filter_map(|budget| budget.meaning().map(str::to_owned)),
    );
    let mut refusals: Vec<String> =
        swept.points.iter().filter_map(|point| point.figures.refusal.clone()).collect();
    refusals.sort();
    refusals.dedup();
    page.list("Refused", refusals.into_iter().take(MOST_ROWS / 8));
    if swept.resumed > 0 {
        page.field("Resumed", format!("with {} done", counted(swept.resumed, "trial")));
    }
    match &common.output {
        Some(folder) => {
            let files = [&["points.csv".into(), "trials.csv".into()], &swept.plots[..]].concat();
            page.field("Saved", format!("in {}: {}", folder.display(), files.join(", ")));
        }
        None => page.field("Saved", "nothing; add -o FOLDER for the tables and plots"),
    }
    page
}

/// The head and the text of each column. One that is empty in every row is left out.
fn cells(sweep: &Sweep, point: &Point) -> Vec<(String, String)> {
    let short = |text: &str| console::truncate_str(&printable(text), 16, "~").into_owned();
    let db = |figure: Option<f64>| figure.map_or(String::new(), |db| format!("{db:.1}"));
    let (figures, only_if) =
        (&point.figures, |several: bool, text| if several { short(text) } else { String::new() });
    let mut cells = vec![
        ("Equal".to_owned(), only_if(sweep.budgets.len() > 1, point.budget.name())),
        ("Design".to_owned(), only_if(sweep.designs.len() > 1, &sweep.designs[point.design].name)),
    ];
    let axes = sweep.axes.iter().zip(&point.choice);
    cells.extend(axes.map(|(axis, &place)| (short(axis.short_key()), short(&axis.label(place)))));
    let found = match figures.refusal {
        Some(_) if figures.trials == 0 => "refused".into(),
        _ => format!("{}/{}", figures.frames_found, figures.frames_sent),
    };
    let rest = [
        ("Error", db(figures.nmse_db)),
        ("+-", db(figures.nmse_high_db.zip(figures.nmse_db).map(|(high, mean)| high - mean))),
        ("Bound", db(figures.ls_bound_db)),
        ("Noise", db(figures.noise_db)),
        ("Leak", db(figures.leakage_db)),
        ("Interp", db(figures.interpolation_db)),
        ("Found", found),
        ("Wrong", figures.frame_errors.map_or(String::new(), |count| count.to_string())),
    ];
    cells.extend(rest.map(|(head, text)| (head.to_owned(), text)));
    cells
}
