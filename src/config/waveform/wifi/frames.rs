//! The keys that 802.11ax and 802.11be share.

use std::sync::Arc;

use serde_json::{Value, json};

use super::he::SPLIT;
use super::{CODINGS, LTF_SIZES, mapping, users};
use crate::Result;
use crate::config::joined;
use crate::config::text::Section;
use crate::config::waveform::Phy;
use crate::phy::Transmitter;
use crate::phy::wifi::{HeFormat, HeSettings, HeTransmitter, HeUser, WifiReceiver};
use crate::units::Unit;

/// The PHY of `settings`. `own_keys` fills in the keys that only its amendment has.
pub fn phy(
    section: &Section<'_>,
    settings: HeSettings,
    own_keys: fn(&HeSettings) -> Value,
) -> Result<Phy> {
    let (mapping, mapping_keys) = mapping::read(section)?;
    let transmitter = HeTransmitter::new(&HeSettings { mapping, ..settings })?;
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
        resolved: joined(joined(own_keys(&settings), resolved(&settings)), mapping_keys),
        transmitter: Box::new(transmitter),
    })
}

/// The settings of the shared keys.
pub fn settings(
    section: &Section<'_>,
    format: HeFormat,
    payload_bytes: usize,
) -> Result<HeSettings> {
    let default = HeSettings::default();
    let (states, padding_s) = if format.is_eht() { (2047, 20e-6) } else { (127, 16e-6) };
    Ok(HeSettings {
        format,
        payload_bytes,
        streams: section.count("streams", 1..=8)?.unwrap_or(default.streams),
        mcs: users::mcs(section, format)?.unwrap_or(default.mcs),
        coding: section.word("coding", CODINGS)?,
        users: users::read(section, format)?,
        ltf: section.word("ltf", LTF_SIZES)?.unwrap_or(default.ltf),
        guard_s: section.quantity("guard", Unit::Second, 0.8e-6..=3.2e-6)?,
        ltf_symbols: section.count("ltf_symbols", 1..=8)?,
        sends_trigger: section.flag("trigger")?.unwrap_or(default.sends_trigger),
        scrambler_init: section.count("scrambler_init", 1..=states)?,
        nominal_padding_s: section
            .quantity("nominal_padding", Unit::Second, 0.0..=padding_s)?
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
    if !settings.format.is_triggered() {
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

/// The user of a format that has only one.
pub fn only_user(settings: &HeSettings) -> Option<&HeUser> {
    settings.users.first().filter(|_| !settings.format.has_several_users())
}

fn resolved(settings: &HeSettings) -> Value {
    let own = only_user(settings);
    let ru = own.and_then(|user| user.ru).filter(|_| settings.format == HeFormat::ExtendedRange);
    json!({
        "streams": own.and_then(|user| user.streams).unwrap_or(settings.streams),
        "ru": ru.map(|ru| ru.size.name()),
        "ru_index": ru.map(|ru| ru.index),
        "mcs": own.and_then(|user| user.mcs).unwrap_or(settings.mcs),
        "coding": settings.coding,
        "users": null,
        "user": own.is_none().then(|| settings.users.iter().map(users::resolved).collect::<Vec<_>>()),
        "ltf": settings.ltf,
        "guard": settings.guard_s,
        "ltf_symbols": settings.ltf_symbols,
        "trigger": settings.sends_trigger,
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
    let mut band = match settings.split_segments {
        true => SPLIT.to_owned(),
        false => Unit::Hertz.format(settings.bandwidth_hz),
    };
    if settings.punctured != 0 {
        band += &format!(" less {} MHz", 20 * settings.punctured.count_ones());
    }
    let amendment = settings.format.amendment();
    format!(
        "{} {}, {band}, {} {}-LTF, guard {}, {payload}",
        amendment.name(),
        settings.format.name().replace('-', " ").to_uppercase(),
        settings.ltf.name(),
        amendment.prefix().to_uppercase(),
        Unit::Second.format(settings.guard_s.unwrap_or_default()),
    )
}
