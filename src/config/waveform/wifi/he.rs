//! The keys of 802.11ax.

use serde_json::{Value, json};

use super::{frames, word_for};
use crate::Result;
use crate::config::text::Section;
use crate::config::waveform::{Phy, bandwidth_hz};
use crate::layout::Layout;
use crate::phy::wifi::{HeFormat, HeSettings, LtfMask};

#[rustfmt::skip]
pub const KEYS: &[&str] = &[
    "bandwidth", "format", "streams", "ru", "ru_index", "mcs", "coding", "dcm", "users", "user",
    "ltf", "guard", "ltf_symbols", "ltf_mode", "stbc", "midamble", "mapping", "chains",
    "beamform_from", "beam_change", "trigger", "sig_b_mcs", "sig_b_dcm", "scrambler_init",
    "nominal_padding", "bss_color", "uplink", "spatial_reuse", "txop",
];

const FORMATS: &[(&str, HeFormat)] = &[
    ("su", HeFormat::SingleUser),
    ("er-su", HeFormat::ExtendedRange),
    ("mu", HeFormat::MultiUser),
    ("tb", HeFormat::TriggerBased),
];

const LTF_MODES: &[(&str, Option<LtfMask>)] = &[
    ("pilots", None),
    ("masked", Some(LtfMask::Standard)),
    ("masked-draft", Some(LtfMask::Draft)),
];

pub const SPLIT: &str = "80+80 MHz";

pub fn read(section: &Section<'_>, _: &Layout, payload_bytes: usize) -> Result<Phy> {
    let format = section.word("format", FORMATS)?.unwrap_or_default();
    let shared = frames::settings(section, format, payload_bytes)?;
    let is_split = |text: &str| text.replace(' ', "").eq_ignore_ascii_case(&SPLIT.replace(' ', ""));
    let split_segments = section.text("bandwidth").is_ok_and(|text| text.is_some_and(is_split));
    let bandwidth_hz = if split_segments { Some(160e6) } else { bandwidth_hz(section)? };
    let settings = HeSettings {
        bandwidth_hz: bandwidth_hz.unwrap_or(shared.bandwidth_hz),
        split_segments,
        dcm: section.flag("dcm")?.unwrap_or(shared.dcm),
        ltf_mask: section.word("ltf_mode", LTF_MODES)?.flatten(),
        stbc: section.flag("stbc")?.unwrap_or(shared.stbc),
        midamble_period: section.count("midamble", 10..=20)?,
        beam_change: section.flag("beam_change")?.unwrap_or(shared.beam_change),
        sig_b_mcs: section.count("sig_b_mcs", 0..=5)?.unwrap_or(shared.sig_b_mcs),
        sig_b_dcm: section.flag("sig_b_dcm")?.unwrap_or(shared.sig_b_dcm),
        ..shared
    };
    frames::phy(section, settings, resolved)
}

fn resolved(settings: &HeSettings) -> Value {
    json!({
        "bandwidth": if settings.split_segments { json!(SPLIT) } else { json!(settings.bandwidth_hz) },
        "format": word_for(FORMATS, &settings.format),
        "dcm": frames::only_user(settings).and_then(|user| user.dcm).unwrap_or(settings.dcm),
        "ltf_mode": word_for(LTF_MODES, &settings.ltf_mask),
        "stbc": settings.stbc,
        "midamble": settings.midamble_period,
        "beam_change": settings.beam_change,
        "sig_b_mcs": settings.sig_b_mcs,
        "sig_b_dcm": settings.sig_b_dcm,
    })
}
