//! The keys of 802.11ax.

use std::sync::Arc;

use serde_json::{Value, json};

use super::{CODINGS, LTF_SIZES, mapping, users, word_for};
use crate::Result;
use crate::config::joined;
use crate::config::text::Section;
use crate::config::waveform::{Phy, bandwidth_hz};
use crate::layout::Layout;
use crate::phy::Transmitter;
use crate::phy::wifi::{HeFormat, HeSettings, HeTransmitter, HeUser, LtfMask, WifiReceiver};
use crate::units::Unit;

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

const SPLIT: &str = "80+80 MHz";

pub fn read(section: &Section<'_>, _: &Layout, payload_bytes: usize) -> Result<Phy> {
    let (mapping, mapping_keys) = mapping::read(section)?;
    let transmitter =
        HeTransmitter::new(&HeSettings { payload_bytes, mapping, ..settings(section)? })?;
    let (settings, expected) = (transmitter.settings().clone(), transmitter.clone());
    let units = settings.users.chunk_by(|one, next| one.ru == next.ru);
    let most = units.map(|unit| unit.iter().filter_map(|one| one.streams).sum()).max();
    Ok(Phy {
        receiver: Arc::new(move |stream, options| {
            Ok(Box::new(WifiReceiver::new(stream, options)?.expecting(&expected)?))
        }),
        description: describe(&settings),
        transmitter_noun: "stream",
        assignments: assignments(&transmitter),
        payload_streams: most.filter(|_| transmitter.payload_bytes() > 0).unwrap_or(0),
        longer_prefix: "a longer guard",
        resolved: joined(resolved(&settings), mapping_keys),
        transmitter: Box::new(transmitter),
    })
}

fn settings(section: &Section<'_>) -> Result<HeSettings> {
    let default = HeSettings::default();
    let is_split = |text: &str| text.replace(' ', "").eq_ignore_ascii_case(&SPLIT.replace(' ', ""));
    let split_segments = section.text("bandwidth").is_ok_and(|text| text.is_some_and(is_split));
    let bandwidth_hz = if split_segments { Some(160e6) } else { bandwidth_hz(section)? };
    Ok(HeSettings {
        format: section.word("format", FORMATS)?.unwrap_or(default.format),
        bandwidth_hz: bandwidth_hz.unwrap_or(default.bandwidth_hz),
        split_segments,
        streams: section.count("streams", 1..=8)?.unwrap_or(default.streams),
        mcs: section.count("mcs", 0..=11)?.unwrap_or(default.mcs),
        coding: section.word("coding", CODINGS)?,
        dcm: section.flag("dcm")?.unwrap_or(default.dcm),
        users: users::read(section)?,
        ltf: section.word("ltf", LTF_SIZES)?.unwrap_or(default.ltf),
        guard_s: section.quantity("guard", Unit::Second, 0.8e-6..=3.2e-6)?,
        ltf_symbols: section.count("ltf_symbols", 1..=8)?,
        ltf_mask: section.word("ltf_mode", LTF_MODES)?.flatten(),
        stbc: section.flag("stbc")?.unwrap_or(default.stbc),
        midamble_period: section.count("midamble", 10..=20)?,
        beam_change: section.flag("beam_change")?.unwrap_or(default.beam_change),
        sends_trigger: section.flag("trigger")?.unwrap_or(default.sends_trigger),
        sig_b_mcs: section.count("sig_b_mcs", 0..=5)?.unwrap_or(default.sig_b_mcs),
        sig_b_dcm: section.flag("sig_b_dcm")?.unwrap_or(default.sig_b_dcm),
        scrambler_init: section.count("scrambler_init", 1..=127)?,
        nominal_padding_s: section
            .quantity("nominal_padding", Unit::Second, 0.0..=16e-6)?
            .unwrap_or(default.nominal_padding_s),
        bss_color: section.count("bss_color", 0..=63)?.unwrap_or(default.bss_color),
        uplink: section.flag("uplink")?.unwrap_or(default.uplink),
        spatial_reuse: section.count("spatial_reuse", 0..=15)?.unwrap_or(default.spatial_reuse),
        txop: section.count("txop", 0..=127)?.unwrap_or(default.txop),
        ..default
    })
}

/// The row of P of each stream, and for an uplink frame its station.
fn assignments(transmitter: &HeTransmitter) -> Vec<Vec<(&'static str, usize)>> {
    let settings = transmitter.settings();
    if settings.format != HeFormat::TriggerBased {
        let streams = transmitter.pilot_plan().map_or(0, |plan| plan.sequences.len());
        return (1..=streams).map(|row| vec![("p_row", row)]).collect();
    }
    let ids = |one: &HeUser| {
        let streams = one.streams.unwrap_or(1) << u8::from(settings.stbc);
        std::iter::repeat_n(usize::from(one.id.unwrap_or(0)), streams)
    };
    let units = settings.users.chunk_by(|one, next| one.ru == next.ru);
    let streams = units.flat_map(|unit| unit.iter().flat_map(ids).zip(1..));
    streams.map(|(id, row)| vec![("station", id), ("p_row", row)]).collect()
}

fn resolved(settings: &HeSettings) -> Value {
    let several = settings.format.has_several_users();
    let own = settings.users.first().filter(|_| !several);
    let ru = own.and_then(|user| user.ru).filter(|_| settings.format == HeFormat::ExtendedRange);
    json!({
        "bandwidth": if settings.split_segments { json!(SPLIT) } else { json!(settings.bandwidth_hz) },
        "format": word_for(FORMATS, &settings.format),
        "streams": own.and_then(|user| user.streams).unwrap_or(settings.streams),
        "ru": ru.map(|ru| ru.size.name()),
        "ru_index": ru.map(|ru| ru.index),
        "mcs": own.and_then(|user| user.mcs).unwrap_or(settings.mcs),
        "coding": settings.coding,
        "dcm": own.and_then(|user| user.dcm).unwrap_or(settings.dcm),
        "users": null,
        "user": several.then(|| settings.users.iter().map(users::resolved).collect::<Vec<_>>()),
        "ltf": settings.ltf,
        "guard": settings.guard_s,
        "ltf_symbols": settings.ltf_symbols,
        "ltf_mode": word_for(LTF_MODES, &settings.ltf_mask),
        "stbc": settings.stbc,
        "midamble": settings.midamble_period,
        "beam_change": settings.beam_change,
        "trigger": settings.sends_trigger,
        "sig_b_mcs": settings.sig_b_mcs,
        "sig_b_dcm": settings.sig_b_dcm,
        "scrambler_init": settings.scrambler_init,
        "nominal_padding": settings.nominal_padding_s,
        "bss_color": settings.bss_color,
        "uplink": settings.uplink,
        "spatial_reuse": settings.spatial_reuse,
        "txop": settings.txop,
    })
}

fn describe(settings: &HeSettings) -> String {
    let payload = match settings.users[..] {
        [HeUser { payload_bytes: Some(0), .. }] => "NDP".to_owned(),
        [HeUser { mcs: Some(mcs), coding: Some(coding), .. }] => {
            format!("MCS {mcs}, {}", coding.name().to_uppercase())
        }
        _ => format!("{} users", settings.users.len()),
    };
    format!(
        "802.11ax {}, {}, {} HE-LTF, guard {}, {payload}",
        settings.format.name().replace('-', " ").to_uppercase(),
        if settings.split_segments {
            SPLIT.to_owned()
        } else {
            Unit::Hertz.format(settings.bandwidth_hz)
        },
        settings.ltf.name(),
        Unit::Second.format(settings.guard_s.unwrap_or_default()),
    )
}
