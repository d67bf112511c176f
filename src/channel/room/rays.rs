//! Where a light's rays strike the room, bounce after bounce.

use std::f64::consts::{LN_2, TAU};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::{Room, Vector};
use crate::layout::FrontEnd;

/// Spreads the first rays evenly round the axis.
const GOLDEN_TURNS: f64 = 0.618_033_988_749_894_9;
/// The share of the bounces, the latest ones, that is left out.
const LATE_SHARE: f64 = 1e-3;

/// A spot on a surface that glows with the light of one ray.
pub(super) struct Glow {
    pub at: Vector,
    /// The axis of the surface's normal.
    pub axis: usize,
    /// The share of the light's power that it scatters.
    pub power: f64,
    /// The way that the ray has come.
    pub travelled_m: f64,
}

/// A Lambertian source, with the spots that it lights.
pub(super) struct Light {
    pub at: Vector,
    pub direction: Vector,
    /// Its intensity goes as the cosine to this power.
    pub order: f64,
    pub glows: Vec<Glow>,
}

impl Light {
    /// Traces `rays` rays of equal power. Each goes on after a bounce with the surface's
    /// reflectance as its chance. The draws depend on the OFE index alone.
    pub fn new(room: &Room, front_end: &FrontEnd, rays: usize) -> Self {
        let mut light = Self {
            at: front_end.position.unwrap_or_default().into(),
            direction: Vector::from(front_end.direction).normalize(),
            order: -LN_2 / front_end.half_angle_deg.to_radians().cos().ln(),
            glows: Vec::new(),
        };
        let mut random = Random::seed_from_u64(front_end.index.into());
        for ray in 0..rays {
            let cosine = ((ray as f64 + 0.5) / rays as f64).powf(1.0 / (light.order + 1.0));
            let way = tilted(light.direction, cosine, (ray as f64 * GOLDEN_TURNS).fract());
            light.follow(room, way, 1.0 / rays as f64, &mut random);
        }
        let kept = light.glows.len() - (light.glows.len() as f64 * LATE_SHARE) as usize;
        if kept < light.glows.len() {
            light
                .glows
                .select_nth_unstable_by(kept, |a, b| a.travelled_m.total_cmp(&b.travelled_m));
            light.glows.truncate(kept);
        }
        light
    }

    fn follow(&mut self, room: &Room, mut way: Vector, power: f64, random: &mut Random) {
        let (mut at, mut travelled_m) = (self.at, 0.0);
        loop {
            let to_wall = |axis: usize| {
                let ahead_m = if way[axis] > 0.0 { room.size_m[axis] - at[axis] } else { at[axis] };
                let length_m = if way[axis] == 0.0 { f64::MAX } else { ahead_m / way[axis].abs() };
                (axis, length_m.max(0.0))
            };
            let nearer = |a: (usize, f64), b: (usize, f64)| if a.1 <= b.1 { a } else { b };
            let (axis, length_m) = nearer(to_wall(0), nearer(to_wall(1), to_wall(2)));
            let reflectance = match axis {
                2 if way.z > 0.0 => room.ceiling_reflectance,
                2 => room.floor_reflectance,
                _ => room.wall_reflectance,
            };
            if reflectance == 0.0 || room.is_blocked(at, way, length_m) {
                return;
            }
            (at, travelled_m) = (at + way * length_m, travelled_m + length_m);
            self.glows.push(Glow { at, axis, power: power * reflectance, travelled_m });
            if random.random::<f64>() >= reflectance {
                return;
            }
            let normal = Vector::ith(axis, -way[axis].signum());
            way = tilted(normal, random.random::<f64>().sqrt(), random.random());
        }
    }
}

/// The unit vector at an angle with this `cosine` to `axis`, and `turns` round it.
fn tilted(axis: Vector, cosine: f64, turns: f64) -> Vector {
    let across =
        axis.cross(&if axis.x.abs() < 0.5 { Vector::x() } else { Vector::y() }).normalize();
    let (sin, cos) = (TAU * turns).sin_cos();
    axis * cosine + (across * cos + axis.cross(&across) * sin) * (1.0 - cosine * cosine).sqrt()
}
