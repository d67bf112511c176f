//! Refuses geometry that makes no sense, by the key that gives it.

use super::{Room, Vector};
use crate::channel::impairments::within;
use crate::layout::{Detector, Layout, Position};
use crate::{Error, Result};

/// The formula of the line of sight needs a detector that is small beside its distance.
const NEAREST_BY_WIDTH: f64 = 2.0;

impl Room {
    pub(super) fn check(&self, layout: &Layout) -> Result<()> {
        self.check_itself()?;
        let mut lights = Vec::new();
        for (place, ofe) in layout.front_ends.iter().enumerate() {
            let key = |name: &str| format!("ofe[{place}].{name}");
            lights.push((ofe.index, self.free_point(&key("position"), ofe.position)?));
            check_direction(&key("direction"), ofe.direction)?;
            within(&key("half_angle"), ofe.half_angle_deg, 0.1, 89.0, "degrees")?;
        }
        let mut detectors = layout.detectors.iter().enumerate();
        detectors.try_for_each(|(place, detector)| self.check_detector(place, detector, &lights))
    }

    fn check_itself(&self) -> Result<()> {
        self.size_m.iter().try_for_each(|&side| within("channel.size", side, 0.01, 500.0, "m"))?;
        for (key, share) in [
            ("channel.wall_reflectance", self.wall_reflectance),
            ("channel.floor_reflectance", self.floor_reflectance),
            ("channel.ceiling_reflectance", self.ceiling_reflectance),
        ] {
            within(key, share, 0.0, 0.95, "of the light")?;
        }
        within("channel.led_bandwidth", self.led_bandwidth_hz.unwrap_or(1e9), 1e5, 1e10, "Hz")?;
        for (place, body) in self.bodies.iter().enumerate() {
            let [x, y] = body.position_m;
            self.inner_point(&format!("channel.body[{place}].position"), [x, y, 0.0])?;
        }
        Ok(())
    }

    fn check_detector(
        &self,
        place: usize,
        detector: &Detector,
        lights: &[(u32, Vector)],
    ) -> Result<()> {
        let key = |name: &str| format!("detector[{place}].{name}");
        check_direction(&key("direction"), detector.direction)?;
        within(&key("area"), detector.area_m2, 1e-12, 1.0, "m2")?;
        within(&key("field_of_view"), detector.field_of_view_deg, 0.1, 90.0, "degrees")?;
        within(&key("speed"), detector.speed_m_per_s, 1e-6, 100.0, "m/s")?;
        let nearest_m = NEAREST_BY_WIDTH * detector.area_m2.sqrt();
        let keep_clear = |key: String, from: Vector, to: Vector| {
            let Some((index, _)) = lights.iter().find(|l| distance_m(l.1, from, to) < nearest_m)
            else {
                return Ok(to);
            };
            let problem =
                format!("the detector comes within {nearest_m:.3} m of front end {index}");
            Err(Error::setting(key, problem, "keep them further apart"))
        };
        let start = self.free_point(&key("position"), detector.position)?;
        let mut from = keep_clear(key("position"), start, start)?;
        for (leg, &waypoint) in detector.waypoints.iter().enumerate() {
            let key = key(&format!("waypoints[{leg}]"));
            let to = self.inner_point(&key, waypoint)?;
            from = keep_clear(key, from, to)?;
        }
        Ok(())
    }

    /// A position that is given, in the room and in no body.
    fn free_point(&self, key: &str, position: Option<Position>) -> Result<Vector> {
        let missing = || Error::setting(key, "a room needs it", "give [x, y, z] in metres");
        let point = self.inner_point(key, position.ok_or_else(missing)?)?;
        match self.bodies.iter().position(|body| body.meets(point, Vector::z(), 1e-9)) {
            Some(place) => {
                Err(Error::setting(key, format!("it is inside body[{place}]"), "move either"))
            }
            None => Ok(point),
        }
    }

    fn inner_point(&self, key: &str, position: Position) -> Result<Vector> {
        if position.iter().zip(self.size_m).all(|(at, side)| (0.0..=side).contains(at)) {
            return Ok(position.into());
        }
        let problem =
            format!("{position:?} is outside the room, from [0, 0, 0] to {:?}", self.size_m);
        Err(Error::setting(key, problem, "move it, or set channel.size"))
    }
}

fn check_direction(key: &str, direction: [f64; 3]) -> Result<()> {
    if (1e-9..1e9).contains(&Vector::from(direction).norm()) {
        return Ok(());
    }
    let problem = format!("{direction:?} points nowhere");
    Err(Error::setting(key, problem, "[0, 0, 1] is up, and [0, 0, -1] down"))
}

/// From `point` to the nearest point between `from` and `to`.
fn distance_m(point: Vector, from: Vector, to: Vector) -> f64 {
    let leg = to - from;
    let share = ((point - from).dot(&leg) / leg.norm_squared().max(1e-30)).clamp(0.0, 1.0);
    (from + leg * share - point).norm()
}
