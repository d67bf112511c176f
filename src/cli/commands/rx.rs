//! `pilotwave rx`.

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::Result;
use crate::capture::{Capture, CaptureInfo, CaptureOptions};
use crate::cli::options::{Common, Receiving};
use crate::cli::view::{self, Page, counted};
use crate::cli::{log, progress};
use crate::config::{Document, ReceiverConfig};
use crate::experiment::{self, FormatTotal, Reception};
use crate::units::Unit;

/// Find the frames in a capture, estimate their channels and decode them
#[derive(clap::Args)]
#[command(after_help = "With -o FOLDER the frames and estimates are saved as a run folder.")]
#[command(group = clap::ArgGroup::new("frames").required(true).args(["config", "phy"]))]
pub struct Arguments {
    /// A SigMF recording (either file, or its stem), a raw file, or - for standard input
    input: PathBuf,
    /// The config that the frames were sent with
    #[arg(long)]
    config: Option<PathBuf>,
    /// Receive anyone's frames, with no config
    #[arg(long, ignore_case = true)]
    phy: Option<Family>,
    #[command(flatten)]
    receiving: Receiving,
    #[command(flatten)]
    raw: Raw,
}

#[derive(Clone, Copy, ValueEnum)]
enum Family {
    Wifi,
}

#[derive(clap::Args)]
#[command(next_help_heading = "For files that do not describe themselves")]
struct Raw {
    /// The type of a sample: cf32, ci16, ci8, cu8, rf32 or ri16
    #[arg(long, value_name = "TYPE")]
    format: Option<String>,
    /// Samples a second on each channel, as in 20e6 or 20MS/s
    #[arg(long, value_parser = |text: &str| Unit::SamplesPerSecond.parse(text))]
    rate: Option<f64>,
    /// The number of interleaved channels [default: 1]
    #[arg(long, value_name = "N")]
    channels: Option<usize>,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let config = match &self.config {
            Some(path) => common.config(path)?.receiver().clone(),
            None => {
                let empty = Document::parse("", Path::new("--phy wifi"))?;
                ReceiverConfig::any_wifi(common.overridden(empty)?)?
            }
        };
        let Raw { rate: rate_hz, channels, .. } = self.raw;
        let format = self.raw.format.as_deref().map(str::parse).transpose()?;
        let mut capture =
            Capture::open(&self.input, &CaptureOptions { format, rate_hz, channels })?;
        let options = self.receiving.options(common);
        let reception =
            experiment::receive(&mut capture, &config, &options, &mut progress::bar(common))?;
        log::warn_of(&reception.received.warnings);
        common.report(&reception.summary, || summary(capture.info(), &reception, common))
    }
}

fn summary(input: &CaptureInfo, reception: &Reception, common: &Common) -> Page {
    let (mut page, received) = (Page::default(), &reception.received);
    page.title(if input.path == "-" { "standard input" } else { &input.path });
    let shape = view::samples(received.samples, input.channels, input.sample_rate);
    page.line(format!("{shape}, {}", input.format));
    page.gap();
    view::funnel(&mut page, &received.funnel);
    page.list("Frames", reception.formats.iter().map(describe));
    if received.frames == 0 {
        page.field("Frames", "none; check the sample type, the rate and the kind of frame");
    }
    view::run_ending(&mut page, reception, common.output.as_deref());
    page
}

fn describe(total: &FormatTotal) -> String {
    let frames = format!("{} {}, mean SNR {:.1} dB", total.frames, total.format, total.mean_snr_db);
    match total.payloads {
        0 => frames,
        all => format!("{frames}, {} of {} good", total.good_payloads, counted(all, "payload")),
    }
}
