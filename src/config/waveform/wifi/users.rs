//! `[[waveform.user]]`, and the keys that it shares with `[waveform]`.

use serde_json::{Value, json};

use super::CODINGS;
use crate::Result;
use crate::config::text::Section;
use crate::config::waveform::bandwidth_hz;
use crate::phy::wifi::{HeFormat, HeUser, Ru, RuSize, StationOffsets};
use crate::units::Unit;

const KEYS: &[&str] = &[
    "id",
    "ru",
    "ru_index",
    "streams",
    "mcs",
    "coding",
    "dcm",
    "payload_bytes",
    "cfo",
    "delay",
    "power",
];

/// The users of `waveform`. Its own `ru` gives each the next unit of that size.
pub fn read(waveform: &Section<'_>, format: HeFormat) -> Result<Vec<HeUser>> {
    let sections = waveform.sections("user")?;
    let count: Option<usize> =
        waveform.count("users", 1..=if format.is_eht() { 144 } else { 138 })?;
    if count.is_some() && !sections.is_empty() {
        return Err(waveform.refuse_key(
            "users",
            "[[waveform.user]] lists the users too",
            "remove one of them",
        ));
    }
    let (size, index) = (size(waveform, format)?, index(waveform, format)?);
    let nth = |size, place: usize| {
        // 802.11be leaves some indices out, by the bandwidth.
        let is_wide = format.is_eht() && bandwidth_hz(waveform).is_ok_and(|hz| hz >= Some(79e6));
        let units = (1..).map(|index| Ru { size, index });
        units.filter(|ru| !is_wide || ru.is_in_eht_plan()).nth(place)
    };
    let usual =
        |place| size.and_then(|size| index.map(|index| Ru { size, index }).or(nth(size, place)));
    if size.is_none() && index.is_some() {
        return Err(waveform.refuse_key("ru_index", "counts units of one size", "add ru"));
    } else if sections.is_empty() {
        let users = 0..count.unwrap_or(usize::from(size.is_some()));
        return Ok(users.map(|place| HeUser { ru: usual(place), ..HeUser::default() }).collect());
    }
    sections
        .iter()
        .enumerate()
        .map(|(place, section)| read_one(section, format, usual(place)))
        .collect()
}

fn read_one(section: &Section<'_>, format: HeFormat, usual: Option<Ru>) -> Result<HeUser> {
    section.allow(KEYS)?;
    let ru = match (size(section, format)?, index(section, format)?, usual) {
        (Some(size), index, _) => Some(Ru { size, index: index.unwrap_or(1) }),
        (None, Some(index), Some(usual)) => Some(Ru { index, ..usual }),
        (None, Some(_), None) => {
            return Err(section.refuse_key("ru_index", "counts units of one size", "add ru"));
        }
        (None, None, usual) => usual,
    };
    Ok(HeUser {
        id: section.count("id", 1..=2007)?,
        ru,
        streams: section.count("streams", 1..=8)?,
        mcs: mcs(section, format)?,
        coding: section.word("coding", CODINGS)?,
        dcm: section.flag("dcm")?,
        payload_bytes: section.count("payload_bytes", 0..=16_000_000)?,
        offsets: offsets(section)?,
    })
}

pub fn mcs(section: &Section<'_>, format: HeFormat) -> Result<Option<u8>> {
    section.count("mcs", 0..=if format.is_eht() { 15 } else { 11 })
}

/// What a simulated uplink station gets wrong.
pub fn offsets(section: &Section<'_>) -> Result<StationOffsets> {
    Ok(StationOffsets {
        cfo_hz: section.quantity("cfo", Unit::Hertz, -20e3..=20e3)?.unwrap_or(0.0),
        delay_s: section.quantity("delay", Unit::Second, 0.0..=3.2e-6)?.unwrap_or(0.0),
        power_db: section.quantity("power", Unit::Decibel, -60.0..=0.0)?.unwrap_or(0.0),
    })
}

/// A number of tones, or the name of a size.
fn size(section: &Section<'_>, format: HeFormat) -> Result<Option<RuSize>> {
    let sizes = if format.is_eht() { &RuSize::ALL[..] } else { RuSize::HE };
    let tones: Option<usize> = section.count("ru", 1..=u64::MAX).ok().flatten();
    match sizes.iter().find(|size| Some(size.tones()) == tones) {
        None => {
            section.word("ru", &sizes.iter().map(|&size| (size.name(), size)).collect::<Vec<_>>())
        }
        size => Ok(size.copied()),
    }
}

fn index(section: &Section<'_>, format: HeFormat) -> Result<Option<usize>> {
    section.count("ru_index", 1..=if format.is_eht() { 148 } else { 74 })
}

pub fn resolved(user: &HeUser) -> Value {
    json!({
        "id": user.id,
        "ru": user.ru.map(|ru| ru.size.name()),
        "ru_index": user.ru.map(|ru| ru.index),
        "streams": user.streams,
        "mcs": user.mcs,
        "coding": user.coding,
        "dcm": user.dcm,
        "payload_bytes": user.payload_bytes,
        "cfo": user.offsets.cfo_hz,
        "delay": user.offsets.delay_s,
        "power": user.offsets.power_db,
    })
}
