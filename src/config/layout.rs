//! `[[ofe]]`, `[ofe_grid]` and `[[detector]]`.

use serde_json::{Value, json};

use super::text::Section;
use crate::Result;
use crate::layout::{Detector, FrontEnd, Layout, Position, ceiling_grid};
use crate::units::Unit;

pub(super) const SECTIONS: &[&str] = &["ofe", "ofe_grid", "detector"];
pub(super) const OFE_KEYS: &[&str] = &[
    "index",
    "position",
    "name",
    "direction",
    "half_angle",
    "cable_delay",
    "clock_error",
    "channel",
    "port",
];
pub(super) const GRID_KEYS: &[&str] = &[
    "rows",
    "columns",
    "pitch",
    "height",
    "direction",
    "half_angle",
    "cable_delay",
    "clock_error",
];
pub(super) const DETECTOR_KEYS: &[&str] =
    &["position", "name", "direction", "area", "field_of_view", "waypoints", "speed"];

/// The most channels that a capture may have, and so the most front ends or detectors.
pub(super) const MAX_CHANNELS: u64 = 256;
const MAX_DISTANCE_M: f64 = 10e3;

/// The front ends and detectors that are written down; either list may be empty.
pub(super) fn read(root: &Section<'_>) -> Result<Layout> {
    let grid = root.section("ofe_grid")?;
    let front_ends = if !grid.exists() {
        read_front_ends(&listed(root, "ofe")?)?
    } else if root.has("ofe") {
        return Err(root.refuse_key("ofe_grid", "there is also an [[ofe]]", "keep one of the two"));
    } else {
        read_grid(&grid)?
    };
    let detectors = listed(root, "detector")?.iter().map(read_detector).collect::<Result<_>>()?;
    Ok(Layout { front_ends, detectors, turns: None })
}

/// Refuses a layout in the config of a radio PHY.
pub(super) fn refuse_any(root: &Section<'_>, phy: &str) -> Result<()> {
    let problem = format!("does not apply to phy = {phy:?}, only to optical PHYs");
    let cure = "use waveform.streams and channel.receivers";
    match SECTIONS.iter().find(|name| root.has(name)) {
        Some(name) => Err(root.refuse_key(name, &problem, cure)),
        None => Ok(()),
    }
}

/// The key to blame when a plan or a channel has no room for the last transmitter.
pub(super) fn key_of_highest_index(root: &Section<'_>, layout: &Layout) -> String {
    let highest = layout.front_ends.iter().enumerate().max_by_key(|(_, ofe)| ofe.index);
    match highest {
        Some((place, _)) if root.has("ofe") => format!("ofe[{place}].index"),
        _ if root.has("ofe_grid") => "ofe_grid".into(),
        Some(_) => "channel.path".into(),
        None => "waveform.streams".into(),
    }
}

/// The layout as the lists that would give it.
pub(super) fn resolved(layout: &Layout) -> Value {
    let ofe = |o: &FrontEnd| {
        json!({
            "index": o.index, "position": o.position, "name": o.name,
            "direction": o.direction, "half_angle": o.half_angle_deg,
            "cable_delay": o.cable_delay_s, "clock_error": o.clock_error_ppm,
        })
    };
    let detector = |d: &Detector| {
        json!({
            "position": d.position, "name": d.name,
            "direction": d.direction, "area": d.area_m2, "field_of_view": d.field_of_view_deg,
            "waypoints": d.waypoints, "speed": d.speed_m_per_s,
        })
    };
    json!({
        "ofe": layout.front_ends.iter().map(ofe).collect::<Value>(),
        "detector": layout.detectors.iter().map(detector).collect::<Value>(),
    })
}

fn listed<'a>(root: &Section<'a>, name: &str) -> Result<Vec<Section<'a>>> {
    let sections = root.sections(name)?;
    if sections.len() as u64 > MAX_CHANNELS {
        let cure = format!("the limit is {MAX_CHANNELS}");
        return Err(root.refuse_key(name, &format!("{} are listed", sections.len()), cure));
    }
    Ok(sections)
}

fn read_front_ends(sections: &[Section<'_>]) -> Result<Vec<FrontEnd>> {
    let mut front_ends: Vec<FrontEnd> = Vec::new();
    for (place, section) in (0..).zip(sections) {
        section.allow(OFE_KEYS)?;
        let index = section.count("index", 0..=MAX_CHANNELS - 1)?.unwrap_or(place);
        if let Some(other) = front_ends.iter().position(|other| other.index == index) {
            let problem = format!("{index} is also the index of ofe[{other}]");
            return Err(section.refuse("index", problem, "give each front end its own"));
        }
        front_ends.push(FrontEnd {
            index,
            position: position(section)?,
            name: name(section)?,
            ..read_light(section)?
        });
    }
    Ok(front_ends)
}

fn read_grid(section: &Section<'_>) -> Result<Vec<FrontEnd>> {
    section.allow(GRID_KEYS)?;
    let rows: u32 = section.count("rows", 1..=MAX_CHANNELS)?.unwrap_or(1);
    let columns: u32 = section.count("columns", 1..=MAX_CHANNELS)?.unwrap_or(1);
    if u64::from(rows * columns) > MAX_CHANNELS {
        let problem = format!("{rows} x {columns} are {} front ends", rows * columns);
        return Err(section.refuse("columns", problem, format!("the limit is {MAX_CHANNELS}")));
    }
    let pitch_m = section.quantity("pitch", Unit::Metre, 1e-3..=30.0)?.unwrap_or(0.6);
    let height_m = section.quantity("height", Unit::Metre, 0.0..=MAX_DISTANCE_M)?.unwrap_or(3.0);
    let light = read_light(section)?;
    let placed = |FrontEnd { index, position, .. }| FrontEnd { index, position, ..light.clone() };
    Ok(ceiling_grid(rows, columns, pitch_m, height_m).into_iter().map(placed).collect())
}

/// The keys that a front end and a grid of them share.
fn read_light(section: &Section<'_>) -> Result<FrontEnd> {
    let usual = FrontEnd::default();
    let read =
        |key, unit, range, usual| section.quantity(key, unit, range).map(|x| x.unwrap_or(usual));
    Ok(FrontEnd {
        direction: direction(section)?.unwrap_or(usual.direction),
        half_angle_deg: read("half_angle", Unit::Degree, 0.1..=89.0, usual.half_angle_deg)?,
        cable_delay_s: read("cable_delay", Unit::Second, 0.0..=10e-6, 0.0)?,
        clock_error_ppm: read("clock_error", Unit::PartsPerMillion, -1e3..=1e3, 0.0)?,
        ..usual
    })
}

fn read_detector(section: &Section<'_>) -> Result<Detector> {
    section.allow(DETECTOR_KEYS)?;
    let usual = Detector::default();
    let read =
        |key, unit, range, usual| section.quantity(key, unit, range).map(|x| x.unwrap_or(usual));
    Ok(Detector {
        position: position(section)?,
        name: name(section)?,
        direction: direction(section)?.unwrap_or(usual.direction),
        area_m2: read("area", Unit::SquareMetre, 1e-12..=1.0, usual.area_m2)?,
        field_of_view_deg: read(
            "field_of_view",
            Unit::Degree,
            0.1..=90.0,
            usual.field_of_view_deg,
        )?,
        waypoints: section.lists("waypoints", Unit::Metre, -MAX_DISTANCE_M..=MAX_DISTANCE_M)?,
        speed_m_per_s: read("speed", Unit::MetresPerSecond, 1e-6..=100.0, usual.speed_m_per_s)?,
    })
}

fn direction(section: &Section<'_>) -> Result<Option<[f64; 3]>> {
    section.quantities("direction", Unit::Metre, -MAX_DISTANCE_M..=MAX_DISTANCE_M)
}

fn position(section: &Section<'_>) -> Result<Option<Position>> {
    section.quantities("position", Unit::Metre, -MAX_DISTANCE_M..=MAX_DISTANCE_M)
}

fn name(section: &Section<'_>) -> Result<Option<String>> {
    Ok(section.text("name")?.map(str::to_owned))
}
