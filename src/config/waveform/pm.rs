//! The keys of the IEEE 802.15.13 PM-PHY.

use std::sync::Arc;

use serde_json::json;

use super::{Phy, Reader, light};
use crate::Result;
use crate::channel::Medium;
use crate::config::text::{Section, Variant};
use crate::layout::Layout;
use crate::phy::TRANSMIT_RMS;
use crate::phy::pm::{PmReceiver, PmSettings, PmTransmitter, Prefix};
use crate::pilot::pm;
use crate::units::Unit;

pub const PM: Variant<Reader> = Variant {
    name: "pm",
    keys: &[
        "ocr",
        "pilot_prefix",
        "payload_prefix",
        "samples_per_chip",
        "signal",
        "bias",
        "back_off",
        "polarity",
    ],
    reader: Some(Reader { medium: Medium::Light, read }),
};

const PREFIXES: &[(&str, Prefix)] = &[("short", Prefix::Short), ("long", Prefix::Long)];

fn read(section: &Section<'_>, layout: &Layout, payload_bytes: usize) -> Result<Phy> {
    let (drive, default) = (light::read(section, 0.0)?, PmSettings::default());
    let settings = PmSettings {
        ocr_hz: section.quantity("ocr", Unit::Hertz, 1e6..=10e9)?.unwrap_or(default.ocr_hz),
        ofes: layout.pilot_indices(),
        turns: layout.turn_count() as u8,
        pilot_prefix: section.word("pilot_prefix", PREFIXES)?.unwrap_or(default.pilot_prefix),
        payload_prefix: section.word("payload_prefix", PREFIXES)?.unwrap_or(default.payload_prefix),
        samples_per_chip: section
            .count("samples_per_chip", 1..=16)?
            .unwrap_or(default.samples_per_chip),
        payload_bytes,
    };
    let assignment = |&ofe: &u32| vec![("slot", pm::slot(ofe)), ("variant", pm::variant(ofe))];
    let slots = pm::slots_needed(&settings.ofes)?;
    let phy = Phy {
        transmitter: Box::new(PmTransmitter::new(&settings)?),
        description: format!(
            "802.15.13 PM-PHY, {}, {slots} pilot slot{}",
            Unit::Hertz.format(settings.ocr_hz),
            if slots == 1 { "" } else { "s" },
        ),
        transmitter_noun: "front end",
        assignments: settings.ofes.iter().map(assignment).collect(),
        payload_streams: usize::from(payload_bytes > 0),
        longer_prefix: "pilot_prefix = \"long\"",
        resolved: json!({
            "ocr": settings.ocr_hz,
            "pilot_prefix": settings.pilot_prefix,
            "payload_prefix": settings.payload_prefix,
            "samples_per_chip": settings.samples_per_chip,
        }),
        receiver: Arc::new(move |stream, options| {
            Ok(Box::new(PmReceiver::new(&settings, stream, options)?))
        }),
    };
    Ok(light::driven(phy, drive, TRANSMIT_RMS))
}
