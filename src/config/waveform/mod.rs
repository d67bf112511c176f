//! `[waveform]`: the keys that all PHYs share, and the list of PHYs.
//!
//! A PHY is a [`Variant`] in its family's file and an entry in [`PHYS`].

mod edmg;
mod grid;
mod light;
mod optical;
mod pm;
mod wifi;

use std::sync::Arc;

use serde_json::{Value, json};

use super::text::{Section, Variant};
use crate::Result;
use crate::channel::Medium;
use crate::layout::Layout;
use crate::phy::{ReceiveOptions, Receiver, Stream, Transmitter};
use crate::units::Unit;

pub(super) use wifi::any_receiver as any_wifi_receiver;

pub(super) const KEYS: &[&str] =
    &["phy", "frames", "gap", "payload_bytes", "clock_scale", "pilot_grid"];

pub(super) const PHYS: &[Variant<Reader>] = &[pm::PM, optical::HB, wifi::HE, wifi::EHT, edmg::EDMG];

/// Builds a receiver for the samples at hand.
pub(super) type MakeReceiver =
    Arc<dyn Fn(Stream, ReceiveOptions) -> Result<Box<dyn Receiver>> + Send + Sync>;

/// How the keys of one PHY are read.
#[derive(Clone, Copy)]
pub(super) struct Reader {
    pub medium: Medium,
    /// Takes the section, the layout and the length of the payload.
    read: fn(&Section<'_>, &Layout, usize) -> Result<Phy>,
}

/// What the experiments need of a PHY, whichever it is.
pub(crate) struct Phy {
    pub transmitter: Box<dyn Transmitter>,
    pub(super) receiver: MakeReceiver,
    /// Its settings in a line, for people.
    pub description: String,
    /// What one of its transmitters is called.
    pub transmitter_noun: &'static str,
    /// For each transmitter, the named numbers that set its pilots apart.
    pub assignments: Vec<Vec<(&'static str, usize)>>,
    /// The streams that a receiver must tell apart to decode the payload.
    pub payload_streams: usize,
    /// What would lengthen the prefix of its pilots.
    pub longer_prefix: &'static str,
    /// Its own keys, with every default and choice filled in.
    resolved: Value,
}

/// The frames of a config.
pub(crate) struct Waveform {
    pub phy: Phy,
    pub frames: u64,
    pub gap_samples: u64,
}

impl Waveform {
    /// The frequency of the channel's response that frequency 0 of the samples stands for.
    pub fn centre_hz(&self) -> f64 {
        self.phy.transmitter.pilot_plan().map_or(0.0, |plan| plan.centre_hz)
    }
}

/// The PHY that the section selects, whose keys are then known to apply.
pub(super) fn select(section: &Section<'_>) -> Result<(&'static str, Reader)> {
    section.select("phy", None, KEYS, PHYS)
}

/// Reads the section, and gives it back with everything filled in.
pub(super) fn read(section: &Section<'_>, layout: &Layout) -> Result<(Waveform, Value)> {
    let (name, reader) = select(section)?;
    let frames: u64 = section.count("frames", 1..=1_000_000_000)?.unwrap_or(10);
    let gap_s = section.quantity("gap", Unit::Second, 0.0..=1.0)?.unwrap_or(20e-6);
    let payload_bytes = section.count("payload_bytes", 0..=16_000_000)?.unwrap_or(0);
    let phy = grid::applied((reader.read)(section, layout, payload_bytes)?, section)?;
    let mut phy = light::clocked(phy, section)?;

    let common = json!({
        "phy": name,
        "frames": frames,
        "gap": gap_s,
        "payload_bytes": payload_bytes,
        "clock_scale": phy.transmitter.clock_scale(),
        "pilot_grid": section.text("pilot_grid")?,
    });
    let resolved = super::joined(common, phy.resolved.clone());
    let gap_samples = (gap_s * phy.transmitter.stream().sample_rate_hz).round() as u64;
    if let Some(turns) = &layout.turns {
        phy.description = format!("{}, {} turns", phy.description, turns.count());
        phy.transmitter_noun = "radio channel";
    }
    // The key counts the frames of each front end.
    let frames = frames * layout.turn_count().max(1) as u64;
    Ok((Waveform { phy, frames, gap_samples }, resolved))
}

/// The key `bandwidth`, whose values each PHY narrows further.
fn bandwidth_hz(section: &Section<'_>) -> Result<Option<f64>> {
    section.quantity("bandwidth", Unit::Hertz, 1e6..=10e9)
}
