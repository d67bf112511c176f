//! `pilotwave tx`.

use std::path::PathBuf;

use crate::cli::options::Common;
use crate::cli::view::{self, Page, counted};
use crate::cli::{log, progress};
use crate::config::Config;
use crate::experiment::{self, Transmission};
use crate::units::Unit;
use crate::{Error, Result};

/// Write the waveform as a SigMF recording, with one channel for each transmitter
#[derive(clap::Args)]
#[command(after_help = "-o NAME writes NAME.sigmf-meta and NAME.sigmf-data.\n\
                        -o -, a pipe or a device gets the raw samples.")]
pub struct Arguments {
    /// The config; `pilotwave init` lists examples
    config: PathBuf,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let config = common.config(&self.config)?;
        let cure = "give -o NAME for a SigMF recording, or -o - for raw samples";
        let missing = || Error::setting("-o", "tx needs somewhere to write", cure);
        let path = common.output_file()?.ok_or_else(missing)?;
        let sent =
            experiment::transmit(&config, path, &common.options(), &mut progress::bar(common))?;
        log::warn_of(&sent.warnings);
        common.report(&sent, || summary(&config, &sent))
    }
}

fn summary(config: &Config, sent: &Transmission) -> Page {
    let mut page = Page::default();
    page.title(&config.waveform.phy.description);
    let early = if sent.complete { "" } else { ", until the pipe was closed" };
    page.field("Frames", format!("{}{early}", sent.frames));
    let shape = view::samples(sent.samples, sent.channels, sent.sample_rate);
    page.field("Samples", format!("{shape}, {}", sent.format));
    let size = Unit::Byte.format(sent.bytes as f64);
    match sent.files.as_slice() {
        [] => page.field("Written", format!("{size} of raw samples")),
        files => page.field("Written", format!("{} ({size})", files.join(" and "))),
    }
    if sent.channels > 1 {
        let transmitters = counted(sent.channels, config.waveform.phy.transmitter_noun);
        page.field("Channels", format!("interleaved, one for each of the {transmitters}"));
    }
    page
}
