//! A config's waveform onto the air.

use serde::Serialize;
use serde_json::Value;

use super::RadioReport;
use super::station::{Opened, open_tx};
use super::turns::Rota;
use crate::Result;
use crate::config::Config;
use crate::experiment::{Options, schedule};
use crate::pipeline::{self, Progress};

/// What [`send`] did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Emission {
    /// The frames that were handed on. A late burst or an underflow loses some of them.
    pub frames: u64,
    /// False if the work was stopped, or a frame may not have left whole.
    pub complete: bool,
    /// The radio.
    pub radio: RadioReport,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// The seed of the payloads.
    pub seed: u64,
    /// The resolved config.
    pub config: Value,
}

/// Sends the frames through `[radio.tx]`, as one unbroken stream or as one burst for each turn.
pub fn send(
    config: &Config,
    options: &Options,
    progress: &mut dyn FnMut(Progress),
) -> Result<Emission> {
    let rota = Rota::open(config, &options.pipeline.stop)?;
    let Opened { parts: mut emitter, mut report, mut warnings } = open_tx(config)?;
    let (transmitter, settings) = (config.transmitter(), &options.pipeline);
    let sent = match rota {
        Some(rota) => rota.send(&mut emitter, progress)?,
        None => {
            pipeline::transmit(transmitter, &schedule(config), &mut emitter, settings, progress)?
        }
    };
    report.counts = emitter.counts();
    warnings.extend(report.counts.warnings());
    Ok(Emission {
        frames: sent.frames,
        complete: sent.complete && report.counts.late_bursts + report.counts.underflows == 0,
        radio: report,
        warnings,
        seed: config.seed(),
        config: config.resolved().clone(),
    })
}
