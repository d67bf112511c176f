//! `[[waveform.user]]`, and the keys that it shares with `[waveform]`.

use serde_json::{Value, json};

use super::CODINGS;
use crate::Result;
use crate::config::text::Section;
use crate::phy::wifi::{HeUser, Ru, RuSize, StationOffsets};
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
pub fn read(waveform: &Section<'_>) -> Result<Vec<HeUser>> {
    let sections = waveform.sections("user")?;
    let count: Option<usize> = waveform.count("users", 1..=138)?;
    if count.is_some() && !sections.is_empty() {
        return Err(waveform.refuse_key(
            "users",
            "[[waveform.user]] lists the users too",
            "remove one of them",
        ));
    }
    let (size, index) = (size(waveform)?, index(waveform)?);
    let usual = |place: usize| size.map(|size| Ru { size, index: index.unwrap_or(place + 1) });
    if size.is_none() && index.is_some() {
        return Err(waveform.refuse_key("ru_index", "counts units of one size", "add ru"));
    } else if sections.is_empty() {
        let users = 0..count.unwrap_or(usize::from(size.is_some()));
        return Ok(users.map(|place| HeUser { ru: usual(place), ..HeUser::default() }).collect());
    }
    sections.iter().enumerate().map(|(place, section)| read_one(section, usual(place))).collect()
}

fn read_one(section: &Section<'_>, usual: Option<Ru>) -> Result<HeUser> {
    section.allow(KEYS)?;
    let ru = match (size(section)?, index(section)?, usual) {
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
        mcs: section.count("mcs", 0..=11)?,
        coding: section.word("coding", CODINGS)?,
        dcm: section.flag("dcm")?,
        payload_bytes: section.count("payload_bytes", 0..=16_000_000)?,
        offsets: offsets(section)?,
    })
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
fn size(section: &Section<'_>) -> Result<Option<RuSize>> {
    let tones: Option<usize> = section.count("ru", 1..=u64::MAX).ok().flatten();
    match RuSize::ALL.into_iter().find(|size| Some(size.tones()) == tones) {
        None => section.word("ru", &RuSize::ALL.map(|size| (size.name(), size))),
        size => Ok(size),
    }
}

fn index(section: &Section<'_>) -> Result<Option<usize>> {
    section.count("ru_index", 1..=74)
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
