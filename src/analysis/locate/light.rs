//! The direct light from a front end at a detector, and which front ends can give a position.

use std::f64::consts::{LN_2, TAU};

use crate::layout::{Detector, FrontEnd};

pub type Vector = nalgebra::Vector3<f64>;

/// Light from behind is taken to come at this cosine, so that a fit can find its way back.
const LEAST_COSINE: f64 = 1e-3;
/// Lights lie on a line if none is further from it than this share of its length.
const LEAST_BREADTH: f64 = 0.01;

/// A Lambertian front end whose position is known.
#[derive(Clone, Debug)]
pub struct Lamp {
    pub at: Vector,
    pub direction: Vector,
    /// Its intensity goes as the cosine to this power.
    order: f64,
    /// Its cable's delay, as a way in air.
    cable_m: f64,
}

/// The way in metres and the logarithm of the gain that a position predicts.
pub struct Prediction {
    pub values: [f64; 2],
    pub gradients: [Vector; 2],
    /// Whether the front end and the detector face each other.
    pub is_in_view: bool,
}

impl Lamp {
    /// `None` if the front end has no position.
    pub fn new(front_end: &FrontEnd) -> Option<Self> {
        Some(Self {
            at: front_end.position?.into(),
            direction: Vector::from(front_end.direction).normalize(),
            order: -LN_2 / front_end.half_angle_deg.to_radians().cos().ln(),
            cable_m: front_end.cable_delay_s * crate::units::LIGHT_SPEED_M_PER_S,
        })
    }

    /// For `detector` if it were `at` a place.
    pub(super) fn predict(&self, detector: &Detector, at: Vector) -> Prediction {
        let distance_m = (at - self.at).norm().max(1e-6);
        let (way, back) =
            ((at - self.at) / distance_m, -Vector::from(detector.direction).normalize());
        let mut gain = ((self.order + 1.0) / TAU * detector.area_m2 / distance_m.powi(2)).ln();
        let mut gradient = way * (-2.0 / distance_m);
        for (axis, order) in [(self.direction, self.order), (back, 1.0)] {
            let cosine = way.dot(&axis);
            gain += order * cosine.max(LEAST_COSINE).ln();
            if cosine > LEAST_COSINE {
                gradient += (axis / cosine - way) * (order / distance_m);
            }
        }
        Prediction {
            values: [distance_m + self.cable_m, gain],
            gradients: [way, gradient],
            is_in_view: way.dot(&self.direction) > 0.0
                && way.dot(&back) > detector.field_of_view_deg.to_radians().cos(),
        }
    }
}

/// Why some links give no position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Flaw {
    /// There are fewer than four, or than three at a known height.
    TooFew,
    /// Their front ends lie on a line, so that its two sides look alike.
    Collinear,
    /// No position explains them.
    NoFit,
}

/// What keeps `lamps` from giving a position, wherever the detector is.
pub fn flaw<'a>(lamps: impl Iterator<Item = &'a Lamp>, is_height_known: bool) -> Option<Flaw> {
    // At a known height only the plan counts.
    let kept = Vector::new(1.0, 1.0, if is_height_known { 0.0 } else { 1.0 });
    let places: Vec<Vector> = lamps.map(|lamp| lamp.at.component_mul(&kept)).collect();
    if places.len() < 4 - usize::from(is_height_known) {
        return Some(Flaw::TooFew);
    }
    let farthest = |from: Vector| {
        let further =
            |a: Vector, b: &Vector| if (b - from).norm() > (a - from).norm() { *b } else { a };
        places.iter().fold(from, further)
    };
    let end = farthest(places[0]);
    let line = farthest(end) - end;
    let is_beside =
        |at: &Vector| (at - end).cross(&line).norm() > LEAST_BREADTH * line.norm_squared();
    (!places.iter().any(is_beside)).then_some(Flaw::Collinear)
}
