//! `pilotwave calibrate`.

use std::path::{Path, PathBuf};

use crate::calibration::{Calibration, Chain};
use crate::cli::options::{Common, write_json};
use crate::cli::view::{Page, counted};
use crate::cli::{interrupt, log, progress};
use crate::run::Run;
use crate::units::Unit::Second;
use crate::{Error, Result, experiment};

/// The chains that the summary lists.
const LISTED_CHAINS: usize = 16;

/// Measure a set-up's own delay, gain and frequency response, back to back
#[derive(clap::Args)]
#[command(after_help = "-o FILE names the calibration, which rx and sound apply with \
                        --calibration FILE.")]
pub struct Arguments {
    /// The folder of a back-to-back run, or a config whose radios are connected back to back
    input: PathBuf,
}

impl Arguments {
    pub fn run(&self, common: &Common) -> Result<()> {
        let missing = || Error::setting("-o", "calibrate needs a file to write", "give -o FILE");
        let path = common.output_file()?.ok_or_else(missing)?;
        if path.is_file() && !common.force {
            return Err(Error::file(path, "it exists", "choose another name, or give --force"));
        }
        let calibration = if self.input.is_dir() {
            experiment::calibrate_from_run(&Run::open(&self.input)?)?
        } else {
            let config = common.config(&self.input)?;
            interrupt::guard_radio(false);
            let (calibration, warnings) =
                experiment::calibrate(&config, &common.options(), &mut progress::bar(common))?;
            log::warn_of(&warnings);
            calibration
        };
        write_json(path, common.force, &calibration)?;
        common.report(&calibration, || summary(&calibration, path))
    }
}

fn summary(calibration: &Calibration, path: &Path) -> Page {
    let (mut page, chains) = (Page::default(), &calibration.chains);
    page.field("Averaged", counted(calibration.estimates, "estimate"));
    if let Some(latency_s) = calibration.latency_s {
        page.field("Latency", Second.format(latency_s));
    }
    let describe = |Chain { tx, rx, gain_db, delay_s, .. }: &Chain| {
        format!("tx {tx} to rx {rx}: {gain_db:.2} dB, {:.2} ns", delay_s * 1e9)
    };
    page.list("Chains", chains.iter().take(LISTED_CHAINS).map(describe));
    if chains.len() > LISTED_CHAINS {
        page.field("", format!("and {} more", chains.len() - LISTED_CHAINS));
    }
    page.field("Written", path.display().to_string());
    page
}
