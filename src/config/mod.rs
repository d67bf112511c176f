//! From TOML to checked plans. `docs/config.md` describes the keys.
//!
//! Each section has a module that lists its keys, reads them, and gives them back with every
//! default filled in.

mod carrying;
mod channel;
mod clock;
mod estimate;
mod examples;
mod expect;
mod layout;
mod radio;
mod receiver;
mod schema;
mod sections;
mod sizes;
#[cfg(test)]
mod tests;
mod text;
mod training;
mod turns;
mod waveform;

use std::path::Path;

use serde_json::{Value, json};

pub(crate) use examples::{EXAMPLES, Example};
pub use receiver::ReceiverConfig;
pub(crate) use schema::{schema, unit_of};
pub use text::Document;
pub(crate) use training::Training;

use crate::channel::{Channel, Medium, Simulator};
use crate::estimate::TapEstimator;
use crate::layout::{Detector, FrontEnd, Layout};
use crate::phy::Transmitter;
use crate::radio::{Radios, SwitchSettings};
use crate::{Error, Result};
use channel::Simulation;
use expect::Expectations;
use text::Section;
use waveform::Waveform;

/// A config that has passed every check.
pub struct Config {
    pub(crate) waveform: Waveform,
    pub(crate) simulation: Simulation,
    /// There is one if the pilots are chips.
    taps: Option<TapEstimator>,
    pub(crate) radios: Radios,
    pub(crate) switch: SwitchSettings,
    pub(crate) expectations: Expectations,
    layout: Layout,
    receiver: ReceiverConfig,
    seed: u64,
}

impl Config {
    /// Reads and checks a file, with no overrides and the seed 0.
    pub fn read(path: &Path) -> Result<Self> {
        Self::new(&Document::read(path)?, 0)
    }

    /// Checks a document. The `seed` decides the payloads, a random channel and the noise.
    pub fn new(document: &Document, seed: u64) -> Result<Self> {
        Self::check(document, seed).map_err(|error| document.locate(error))
    }

    /// The transmitter of its frames.
    pub fn transmitter(&self) -> &dyn Transmitter {
        &*self.waveform.phy.transmitter
    }

    /// What receiving its frames needs.
    pub fn receiver(&self) -> &ReceiverConfig {
        &self.receiver
    }

    /// Its front ends and detectors; none for a radio PHY.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The seed of everything random.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The config with every default and choice filled in, and quantities in their base units.
    pub fn resolved(&self) -> &Value {
        self.receiver.resolved()
    }

    /// What it was read from.
    pub fn document(&self) -> &Document {
        &self.receiver.document
    }

    /// Its simulated channel, at the start of the waveform.
    pub fn simulator(&self) -> Result<Simulator> {
        let Simulation { timeline, impairments, noise_powers, .. } = &self.simulation;
        let rate_hz = self.transmitter().stream().sample_rate_hz;
        Simulator::following(timeline, rate_hz, self.waveform.centre_hz(), impairments)
            .map(|simulator| simulator.with_noise_powers(noise_powers))
            .map_err(|error| self.document().locate(error))
    }

    /// The simulated channel as a perfect estimate of `frame` would read it.
    pub fn truth(&self, frame: u64) -> Channel {
        self.simulation.timeline.truth(frame)
    }

    /// Its training field.
    pub(crate) fn training(&self) -> Training<'_> {
        Training::of(self.transmitter(), self.taps.as_ref())
            .expect("every PHY of a config has a training field")
    }

    /// The power of the complex noise that its simulated channel adds to a sample. A real receiver
    /// keeps half of it.
    pub fn noise_power(&self) -> f64 {
        let impairments = &self.simulation.impairments;
        let share = impairments.intensity.map_or(1.0, |light| 2.0 * light.drive_gain.powi(2));
        impairments.noise_power * share
    }

    fn check(document: &Document, seed: u64) -> Result<Self> {
        let root = Section::root(document);
        sections::refuse_strays(&root)?;
        let (waveform_keys, channel_keys) = (root.section("waveform")?, root.section("channel")?);
        let (phy, waveform::Reader { medium, .. }) = waveform::select(&waveform_keys)?;
        let model = channel::select(&channel_keys)?;
        let (own_receivers, own_transmitters) = model.1.size().unzip();

        let mut layout = Layout::default();
        if medium == Medium::Light {
            layout = layout::read(&root)?;
            if layout.front_ends.is_empty() {
                let count = own_transmitters.unwrap_or(1) as u32;
                layout.front_ends = (0..count).map(FrontEnd::new).collect();
            }
        } else {
            layout::refuse_any(&root, phy)?;
        }
        layout.turns = turns::read(&root, &layout.front_ends)?;
        let turn_keys = root.section("turns")?;
        let switch = turns::switch(&turn_keys)?;
        let index_key = layout::key_of_highest_index(&root, &layout);
        let blame = |error| blame_index(error, &index_key);
        let (waveform, resolved_waveform) =
            waveform::read(&waveform_keys, &layout).map_err(blame)?;

        let chains = waveform.phy.transmitter.stream().channels;
        let receivers = channel::receivers(&channel_keys, &layout)?.or(own_receivers);
        let receivers = receivers.or(radio::receivers(&root.section("radio")?)?);
        let receivers = receivers.unwrap_or(if medium == Medium::Light { 1 } else { chains });
        sizes::check(&*waveform.phy.transmitter, receivers)?;
        let mut transmitters: Vec<u32> = (0..chains as u32).collect();
        let mut resolved = json!({ "waveform": resolved_waveform });
        if medium == Medium::Light {
            layout.detectors.resize(receivers, Detector::default());
            transmitters = layout.front_ends.iter().map(|front_end| front_end.index).collect();
            resolved = joined(resolved, layout::resolved(&layout));
        }
        if let Some(plan) = &layout.turns {
            turns::resolve(&turn_keys, plan, &mut resolved)?;
        }
        let links = channel::Links {
            jitter_s: turns::jitter_s(&turn_keys)?,
            medium,
            receivers,
            transmitters: &transmitters,
            layout: &layout,
            seed,
        };
        let (simulation, options, taps);
        (simulation, resolved["channel"]) =
            channel::read(&channel_keys, model, &links, &waveform).map_err(blame)?;
        let is_wifi = matches!(resolved["waveform"]["phy"].as_str(), Some("he" | "eht"));
        (options, taps, resolved["estimate"]) =
            estimate::read(&root.section("estimate")?, Some(&*waveform.phy.transmitter), is_wifi)?;
        let stream = waveform.phy.transmitter.stream();
        let radios = radio::read(&root.section("radio")?, stream, receivers)?;
        if radios != Radios::default() {
            resolved["radio"] = json!(radios);
        }

        let expectations = expect::read(&root.section("expect")?, waveform.frames)?;
        if expectations != Expectations::default() {
            resolved["expect"] = json!(expectations);
        }

        let calibration = receiver::calibration(document, &mut resolved)?;
        let make = waveform.phy.receiver.clone();
        let sent_rate_hz = Some(waveform.phy.transmitter.stream().sample_rate_hz);
        let receiver = ReceiverConfig {
            turns: layout.turns.clone(),
            calibration,
            sent_rate_hz,
            prefix_s: Training::of(&*waveform.phy.transmitter, taps.as_ref())
                .map(Training::prefix_s),
            document: document.clone(),
            make,
            options,
            resolved,
        };
        Ok(Self {
            waveform,
            simulation,
            radios,
            switch,
            expectations,
            taps,
            layout,
            receiver,
            seed,
        })
    }
}

/// A PHY or a channel blames `ofe.index` without knowing where the indices came from.
fn blame_index(error: Error, index_key: &str) -> Error {
    match error {
        Error::Setting { key, problem, cure } if key == "ofe.index" => {
            Error::setting(index_key, problem, cure)
        }
        Error::Setting { key, problem, cure }
            if key.starts_with("ofe[") && index_key == "ofe_grid" =>
        {
            Error::setting(index_key, format!("{key}: {problem}"), cure)
        }
        other => other,
    }
}

/// The entries of two JSON objects in one.
fn joined(mut first: Value, second: Value) -> Value {
    if let (Some(first), Value::Object(second)) = (first.as_object_mut(), second) {
        first.extend(second);
    }
    first
}
