//! What a detector gathers of a light and of the spots that it makes glow.

use std::f64::consts::{PI, TAU};

use super::rays::Light;
use super::{Room, Vector};
use crate::channel::Path;
use crate::layout::{Detector, FrontEnd};
use crate::units::LIGHT_SPEED_M_PER_S;

/// The rays that the lights share, within the limits for one.
const RAYS: usize = 1 << 18;
const MOST_RAYS: usize = 1 << 15;
/// The grid of the reflections' delays. With a slow LED, whose shape it must hold, it is halved.
const STEP_S: f64 = 0.5e-9;
/// The time constants for which an LED's afterglow is followed: to -80 dB.
const AFTERGLOW: f64 = 9.2;

/// A room with its lights traced.
pub(super) struct Lighting {
    room: Room,
    lights: Vec<Light>,
    /// A spot stands for a patch of wall, which is no brighter from nearer than this, squared.
    patch_m2: f64,
    step_s: f64,
    /// The time constant of the LEDs, in steps; 0 if they are fast.
    lag: f64,
    latest_s: f64,
}

impl Lighting {
    pub fn new(room: &Room, front_ends: &[FrontEnd]) -> Self {
        let rays = (RAYS / front_ends.len().max(1)).clamp(1, MOST_RAYS);
        let lights: Vec<_> = front_ends.iter().map(|ofe| Light::new(room, ofe, rays)).collect();
        let glows = lights.iter().flat_map(|light| &light.glows);
        let longest_m = glows.map(|glow| glow.travelled_m).fold(0.0, f64::max);
        let lag_s = room.led_bandwidth_hz.map_or(0.0, |corner_hz| 1.0 / (TAU * corner_hz));
        let step_s = if lag_s > 0.0 { STEP_S / 2.0 } else { STEP_S };
        let flight_s = (longest_m + Vector::from(room.size_m).norm()) / LIGHT_SPEED_M_PER_S;
        let [x, y, z] = room.size_m;
        Self {
            room: room.clone(),
            lights,
            patch_m2: 2.0 * (x * y + y * z + z * x) / rays as f64 / PI,
            step_s,
            lag: lag_s / step_s,
            latest_s: flight_s + AFTERGLOW * lag_s + 3.0 * step_s,
        }
    }

    /// No path is later, wherever the detector is.
    pub fn latest_s(&self) -> f64 {
        self.latest_s
    }

    /// The most paths that a link can have.
    pub fn bins(&self) -> usize {
        (self.latest_s / self.step_s) as usize + 1
    }

    /// The paths from the `tx`-th light to where `detector` is at `time_s`.
    pub fn paths(&self, tx: usize, detector: &Detector, time_s: f64) -> Vec<Path> {
        let eye = Eye {
            at: detector.position_at(time_s).unwrap_or_default().into(),
            direction: Vector::from(detector.direction).normalize(),
            least_cosine: detector.field_of_view_deg.to_radians().cos(),
            area_m2: detector.area_m2,
        };
        let (light, mut bins) = (&self.lights[tx], vec![0.0; self.bins()]);
        for glow in &light.glows {
            let Some(sight) = eye.sight(&self.room, glow.at) else { continue };
            let intensity = glow.power / PI * sight.way[glow.axis].abs();
            let gain = intensity * sight.area_m2 / sight.distance_m.powi(2).max(self.patch_m2);
            self.share(&mut bins, glow.travelled_m + sight.distance_m, gain);
        }
        let mut paths = Vec::new();
        if let Some(sight) = eye.sight(&self.room, light.at) {
            let pattern = (-sight.way.dot(&light.direction)).max(0.0).powf(light.order);
            let gain =
                (light.order + 1.0) / TAU * pattern * sight.area_m2 / sight.distance_m.powi(2);
            if self.lag > 0.0 {
                self.share(&mut bins, sight.distance_m, gain);
            } else if gain > 0.0 {
                paths.push(Path {
                    delay_s: sight.distance_m / LIGHT_SPEED_M_PER_S,
                    gain: gain.into(),
                });
            }
        }
        if self.lag > 0.0 {
            low_pass(&mut bins, self.lag);
        }
        let lit = bins.iter().enumerate().filter(|(_, gain)| **gain > 0.0);
        paths.extend(
            lit.map(|(bin, gain)| Path { delay_s: bin as f64 * self.step_s, gain: gain.into() }),
        );
        paths
    }

    /// Shares a path between the two nearest bins, so that its gain and its mean delay are kept.
    fn share(&self, bins: &mut [f64], length_m: f64, gain: f64) {
        let steps = length_m / (LIGHT_SPEED_M_PER_S * self.step_s);
        let bin = steps as usize;
        let late = steps - bin as f64;
        bins[bin] += gain * (1.0 - late);
        bins[bin + 1] += gain * late;
    }
}

/// Convolves with `exp(-t / lag) / lag`, itself shared between the bins.
fn low_pass(bins: &mut [f64], lag: f64) {
    let Some(last) = bins.iter().rposition(|&gain| gain > 0.0) else { return };
    let end = bins.len().min(last + 2 + (AFTERGLOW * lag) as usize);
    let decay = (-1.0 / lag).exp();
    let (later, mut stored) = (lag * (1.0 - decay), 0.0);
    for bin in &mut bins[..end] {
        (*bin, stored) =
            (*bin * (1.0 - later) + stored * (1.0 - decay), stored * decay + *bin * later);
    }
}

struct Eye {
    at: Vector,
    direction: Vector,
    least_cosine: f64,
    area_m2: f64,
}

/// A point as a detector sees it.
struct Sight {
    /// The unit vector towards the point.
    way: Vector,
    distance_m: f64,
    /// The area that the detector turns to it.
    area_m2: f64,
}

impl Eye {
    fn sight(&self, room: &Room, point: Vector) -> Option<Sight> {
        let offset = point - self.at;
        let (ahead_m, distance_m) = (offset.dot(&self.direction), offset.norm());
        if ahead_m <= self.least_cosine * distance_m {
            return None;
        }
        let way = offset * distance_m.recip();
        let area_m2 = self.area_m2 * way.dot(&self.direction);
        (!room.is_blocked(self.at, way, distance_m)).then_some(Sight { way, distance_m, area_m2 })
    }
}
