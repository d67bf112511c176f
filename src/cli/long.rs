//! The options of `rx` for long work, and its loop over several captures.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use serde::Serialize;
use serde_json::{Value, json};

use super::input::Reading;
use super::options::Common;
use super::view::{Page, counted};
use super::{interrupt, progress};
use crate::experiment::{NamedCapture, Options, Reception, Shard, name_captures};
use crate::pipeline::Progress;
use crate::units::Unit;
use crate::{Error, Result};

/// How the work is cut up and taken up again.
#[derive(clap::Args)]
#[command(next_help_heading = "For long work")]
pub struct Long {
    /// Receive the captures that this file lists, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    pub list: Option<PathBuf>,
    /// Open each capture and name its run, but receive nothing
    #[arg(long)]
    dry_run: bool,
    /// Go on with the run in -o where it stopped; start it if there is none
    #[arg(long)]
    resume: bool,
    /// Receive only part I of N, counted from 0, for `pilotwave merge`
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// How much to read before a shard or a resumed run, as in 1s, or all
    #[arg(long, value_name = "TIME", value_parser = lead_in)]
    lead_in: Option<f64>,
    /// How often the run is saved [default: 0.5s]
    #[arg(long, value_name = "TIME", value_parser = interval)]
    flush_every: Option<Duration>,
    /// Stop, as at Ctrl-C, once this process is no longer the parent
    #[cfg(unix)]
    #[arg(long, value_name = "PID")]
    parent: Option<u32>,
}

/// What became of one capture of several.
#[derive(Serialize)]
struct Outcome {
    input: String,
    folder: Option<String>,
    /// Its length, where that is known.
    samples: Option<u64>,
    run: Option<Value>,
    error: Option<String>,
}

impl Long {
    /// Puts these options into `options`.
    pub fn apply(&self, options: &mut Options) {
        (options.resume, options.shard, options.lead_in_s) =
            (self.resume, self.shard, self.lead_in);
        options.pipeline.flush_interval = self.flush_every;
    }

    /// The progress bar, which also looks after `--parent`.
    pub fn progress(&self, common: &Common) -> impl FnMut(Progress) {
        let mut bar = progress::bar(common);
        move |progress| {
            #[cfg(unix)]
            if self.parent.is_some_and(|parent| parent != std::os::unix::process::parent_id()) {
                interrupt::stop_flag().store(true, Relaxed);
            }
            bar(progress);
        }
    }

    /// The capture, if `inputs` are just one, whose run is `-o` itself.
    pub fn only<'a>(&self, inputs: &'a [PathBuf], reading: &Reading) -> Option<&'a Path> {
        let [input] = inputs else { return None };
        // A run may lie beside the recording whose stem it has.
        let is_stem = || {
            reading
                .options()
                .is_ok_and(|options| crate::capture::files_of(input, &options).is_some())
        };
        (self.list.is_none() && (!input.is_dir() || is_stem())).then_some(input)
    }

    /// Whether the captures are only to be listed.
    pub fn is_dry(&self) -> bool {
        self.dry_run
    }

    /// Has `receive` make a run of each capture, whatever becomes of the others.
    pub fn each(
        &self,
        (inputs, reading): (&[PathBuf], &Reading),
        common: &Common,
        options: &Options,
        receive: impl Fn(&mut crate::capture::Capture, &Options) -> Result<Reception>,
    ) -> Result<()> {
        let captures = self.captures(inputs, reading, options)?;
        let mut outcomes = Vec::new();
        for (path, folder) in captures.iter().take_while(|_| !options.pipeline.stop.load(Relaxed)) {
            let options = Options { folder: folder.clone(), ..options.clone() };
            let input = path.display().to_string();
            let mut samples = None;
            let run = reading.open(path).and_then(|mut capture| {
                samples = capture.info().samples;
                (!self.dry_run).then(|| receive(&mut capture, &options)).transpose()
            });
            let error = run.as_ref().err().map(Error::to_string);
            error.iter().for_each(|error| tracing::error!("{}", about(&input, error)));
            let run = run.ok().flatten();
            let warnings = run.iter().flat_map(|run| &run.received.warnings);
            warnings.for_each(|warning| tracing::warn!("{}", about(&input, warning)));
            let folder = folder.as_ref().map(|folder| folder.display().to_string());
            outcomes.push(Outcome {
                input,
                folder,
                samples,
                run: run.map(|run| run.summary),
                error,
            });
        }
        common.report(&json!({ "runs": outcomes }), || page(&outcomes))?;
        match outcomes.iter().filter(|outcome| outcome.error.is_some()).count() {
            0 => Ok(()),
            failed => Err(Error::Failed(format!(
                "{failed} of {} failed; mend the causes above, and run again with --resume",
                counted(captures.len(), "capture")
            ))),
        }
    }

    /// Each capture, with the folder of its run.
    fn captures(
        &self,
        inputs: &[PathBuf],
        reading: &Reading,
        options: &Options,
    ) -> Result<Vec<(PathBuf, Option<PathBuf>)>> {
        let output = options.folder.as_ref();
        if let Some(only) = self.only(inputs, reading) {
            return Ok(vec![(only.to_owned(), output.cloned())]);
        } else if options.payload_out.is_some() {
            return Err(Error::setting("--payload-out", "it takes one capture", "name only one"));
        } else if let Some(run) = output.filter(|folder| folder.join("run.json").exists()) {
            return Err(Error::file(run, "this is a run", "name a folder to hold the runs"));
        }
        options.check_long_work()?;
        let listed = self.list.as_deref().map(read_list).transpose()?.unwrap_or_default();
        let named = name_captures(&[inputs, &listed].concat(), &reading.options()?)?;
        let place = |NamedCapture { path, name }| (path, output.map(|folder| folder.join(name)));
        Ok(named.into_iter().map(place).collect())
    }
}

fn read_list(path: &Path) -> Result<Vec<PathBuf>> {
    let mut text = String::new();
    let read = if path == Path::new("-") {
        std::io::stdin().read_to_string(&mut text)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_string(&mut text))
    };
    read.map_err(Error::io("read", path))?;
    let lines = text.trim_start_matches('\u{feff}').lines().filter(|line| !line.trim().is_empty());
    let paths: Vec<PathBuf> = lines.map(PathBuf::from).collect();
    if paths.is_empty() {
        return Err(Error::file(path, "it lists no capture", "write one path a line"));
    }
    Ok(paths)
}

/// `message`, with the `input` that it is about unless it names that itself.
fn about(input: &str, message: &str) -> String {
    if message.contains(input) { message.to_owned() } else { format!("{input}: {message}") }
}

fn page(outcomes: &[Outcome]) -> Page {
    let mut page = Page::default();
    for Outcome { input, folder, samples, run, error } in outcomes {
        let result = match (error, run, samples) {
            (Some(_), ..) => "failed".to_owned(),
            (_, Some(run), _) if run["complete"] == true => counted(&run["frames"], "frame"),
            (_, Some(run), _) => counted(&run["frames"], "frame") + " so far",
            (.., Some(samples)) => counted(samples, "sample"),
            _ => "of unknown length".to_owned(),
        };
        let folder = folder.as_ref().filter(|_| error.is_none());
        let place = folder.map_or_else(String::new, |folder| format!(" -> {folder}"));
        page.line(super::view::printable(&format!("{input}: {result}{place}")));
    }
    page
}

fn seconds(text: &str) -> Result<f64, String> {
    let seconds = Unit::Second.parse(text).map_err(|error| error.to_string())?;
    (0.0..=1e7).contains(&seconds).then_some(seconds).ok_or("use 0 s to 1e7 s".into())
}

fn lead_in(text: &str) -> Result<f64, String> {
    if text == "all" { Ok(f64::INFINITY) } else { seconds(text) }
}

fn interval(text: &str) -> Result<Duration, String> {
    seconds(text).map(Duration::from_secs_f64)
}
