//! The `room` model: Lambertian lights and bare detectors in a box with diffuse walls.

mod check;
mod noise;
mod rays;
mod response;

use super::{Channel, Timeline};
use crate::layout::Layout;
use crate::{Error, Result};
pub use noise::Photodiode;
use response::Lighting;

type Vector = nalgebra::Vector3<f64>;

/// The most paths that the links may have together: 768 MiB.
const MOST_PATHS: f64 = (1 << 25) as f64;

/// A box with a corner at the origin, and what stands in it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Room {
    /// Its length, width and height.
    pub size_m: [f64; 3],
    /// The share of the light that the walls scatter back.
    pub wall_reflectance: f64,
    /// That of the floor.
    pub floor_reflectance: f64,
    /// That of the ceiling.
    pub ceiling_reflectance: f64,
    /// What blocks light.
    pub bodies: Vec<Body>,
    /// The corner of every LED's first-order low-pass, if they have one.
    pub led_bandwidth_hz: Option<f64>,
}

/// A black cylinder that stands on the floor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    /// Where its axis meets the floor.
    pub position_m: [f64; 2],
    /// Its radius.
    pub radius_m: f64,
    /// Its height.
    pub height_m: f64,
}

impl Room {
    /// An empty room with light walls and a dark floor.
    pub fn new(size_m: [f64; 3]) -> Self {
        Self {
            size_m,
            wall_reflectance: 0.6,
            floor_reflectance: 0.2,
            ceiling_reflectance: 0.6,
            bodies: Vec::new(),
            led_bandwidth_hz: None,
        }
    }

    /// The optical gains from the layout's front ends to its detectors, as these move. The front
    /// ends' cables and clocks are left to [`Timeline::with_cables`] and
    /// [`Timeline::with_clock_errors`].
    pub fn timeline(&self, layout: &Layout) -> Result<Timeline> {
        self.check(layout)?;
        let (detectors, transmitters) = (layout.detectors.clone(), layout.front_ends.len());
        let lighting = Lighting::new(self, &layout.front_ends);
        if (lighting.bins() * detectors.len() * transmitters) as f64 > MOST_PATHS {
            let problem = "the room's echoes last too long to simulate for so many links";
            let cure = "use a smaller room, darker walls, faster LEDs or fewer links";
            return Err(Error::setting("channel.size", problem, cure));
        }
        let first = Channel::from_fn(detectors.len(), transmitters, |rx, tx| {
            lighting.paths(tx, &detectors[rx], 0.0)
        });
        if detectors.iter().all(|detector| detector.waypoints.is_empty()) {
            return Ok(Timeline::fixed(first));
        }
        Ok(Timeline::changing(lighting.latest_s(), move |moment| {
            Channel::from_fn(detectors.len(), transmitters, |rx, tx| {
                if detectors[rx].waypoints.is_empty() || moment.time_s == 0.0 {
                    return first.paths(rx, tx).to_vec();
                }
                lighting.paths(tx, &detectors[rx], moment.time_s)
            })
        }))
    }

    /// Whether a body stands in the first `length_m` of the ray from `from` along the unit `way`.
    fn is_blocked(&self, from: Vector, way: Vector, length_m: f64) -> bool {
        self.bodies.iter().any(|body| body.meets(from, way, length_m))
    }
}

impl Body {
    fn meets(&self, from: Vector, way: Vector, length_m: f64) -> bool {
        // The stretch of the ray that lies under the top, and on it the point nearest the axis.
        let top_m = (self.height_m - from.z) / way.z;
        let (start_m, end_m) = match way.z {
            z if z > 0.0 => (0.0, top_m.min(length_m)),
            z if z < 0.0 => (top_m.max(0.0), length_m),
            _ => (0.0, if from.z < self.height_m { length_m } else { 0.0 }),
        };
        if start_m >= end_m {
            return false;
        }
        let (offset, flat) = (from.xy() - nalgebra::Vector2::from(self.position_m), way.xy());
        let nearest_m = (-offset.dot(&flat) / flat.norm_squared().max(1e-30)).clamp(start_m, end_m);
        (offset + flat * nearest_m).norm_squared() < self.radius_m.powi(2)
    }
}
