//! The keys that `multipath` and `tgn` share: a moving reflector, and each frame's timing and phase.

use serde_json::{Value, json};

use super::Links;
use crate::channel::{Medium, Reflector, Timeline};
use crate::config::text::Section;
use crate::units::Unit;
use crate::{Error, Result};

const KEYS: [&str; 6] = [
    "carrier",
    "reflector_speed",
    "reflector_gain",
    "reflector_delay",
    "phase_jitter",
    "timing_jitter",
];

/// A model's `own` keys and then these, `N` in all.
pub const fn after<const N: usize>(own: &[&'static str]) -> [&'static str; N] {
    assert!(N == own.len() + KEYS.len());
    let (mut all, mut place) = ([""; N], 0);
    while place < N {
        all[place] = if place < own.len() { own[place] } else { KEYS[place - own.len()] };
        place += 1;
    }
    all
}

pub struct Sensing {
    reflector: Reflector,
    has_reflector: bool,
    timing_s: f64,
    phase_deg: f64,
    /// A key that was given and needs a carrier.
    radio_key: Option<String>,
}

impl Sensing {
    pub fn read(section: &Section<'_>) -> Result<Self> {
        let usual = Reflector::default();
        let read = |key, unit, range, usual| {
            section.quantity(key, unit, range).map(|x| x.unwrap_or(usual))
        };
        let given = |keys: &[&'static str]| keys.iter().copied().find(|key| section.has(key));
        let has_reflector = section.has("reflector_speed");
        if let Some(key) = given(&["reflector_gain", "reflector_delay"]).filter(|_| !has_reflector)
        {
            return Err(section.refuse_key(key, "there is no reflector", "add reflector_speed"));
        }
        Ok(Self {
            reflector: Reflector {
                carrier_hz: read("carrier", Unit::Hertz, 1e6..=1e12, usual.carrier_hz)?,
                speed_m_per_s: read("reflector_speed", Unit::MetresPerSecond, -100.0..=100.0, 0.0)?,
                gain_db: read("reflector_gain", Unit::Decibel, -100.0..=40.0, usual.gain_db)?,
                delay_s: read("reflector_delay", Unit::Second, 0.0..=10e-6, usual.delay_s)?,
            },
            has_reflector,
            timing_s: read("timing_jitter", Unit::Second, 0.0..=2e-6, 0.0)?,
            phase_deg: read("phase_jitter", Unit::Degree, 0.0..=360.0, 0.0)?,
            radio_key: given(&KEYS[..5]).map(|key| section.key(key)),
        })
    }

    pub fn carrier_hz(&self) -> f64 {
        self.reflector.carrier_hz
    }

    /// The timeline with what the keys add, and the keys with every default filled in.
    pub fn apply(&self, mut timeline: Timeline, links: &Links<'_>) -> Result<(Timeline, Value)> {
        let mut keys = json!({ "timing_jitter": self.timing_s });
        if links.medium == Medium::Radio {
            keys["carrier"] = self.carrier_hz().into();
            keys["phase_jitter"] = self.phase_deg.into();
        } else if let Some(key) = &self.radio_key {
            let cure = "remove it; for motion in light, give a detector waypoints in a \"room\"";
            return Err(Error::setting(key, "light has no carrier phase", cure));
        }
        if self.has_reflector {
            timeline = timeline.with_reflector(self.reflector, links.seed);
            keys["reflector_speed"] = self.reflector.speed_m_per_s.into();
            keys["reflector_gain"] = self.reflector.gain_db.into();
            keys["reflector_delay"] = self.reflector.delay_s.into();
        }
        if self.timing_s > 0.0 || self.phase_deg > 0.0 {
            timeline = timeline.with_jitter(self.timing_s, self.phase_deg.to_radians(), links.seed);
        }
        Ok((timeline, keys))
    }
}
