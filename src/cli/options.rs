//! The options that commands share.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser as Ranged;
use clap::{ArgAction, Args};
use serde::Serialize;

use super::live::Watching;
use super::refining::Refining;
use super::view::Page;
use crate::config::{Config, Document};
use crate::experiment::{Options, output::write_file};
use crate::{Error, Result};

/// The options of every command.
#[derive(Args, Clone)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Where to write the result
    #[arg(short, long, global = true, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Override a key of the config, as in --set channel.snr=20dB (repeatable)
    #[arg(long, global = true, value_name = "SECTION.KEY=VALUE")]
    pub set: Vec<String>,
    /// Seed of the payloads, the random channel and the noise
    #[arg(long, global = true, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Worker threads; 0 is one for each core
    #[arg(long, global = true, value_name = "N", default_value_t = 0)]
    #[arg(value_parser = Ranged::<usize>::new().range(0..=1024))]
    pub threads: usize,
    /// Replace output that exists
    #[arg(long, global = true)]
    pub force: bool,
    /// Print one JSON document in place of the summary
    #[arg(long, global = true)]
    pub json: bool,
    /// Log more; repeat for still more
    #[arg(short, long, global = true, action = ArgAction::Count)]
    pub verbose: u8,
    /// No summary, warnings or progress bar
    #[arg(short, long, global = true)]
    pub quiet: bool,
}

/// The options of the commands that receive.
#[derive(Args)]
pub struct Receiving {
    /// Write each payload into frames.jsonl, in hexadecimal
    #[arg(long)]
    keep_payload: bool,
    /// Write the tracked phase and timing of each data symbol into frames.jsonl
    #[arg(long, conflicts_with = "no_payload")]
    keep_tracking: bool,
    /// Also estimate the channel from the data symbols of each good Wi-Fi frame
    #[arg(long, conflicts_with = "no_payload")]
    data_estimates: bool,
    /// Write the file that the payloads carry; exit with 1 if a frame of it is missing or damaged
    #[arg(long, value_name = "FILE", conflicts_with = "no_payload")]
    payload_out: Option<PathBuf>,
    /// Estimate channels only, and decode no payloads
    #[arg(long, conflicts_with = "keep_payload")]
    no_payload: bool,
    /// Samples to read at a time; the results do not depend on it
    #[arg(long, value_name = "SAMPLES", value_parser = Ranged::<usize>::new().range(1..=1 << 24))]
    block_size: Option<usize>,
    #[command(flatten)]
    pub watching: Watching,
    #[command(flatten)]
    pub refining: Refining,
}

/// The options of the commands that transmit.
#[derive(Args)]
pub struct Sending {
    /// Send this file, or - for standard input, in as many frames as it needs
    #[arg(long, value_name = "FILE")]
    payload: Option<PathBuf>,
}

impl Sending {
    /// The config at `path`, carrying the file if there is one.
    pub fn config(&self, common: &Common, path: &Path) -> Result<Config> {
        let config = common.config(path)?;
        let Some(file) = &self.payload else { return Ok(config) };
        let mut bytes = Vec::new();
        let read = if file == Path::new("-") {
            std::io::stdin().read_to_end(&mut bytes)
        } else {
            std::fs::File::open(file).and_then(|mut file| file.read_to_end(&mut bytes))
        };
        read.map_err(Error::io("read", file))?;
        config.carrying(bytes)
    }
}

impl Common {
    /// The config at `path`, with the overrides and the seed.
    pub fn config(&self, path: &Path) -> Result<Config> {
        let config = Config::new(&self.overridden(Document::read(path)?)?, self.seed)?;
        tracing::info!("{} resolves to {}", path.display(), config.resolved());
        Ok(config)
    }

    /// `document` with each `--set` applied in turn.
    pub fn overridden(&self, mut document: Document) -> Result<Document> {
        self.set.iter().try_for_each(|assignment| document.set(assignment))?;
        Ok(document)
    }

    /// How to run a job.
    pub fn options(&self) -> Options {
        let mut options = Options { force: self.force, ..Options::default() };
        options.pipeline.threads = self.threads;
        options.pipeline.stop = super::interrupt::stop_flag();
        options
    }

    /// The `-o` of a command that writes one file, which cannot share standard output with JSON.
    pub fn output_file(&self) -> Result<Option<&Path>> {
        if self.json && self.writes_to_stdout() {
            let problem = "-o already takes standard output";
            return Err(Error::setting("--json", problem, "name a file, or leave out --json"));
        }
        Ok(self.output.as_deref())
    }

    /// Ends a command: prints `result` as JSON, or else the `summary`.
    pub fn report(&self, result: &impl Serialize, summary: impl FnOnce() -> Page) -> Result<()> {
        let stdout = Path::new("-");
        if self.json {
            write_json(stdout, false, result)
        } else if self.quiet {
            Ok(())
        } else if self.writes_to_stdout() {
            // With standard error closed there is no one left to tell.
            console::Term::stderr().write_str(summary().text()).ok();
            Ok(())
        } else {
            write_file(stdout, false, |output| output.write_all(summary().text().as_bytes()))
        }
    }

    fn writes_to_stdout(&self) -> bool {
        self.output.as_deref().is_some_and(is_stdout)
    }
}

fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&path)
}

impl Receiving {
    /// `common`, with the keys of the config that these options stand for.
    pub fn with_settings(&self, common: &Common) -> Common {
        let mut common = common.clone();
        common.set.extend(self.data_estimates.then(|| "estimate.data=on".to_owned()));
        common
    }

    /// Refuses a file on standard output, where the summary would be mixed into it.
    pub fn check(&self, common: &Common) -> Result<()> {
        self.refining.check(common)?;
        if self.payload_out.as_deref().is_some_and(is_stdout) && (common.json || !common.quiet) {
            let cure = "name a file, or give -q and leave out --json";
            return Err(Error::setting("--payload-out", "the summary takes standard output", cure));
        }
        Ok(())
    }

    /// How to run a job whose `-o` is a run folder.
    pub fn options(&self, common: &Common) -> Options {
        let mut options = common.options();
        options.folder.clone_from(&common.output);
        options.keep_payload = self.keep_payload;
        options.keep_tracking = self.keep_tracking;
        options.payload_out.clone_from(&self.payload_out);
        options.skip_payload = self.no_payload;
        options.pipeline.block_samples = self.block_size;
        options
    }
}

/// Writes one JSON document to a file, or to standard output for `-`.
pub fn write_json(path: &Path, force: bool, document: &impl Serialize) -> Result<()> {
    write_file(path, force, |output| {
        serde_json::to_writer_pretty(&mut *output, document)?;
        writeln!(output)
    })
}
