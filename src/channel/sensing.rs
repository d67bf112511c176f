//! What a sensing experiment meets: a moving reflector, and frames that each arrive with a timing
//! and a phase of their own.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::{Path, Timeline};
use crate::units::{LIGHT_SPEED_M_PER_S, power_from_db};

/// Keep these draws apart from a model's own, which have the same seed.
const REFLECTOR_STREAM: u64 = 0x9e37_79b9_7f4a_7c15;
const JITTER_STREAM: u64 = 0xbf58_476d_1ce4_e5b9;

/// One more path on every radio link, whose phase turns while its delay stays.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reflector {
    /// How fast it approaches both ends. The path shortens twice as fast.
    pub speed_m_per_s: f64,
    /// The carrier.
    pub carrier_hz: f64,
    /// Its power, where the rest of a link has a mean of 0 dB.
    pub gain_db: f64,
    /// Its delay.
    pub delay_s: f64,
}

impl Default for Reflector {
    fn default() -> Self {
        Self { speed_m_per_s: 1.0, carrier_hz: 5.25e9, gain_db: -10.0, delay_s: 40e-9 }
    }
}

impl Reflector {
    /// Its Doppler shift, `2 · speed / wavelength`.
    pub fn doppler_hz(&self) -> f64 {
        2.0 * self.speed_m_per_s * self.carrier_hz / LIGHT_SPEED_M_PER_S
    }
}

impl Timeline {
    /// Adds a reflector. `seed` fixes its phase at each antenna.
    pub fn with_reflector(self, reflector: Reflector, seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed ^ REFLECTOR_STREAM);
        let mut draw = |count| (0..count).map(|_| random.random()).collect::<Vec<f64>>();
        let (arriving, leaving) =
            (draw(self.first().receivers()), draw(self.first().transmitters()));
        let (amplitude, delay_s) = (power_from_db(reflector.gain_db).sqrt(), reflector.delay_s);
        let latest_s = self.latest_s().max(delay_s);
        self.edited(latest_s, move |moment, channel| {
            channel.edit(|rx, tx, paths| {
                let turns = arriving[rx] + leaving[tx] + reflector.doppler_hz() * moment.time_s;
                paths.push(Path { delay_s, gain: Complex64::from_polar(amplitude, TAU * turns) });
            });
        })
    }

    /// Delays each frame by 0 to `timing_s`, and turns it by up to half of `phase_rad` either way.
    /// Both are uniform, common to all links, and fixed by `seed` and the frame's index.
    pub fn with_jitter(self, timing_s: f64, phase_rad: f64, seed: u64) -> Self {
        let key: u64 = Random::seed_from_u64(seed ^ JITTER_STREAM).random();
        let latest_s = self.latest_s() + timing_s;
        self.edited(latest_s, move |moment, channel| {
            let mut random = Random::seed_from_u64(key ^ moment.frame);
            let late_s = timing_s * random.random::<f64>();
            let turn = Complex64::cis(phase_rad * (random.random::<f64>() - 0.5));
            channel.edit(|_, _, paths| {
                for path in paths {
                    *path = Path { delay_s: path.delay_s + late_s, gain: path.gain * turn };
                }
            });
        })
    }
}
