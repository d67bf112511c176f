//! `pilotwave rx`.

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use crate::capture::{Capture, CaptureInfo};
use crate::cli::correcting::Correcting;
use crate::cli::filter::Choosing;
use crate::cli::input::Reading;
use crate::cli::long::Long;
use crate::cli::options::{Common, Receiving};
use crate::cli::view::{self, Page, counted};
use crate::cli::{interrupt, log, progress};
use crate::config::{Document, ReceiverConfig};
use crate::experiment::{self, FormatTotal, Options, Reception};
use crate::{Error, Result};

/// Find the frames in a capture, estimate their channels and decode them
#[derive(clap::Args)]
#[command(after_help = "With -o FOLDER the frames and estimates are saved as a run folder.")]
#[command(group = clap::ArgGroup::new("frames").args(["config", "phy"]))]
pub struct Arguments {
    /// Captures (SigMF, WAV, .npy, .mat, CSV, raw samples and more), folders of them, or - for
    /// standard input. Of several, each gets a run of its own in -o
    #[arg(required_unless_present_any = ["radio", "list"], value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Receive live, through the radio of the config, which may then stand in place of INPUT
    #[arg(long, conflicts_with_all = ["Reading", "Correcting", "Long"])]
    radio: bool,
    /// How long to receive from the radio, as in 10s; by default until Ctrl-C
    #[arg(long, value_name = "TIME", value_parser = super::record::duration)]
    duration: Option<f64>,
    /// The config that the frames were sent with
    #[arg(long)]
    config: Option<PathBuf>,
    /// Receive anyone's frames, with no config
    #[arg(long, ignore_case = true)]
    phy: Option<Family>,
    /// Divide out the response that `pilotwave calibrate` has measured
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
    #[command(flatten)]
    receiving: Receiving,
    #[command(flatten)]
    choosing: Choosing,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    correcting: Correcting,
    #[command(flatten)]
    long: Long,
}

#[derive(Clone, Copy, ValueEnum)]
enum Family {
    Wifi,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        self.receiving.check(common)?;
        let common = &self.receiving.with_settings(common);
        if self.radio {
            return self.listen(common);
        } else if self.duration.is_some() {
            return Err(Error::setting("--duration", "it is for a radio", "add --radio"));
        }
        let config = match &self.config {
            Some(path) => common.config(path)?.receiver().clone(),
            None if self.phy.is_some() => {
                ReceiverConfig::any_wifi(common.overridden(no_config()?)?)?
            }
            None => {
                let cure = "give --config CONFIG, or --phy wifi";
                return Err(Error::setting("--config", "rx must know what to look for", cure));
            }
        };
        let config = config.on_channel(self.choosing.channel_offset)?;
        let mut options = self.receiving.options(common);
        options.pipeline.filter = self.choosing.filter();
        options.calibration.clone_from(&self.calibration);
        options.corrections = self.correcting.corrections();
        self.long.apply(&mut options);
        if options.shard.is_some() && self.receiving.refining.refinement().is_some() {
            let problem = "--align, --average and --impulse need the whole run";
            return Err(Error::setting("--shard", problem, "give them to merge"));
        }
        let receive = |capture: &mut Capture, options: &Options| {
            let mut reception =
                experiment::receive(capture, &config, options, &mut self.long.progress(common))?;
            let common = Common { output: options.folder.clone(), ..common.clone() };
            self.receiving.refining.apply(&common, &mut reception).map(|()| reception)
        };
        let only = self.long.only(&self.inputs, &self.reading);
        let Some(input) = only.filter(|_| !self.long.is_dry()) else {
            self.receiving.watching.refuse("it shows one capture", "name only one")?;
            return self.long.each((&self.inputs, &self.reading), common, &options, receive);
        };
        let mut capture = self.reading.open(input)?;
        let watch = self.receiving.watching.start(&mut options, input.display())?;
        let reception = receive(&mut capture, &options)?;
        log::warn_of(&reception.received.warnings);
        common.report(&reception.summary, || summary(capture.info(), &reception, common))?;
        watch.linger(&reception.summary);
        reception.require_file()
    }

    fn listen(&self, common: &Common) -> Result<()> {
        let (([path], None) | ([], Some(path))) = (&self.inputs[..], &self.config) else {
            let cure = "give one config with [radio.rx], and no capture";
            return Err(Error::setting("--radio", "it takes its samples from a radio", cure));
        };
        let (config, mut options) = (common.config(path)?, self.receiving.options(common));
        options.pipeline.filter = self.choosing.filter();
        options.calibration.clone_from(&self.calibration);
        let watch = self.receiving.watching.start(&mut options, path.display())?;
        let frames = match self.phy {
            Some(Family::Wifi) => ReceiverConfig::any_wifi(no_config()?)?,
            None => config.receiver().clone(),
        };
        let frames = frames.on_channel(self.choosing.channel_offset)?;
        interrupt::guard_radio(self.duration.is_none());
        let (mut reception, radio) = experiment::listen(
            &config,
            &frames,
            self.duration,
            &options,
            &mut progress::bar(common),
        )?;
        log::warn_of(&reception.received.warnings);
        self.receiving.refining.apply(common, &mut reception)?;
        common.report(&reception.summary, || {
            let mut page = Page::default();
            view::radio(&mut page, &radio);
            page.gap();
            view::funnel(&mut page, &reception.received.funnel);
            page.list("Frames", reception.formats.iter().map(describe));
            view::payloads(&mut page, &reception);
            view::run_ending(&mut page, &reception, common.output.as_deref());
            page
        })?;
        watch.linger(&reception.summary);
        reception.require_file()
    }
}

fn no_config() -> Result<Document> {
    Document::parse("", Path::new("--phy wifi"))
}

fn summary(input: &CaptureInfo, reception: &Reception, common: &Common) -> Page {
    let (mut page, received) = (Page::default(), &reception.received);
    page.title(if input.path == "-" { "standard input" } else { &input.path });
    let shape = view::samples(received.samples, input.channels, input.sample_rate);
    page.line(format!("{shape}, {}", input.format));
    input.notes.iter().for_each(|note| page.line(view::printable(note)));
    page.gap();
    view::funnel(&mut page, &received.funnel);
    page.list("Frames", reception.formats.iter().map(describe));
    if received.frames == 0 {
        let reason = reception.summary["no_frames"]["text"].as_str();
        page.field("Frames", reason.map_or("none".into(), |reason| format!("none; {reason}")));
    }
    view::payloads(&mut page, reception);
    view::run_ending(&mut page, reception, common.output.as_deref());
    page
}

pub(super) fn describe(total: &FormatTotal) -> String {
    let frames = format!("{} {}, mean SNR {:.1} dB", total.frames, total.format, total.mean_snr_db);
    match total.payloads {
        0 => frames,
        all => format!("{frames}, {} of {} good", total.good_payloads, counted(all, "payload")),
    }
}
