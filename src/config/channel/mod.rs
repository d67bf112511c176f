//! `[channel]`: the keys that all models share, and the list of models.
//!
//! A model is a [`Variant`] whose reader gives a [`Model`], and an entry in [`MODELS`].

mod file;
mod synthetic;

use serde_json::{Value, json};

use super::layout::MAX_CHANNELS;
use super::text::{Section, Variant};
use super::waveform::Waveform;
use crate::Result;
use crate::channel::{Channel, Impairments, Intensity, Medium};
use crate::layout::Layout;
use crate::units::Unit;

pub(super) const KEYS: &[&str] = &["model", "snr", "receivers", "delay", "cfo", "sampling_offset"];

pub(super) const MODELS: &[Variant<Reader>] = &[
    synthetic::IDEAL,
    synthetic::MULTIPATH,
    Variant { name: "room", keys: &[], reader: None },
    Variant { name: "tgn", keys: &[], reader: None },
    file::FILE,
];

type Reader = fn(&Section<'_>) -> Result<Box<dyn Model>>;

/// A model whose keys are read. The waveform is read between this and the building of the channel,
/// because a model may supply the front ends.
pub(super) trait Model {
    /// The numbers of receivers and of transmitters, if the model has its own.
    fn size(&self) -> Option<(usize, usize)> {
        None
    }

    /// The channel, and the model's own keys with every default filled in.
    fn build(&self, links: &Links<'_>) -> Result<(Channel, Value)>;
}

/// What a channel is to join.
pub(super) struct Links<'a> {
    pub medium: Medium,
    pub receivers: usize,
    /// The OFE index, or the transmit chain from 0, of each transmitter.
    pub transmitters: &'a [u32],
    pub seed: u64,
}

/// The simulated channel of a config.
pub(crate) struct Simulation {
    pub model: &'static str,
    pub truth: Channel,
    pub snr_db: f64,
    pub impairments: Impairments,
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

/// Reads the rest of the section, and gives it back with everything filled in.
pub(super) fn read(
    section: &Section<'_>,
    (name, model): (&'static str, Box<dyn Model>),
    links: &Links<'_>,
    waveform: &Waveform,
) -> Result<(Simulation, Value)> {
    let snr_db = section.quantity("snr", Unit::Decibel, -60.0..=200.0)?.unwrap_or(30.0);
    let offset = |key, unit, range| section.quantity(key, unit, range).map(|x| x.unwrap_or(0.0));
    let transmitter = &waveform.phy.transmitter;
    let nyquist_hz = transmitter.stream().sample_rate_hz / 2.0;
    let (mut truth, own) = model.build(links)?;
    let mut impairments = Impairments {
        noise_power: transmitter.pilot_plan().map_or(0.0, |plan| truth.noise_power(plan, snr_db)),
        delay_s: offset("delay", Unit::Second, 0.0..=100e-6)?,
        cfo_hz: offset("cfo", Unit::Hertz, -nyquist_hz..=nyquist_hz)?,
        sampling_offset_ppm: offset("sampling_offset", Unit::PartsPerMillion, -1e3..=1e3)?,
        intensity: transmitter.drive().map(|drive| {
            // An OFDM drive is the real part of its baseband, and so has half the power.
            let share = if transmitter.pilot_plan().is_some() { 0.5f64.sqrt() } else { 1.0 };
            Intensity { drive_gain: f64::from(drive.gain.abs()) * share, ..Intensity::default() }
        }),
        clock_scale: Some(transmitter.clock_scale()),
        saturation: None,
        seed: links.seed,
    };
    let common = json!({
        "model": name,
        "snr": snr_db,
        "receivers": links.receivers,
        "delay": impairments.delay_s,
        "cfo": impairments.cfo_hz,
        "sampling_offset": impairments.sampling_offset_ppm,
    });
    if let Some(plan) = transmitter.chip_plan() {
        if impairments.cfo_hz != 0.0 {
            return Err(section.refuse("cfo", "the PM-PHY has no carrier", "remove the key"));
        }
        if plan.samples_per_chip == 1 {
            // The paths take over the part of the common delay that is no whole chip.
            let whole_s = (impairments.delay_s * plan.chip_rate_hz).floor() / plan.chip_rate_hz;
            truth = truth.on_chip_grid(plan.chip_rate_hz, (impairments.delay_s - whole_s).max(0.0));
            impairments.delay_s = whole_s;
        }
        impairments.noise_power = truth.chip_noise_power(plan, snr_db);
    }
    Ok((Simulation { model: name, truth, snr_db, impairments }, super::joined(common, own)))
}
