//! The model `tgn`.

use serde_json::{Value, json};

use super::sensing::{self, Sensing};
use super::{Links, Model, Reader};
use crate::channel::{Medium, Tgn, TgnProfile, Timeline};
use crate::config::joined;
use crate::config::text::{Section, Variant};
use crate::units::Unit;
use crate::{Error, Result};

pub const TGN: Variant<Reader> = Variant {
    name: "tgn",
    keys: &sensing::after::<12>(&[
        "profile",
        "distance",
        "rice_factor",
        "tx_spacing",
        "rx_spacing",
        "speed",
    ]),
    reader: Some(read),
};

const PROFILES: &[(&str, TgnProfile)] = &[
    ("b", TgnProfile::B),
    ("c", TgnProfile::C),
    ("d", TgnProfile::D),
    ("e", TgnProfile::E),
    ("f", TgnProfile::F),
];

struct Keys {
    tgn: Tgn,
    distance_m: Option<f64>,
    sensing: Sensing,
}

fn read(section: &Section<'_>) -> Result<Box<dyn Model>> {
    let (usual, sensing) = (Tgn::default(), Sensing::read(section)?);
    let profile = section.word("profile", PROFILES)?.unwrap_or_default();
    let distance_m = section.quantity("distance", Unit::Metre, 0.0..=1e4)?;
    let spacing = |key| section.number(key, 0.0..=1e3).map(|x| x.unwrap_or(usual.spacings[0]));
    let speed = section.quantity("speed", Unit::MetresPerSecond, 0.0..=100.0)?;
    let tgn = Tgn {
        profile,
        carrier_hz: sensing.carrier_hz(),
        spacings: [spacing("tx_spacing")?, spacing("rx_spacing")?],
        rice_factor_db: section
            .quantity("rice_factor", Unit::Decibel, -60.0..=60.0)?
            .or_else(|| profile.rice_factor_db(distance_m?)),
        speed_m_per_s: speed.unwrap_or(usual.speed_m_per_s),
    };
    Ok(Box::new(Keys { tgn, distance_m, sensing }))
}

impl Model for Keys {
    fn build(&self, links: &Links<'_>) -> Result<(Timeline, Value)> {
        if links.medium != Medium::Radio {
            let problem = "the TGn models are radio channels, and this PHY is optical";
            return Err(Error::setting("channel.model", problem, "use \"room\""));
        }
        let timeline = self.tgn.timeline(links.receivers, links.transmitters.len(), links.seed)?;
        let (timeline, sensing) = self.sensing.apply(timeline, links)?;
        let own = json!({
            "profile": self.tgn.profile,
            "distance": self.distance_m,
            "rice_factor": self.tgn.rice_factor_db,
            "tx_spacing": self.tgn.spacings[0],
            "rx_spacing": self.tgn.spacings[1],
            "speed": self.tgn.speed_m_per_s,
        });
        Ok((timeline, joined(own, sensing)))
    }
}
