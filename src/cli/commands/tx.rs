//! `pilotwave tx`.

use std::path::PathBuf;

use crate::capture::Container;
use crate::cli::options::{Common, Sending};
use crate::cli::view::{self, Page, counted};
use crate::cli::{interrupt, log, progress};
use crate::config::Config;
use crate::experiment::{self, Transmission};
use crate::units::Unit;
use crate::{Error, Result};

/// Write the waveform to a file or a pipe, with one channel for each transmitter
#[derive(clap::Args)]
#[command(after_help = "-o NAME writes NAME.sigmf-meta and NAME.sigmf-data.\n\
                        -o NAME.wav and -o NAME.csv write those formats.\n\
                        -o NAME.cf32, .sc16, .cs8, .cu8 or .bin, -o -, a pipe or a device gets raw samples.")]
pub struct Arguments {
    /// The config; `pilotwave init` lists examples
    config: PathBuf,
    #[command(flatten)]
    sending: Sending,
    /// Send the waveform through the config's radio instead
    #[arg(long, conflicts_with_all = ["to", "format"])]
    radio: bool,
    /// The kind of file, if its name does not say: sigmf, raw, wav or csv
    #[arg(long, value_name = "KIND")]
    to: Option<String>,
    /// The type of a sample, such as ci16, ci8 or cu8 [default: cf32, or ci16 for WAV]
    #[arg(long, value_name = "TYPE")]
    format: Option<String>,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let config = self.sending.config(common, &self.config)?;
        if self.radio {
            return send(&config, common);
        }
        let cure = "give -o NAME for a SigMF recording, -o - for raw samples, or --radio";
        let missing = || Error::setting("-o", "tx needs somewhere to write", cure);
        let path = common.output_file()?.ok_or_else(missing)?;
        let container = self.to.as_deref().map(str::parse).transpose()?;
        let kind = (container, self.format.as_deref().map(str::parse).transpose()?);
        let sent = experiment::transmit_as(
            &config,
            path,
            kind,
            &common.options(),
            &mut progress::bar(common),
        )?;
        log::warn_of(&sent.warnings);
        common.report(&sent, || summary(&config, &sent))
    }
}

fn send(config: &Config, common: &Common) -> Result<()> {
    if common.output.is_some() {
        return Err(Error::setting("-o", "tx --radio writes no file", "leave out one of the two"));
    }
    interrupt::guard_radio(false);
    let sent = experiment::send(config, &common.options(), &mut progress::bar(common))?;
    log::warn_of(&sent.warnings);
    common.report(&sent, || {
        let mut page = Page::default();
        page.title(&config.waveform.phy.description);
        view::radio(&mut page, &sent.radio);
        page.field("Frames", sent.frames.to_string());
        page
    })?;
    match sent.radio.counts.late_bursts + sent.radio.counts.underflows {
        0 => Ok(()),
        _ => {
            Err(Error::Failed("the transmission had breaks, so not every frame left whole".into()))
        }
    }
}

fn summary(config: &Config, sent: &Transmission) -> Page {
    let mut page = Page::default();
    page.title(&config.waveform.phy.description);
    let early = if sent.complete { "" } else { ", until it was stopped or the pipe was closed" };
    page.field("Frames", format!("{}{early}", sent.frames));
    let shape = view::samples(sent.samples, sent.channels, sent.sample_rate);
    page.field("Samples", format!("{shape}, {}", sent.format));
    view::clipping(&mut page, sent.clipped_samples, sent.samples * sent.channels as u64);
    let size = Unit::Byte.format(sent.bytes as f64);
    match sent.files.as_slice() {
        [] if sent.container == Container::Raw => {
            page.field("Written", format!("{size} of raw samples"))
        }
        [] => page.field("Written", size),
        files => page.field("Written", format!("{} ({size})", files.join(" and "))),
    }
    if sent.channels > 1 {
        let transmitters = counted(sent.channels, config.waveform.phy.transmitter_noun);
        page.field("Channels", format!("interleaved, one for each of the {transmitters}"));
    }
    page
}
