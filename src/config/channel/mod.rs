//! `[channel]`: the keys that all models share, and the list of models.
//!
//! A model is a [`Variant`] whose reader gives a [`Model`], and an entry in [`MODELS`].

mod file;
mod noise;
mod phase_noise;
mod room;
mod sensing;
mod simulation;
mod synthetic;
mod tgn;

use serde_json::Value;

use super::layout::MAX_CHANNELS;
use super::text::{Section, Variant};
use crate::Result;
use crate::channel::{Channel, Medium, Timeline};
use crate::layout::Layout;
pub(crate) use simulation::Simulation;
pub(super) use simulation::read;

pub(super) const KEYS: &[&str] = &[
    "model",
    "snr",
    "receivers",
    "delay",
    "cfo",
    "sampling_offset",
    "frame_interval",
    "saturation",
    "ambient",
    "ac_coupling",
    "tx_linewidth",
    "rx_linewidth",
    "pll_bandwidth",
    "tx_oscillators",
];

pub(super) const MODELS: &[Variant<Reader>] =
    &[synthetic::IDEAL, synthetic::MULTIPATH, room::ROOM, tgn::TGN, file::FILE];

type Reader = fn(&Section<'_>) -> Result<Box<dyn Model>>;

/// A model whose keys are read. The waveform is read between this and the building of the channel,
/// because a model may supply the front ends.
pub(super) trait Model {
    /// The numbers of receivers and of transmitters, if the model has its own.
    fn size(&self) -> Option<(usize, usize)> {
        None
    }

    /// The channel, and the model's own keys with every default filled in.
    fn build(&self, links: &Links<'_>) -> Result<(Timeline, Value)>;

    /// The one-sided density of each receiver's noise over the square of a transmitter's mean
    /// power, if the model's physics sets it.
    fn noise_densities(&self, _channel: &Channel, _layout: &Layout) -> Option<Vec<f64>> {
        None
    }
}

/// What a channel is to join.
pub(super) struct Links<'a> {
    pub medium: Medium,
    pub receivers: usize,
    /// The OFE index, or the transmit chain from 0, of each transmitter.
    pub transmitters: &'a [u32],
    /// Empty for a radio.
    pub layout: &'a Layout,
    pub seed: u64,
    /// The longest random delay of a turn.
    pub jitter_s: Option<f64>,
}

/// The name of the model that the section selects, and that model.
pub(super) fn select(section: &Section<'_>) -> Result<(&'static str, Box<dyn Model>)> {
    let default = if section.has("path") { "file" } else { "ideal" };
    let (name, read) = section.select("model", Some(default), KEYS, MODELS)?;
    Ok((name, read(section)?))
}

/// The number of receivers, if the detectors or the key `receivers` give one.
pub(super) fn receivers(section: &Section<'_>, layout: &Layout) -> Result<Option<usize>> {
    match (section.count("receivers", 1..=MAX_CHANNELS)?, layout.detectors.len()) {
        (written, 0) => Ok(written),
        (Some(written), listed) if written != listed => {
            let problem = format!("{written} is not the number of [[detector]]s, {listed}");
            Err(section.refuse("receivers", problem, "leave it out where detectors are listed"))
        }
        (_, listed) => Ok(Some(listed)),
    }
}
