//! The keys of 802.11be.

use serde_json::{Value, json};

use super::{frames, word_for};
use crate::Result;
use crate::config::text::Section;
use crate::config::waveform::{Phy, bandwidth_hz};
use crate::layout::Layout;
use crate::phy::wifi::{HeFormat, HeSettings};

#[rustfmt::skip]
pub const KEYS: &[&str] = &[
    "bandwidth", "format", "punctured", "streams", "ru", "ru_index", "mcs", "coding", "users",
    "user", "ltf", "guard", "ltf_symbols", "mapping", "chains", "beamform_from", "trigger",
    "sig_mcs", "scrambler_init", "nominal_padding", "bss_color", "uplink", "spatial_reuse", "txop",
];

const FORMATS: &[(&str, HeFormat)] =
    &[("mu", HeFormat::EhtMultiUser), ("tb", HeFormat::EhtTriggerBased)];

pub fn read(section: &Section<'_>, _: &Layout, payload_bytes: usize) -> Result<Phy> {
    let format = section.word("format", FORMATS)?.unwrap_or(HeFormat::EhtMultiUser);
    let shared = frames::settings(section, format, payload_bytes)?;
    let punctured = section.counts("punctured", 1..=16)?.unwrap_or_default();
    let settings = HeSettings {
        bandwidth_hz: bandwidth_hz(section)?.unwrap_or(shared.bandwidth_hz),
        punctured: punctured.iter().fold(0, |mask, number| mask | 1 << (number - 1)),
        eht_sig_mcs: section.count("sig_mcs", 0..=15)?,
        ..shared
    };
    frames::phy(section, settings, resolved)
}

fn resolved(settings: &HeSettings) -> Value {
    let is_left_out = |number: &u32| settings.punctured >> (number - 1) & 1 == 1;
    let punctured: Vec<_> = (1..=u16::BITS).filter(is_left_out).collect();
    json!({
        "bandwidth": settings.bandwidth_hz,
        "format": word_for(FORMATS, &settings.format),
        "punctured": punctured,
        "sig_mcs": settings.eht_sig_mcs,
    })
}
