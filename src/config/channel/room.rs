//! The model `room`.

use serde_json::{Value, json};

use super::{Links, Model, Reader};
use crate::channel::{Body, Channel, Medium, Photodiode, Room, Timeline};
use crate::config::text::{Section, Variant};
use crate::layout::{Layout, Position};
use crate::units::Unit;
use crate::{Error, Result};

pub const ROOM: Variant<Reader> = Variant {
    name: "room",
    keys: &[
        "size",
        "wall_reflectance",
        "floor_reflectance",
        "ceiling_reflectance",
        "body",
        "led_bandwidth",
        "power",
        "responsivity",
        "thermal_noise",
        "background",
    ],
    reader: Some(read),
};

const NOISE_KEYS: [&str; 4] = ["power", "responsivity", "thermal_noise", "background"];

struct Keys {
    size_m: Option<[f64; 3]>,
    room: Room,
    /// Each front end's mean optical power and the detectors, unless `snr` sets the noise.
    physics: Option<(f64, Photodiode)>,
}

fn read(section: &Section<'_>) -> Result<Box<dyn Model>> {
    let usual = Room::new([0.0; 3]);
    let share = |key, usual| section.number(key, 0.0..=0.95).map(|share| share.unwrap_or(usual));
    let bodies = section.sections("body")?;
    if bodies.len() > 256 {
        return Err(section.refuse_key("body", "there are too many", "the limit is 256"));
    }
    let room = Room {
        wall_reflectance: share("wall_reflectance", usual.wall_reflectance)?,
        floor_reflectance: share("floor_reflectance", usual.floor_reflectance)?,
        ceiling_reflectance: share("ceiling_reflectance", usual.ceiling_reflectance)?,
        bodies: bodies.iter().map(read_body).collect::<Result<_>>()?,
        led_bandwidth_hz: section.quantity("led_bandwidth", Unit::Hertz, 1e5..=1e10)?,
        ..usual
    };
    let size_m = section.quantities("size", Unit::Metre, 0.01..=500.0)?;
    Ok(Box::new(Keys { size_m, room, physics: read_physics(section)? }))
}

fn read_body(section: &Section<'_>) -> Result<Body> {
    section.allow(&["position", "radius", "height"])?;
    let missing = || section.refuse("position", "a body needs it", "give [x, y] in metres");
    Ok(Body {
        position_m: section.quantities("position", Unit::Metre, -1e4..=1e4)?.ok_or_else(missing)?,
        radius_m: section.quantity("radius", Unit::Metre, 1e-3..=100.0)?.unwrap_or(0.2),
        height_m: section.quantity("height", Unit::Metre, 1e-3..=500.0)?.unwrap_or(1.8),
    })
}

fn read_physics(section: &Section<'_>) -> Result<Option<(f64, Photodiode)>> {
    if section.has("snr") {
        let Some(key) = NOISE_KEYS.into_iter().find(|key| section.has(key)) else {
            return Ok(None);
        };
        let cure = format!("remove one of the two (--set channel.{key}= does so)");
        return Err(section.refuse_key(key, "has no effect where `snr` sets the noise", cure));
    }
    let usual = Photodiode::default();
    let read =
        |key, unit, range, usual| section.quantity(key, unit, range).map(|x| x.unwrap_or(usual));
    let photodiode = Photodiode {
        responsivity_a_per_w: read(
            "responsivity",
            Unit::AmperesPerWatt,
            1e-3..=1e3,
            usual.responsivity_a_per_w,
        )?,
        thermal_a_per_root_hz: read(
            "thermal_noise",
            Unit::AmperesPerRootHertz,
            0.0..=1e-6,
            usual.thermal_a_per_root_hz,
        )?,
        background_w_per_m2: read(
            "background",
            Unit::WattsPerSquareMetre,
            0.0..=1e4,
            usual.background_w_per_m2,
        )?,
    };
    Ok(Some((read("power", Unit::Watt, 1e-9..=1e4, 1.0)?, photodiode)))
}

/// The room in which the lights are centred and the highest thing touches the ceiling, stretched
/// to hold everything.
fn fitting_size(layout: &Layout) -> [f64; 3] {
    let lights: Vec<Position> = layout.front_ends.iter().filter_map(|ofe| ofe.position).collect();
    let detectors = layout.detectors.iter().flat_map(|d| d.position.iter().chain(&d.waypoints));
    [0, 1, 2].map(|axis| {
        let along = || lights.iter().map(|light| light[axis]);
        let (low, high) = (along().reduce(f64::min).unwrap_or(0.0), along().fold(0.0, f64::max));
        let around = if axis == 2 { high } else { ((high + low.max(0.0)) * 1e9).round() / 1e9 };
        detectors
            .clone()
            .map(|point| point[axis])
            .fold(around.max(high), f64::max)
            .clamp(1.0, 500.0)
    })
}

impl Model for Keys {
    fn build(&self, links: &Links<'_>) -> Result<(Timeline, Value)> {
        if links.medium != Medium::Light {
            let problem = "a room carries light, and this PHY is a radio";
            return Err(Error::setting("channel.model", problem, "use \"tgn\""));
        }
        let size_m = self.size_m.unwrap_or_else(|| fitting_size(links.layout));
        let room = Room { size_m, ..self.room.clone() };
        let body = |b: &Body| json!({ "position": b.position_m, "radius": b.radius_m, "height": b.height_m });
        let mut keys = json!({
            "size": size_m,
            "wall_reflectance": room.wall_reflectance,
            "floor_reflectance": room.floor_reflectance,
            "ceiling_reflectance": room.ceiling_reflectance,
            "body": room.bodies.iter().map(body).collect::<Value>(),
            "led_bandwidth": room.led_bandwidth_hz,
        });
        if let Some((power_w, diode)) = self.physics {
            let values = [
                power_w,
                diode.responsivity_a_per_w,
                diode.thermal_a_per_root_hz,
                diode.background_w_per_m2,
            ];
            NOISE_KEYS.into_iter().zip(values).for_each(|(key, value)| keys[key] = value.into());
        }
        Ok((room.timeline(links.layout)?, keys))
    }

    fn noise_densities(&self, channel: &Channel, layout: &Layout) -> Option<Vec<f64>> {
        let (power_w, photodiode) = self.physics?;
        let density = |rx: usize| {
            let gain: f64 = (0..channel.transmitters()).map(|tx| channel.dc_gain(rx, tx)).sum();
            photodiode.noise_density(power_w * gain, layout.detectors[rx].area_m2) / power_w.powi(2)
        };
        Some((0..channel.receivers()).map(density).collect())
    }
}
