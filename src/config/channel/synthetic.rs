//! The models `ideal` and `multipath`.

use serde_json::{Value, json};

use super::sensing::{self, Sensing};
use super::{Links, Model, Reader};
use crate::Result;
use crate::channel::{Channel, Medium, Timeline};
use crate::config::joined;
use crate::config::text::{Section, Variant};
use crate::units::Unit;

pub const IDEAL: Variant<Reader> =
    Variant { name: "ideal", keys: &[], reader: Some(|_| Ok(Box::new(Ideal))) };

pub const MULTIPATH: Variant<Reader> = Variant {
    name: "multipath",
    keys: &sensing::after::<7>(&["delay_spread"]),
    reader: Some(read_multipath),
};

struct Ideal;

impl Model for Ideal {
    fn build(&self, links: &Links<'_>) -> Result<(Timeline, Value)> {
        let channel = Channel::ideal(links.medium, links.receivers, links.transmitters.len());
        Ok((Timeline::fixed(channel), json!({})))
    }
}

struct Multipath {
    delay_spread_s: Option<f64>,
    sensing: Sensing,
}

fn read_multipath(section: &Section<'_>) -> Result<Box<dyn Model>> {
    let delay_spread_s = section.quantity("delay_spread", Unit::Second, 0.0..=2e-6)?;
    Ok(Box::new(Multipath { delay_spread_s, sensing: Sensing::read(section)? }))
}

impl Model for Multipath {
    fn build(&self, links: &Links<'_>) -> Result<(Timeline, Value)> {
        let &Links { medium, receivers, transmitters, seed, .. } = links;
        let usual_s = if medium == Medium::Light { 8e-9 } else { 30e-9 };
        let spread_s = self.delay_spread_s.unwrap_or(usual_s);
        let channel =
            Channel::multipath(medium, receivers, transmitters.len(), Some(spread_s), seed)?;
        let (timeline, keys) = self.sensing.apply(Timeline::fixed(channel), links)?;
        Ok((timeline, joined(json!({ "delay_spread": spread_s }), keys)))
    }
}
