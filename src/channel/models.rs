//! The `ideal` and `multipath` models.

use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::{Channel, Path};
use crate::units::LIGHT_SPEED_M_PER_S;
use crate::{Error, Result};

/// The side of the square over which front ends and detectors are strewn.
const ROOM_SIDE_M: f64 = 6.0;
/// From the ceiling down to a desk.
const ROOM_DROP_M: f64 = 2.15;
const REFLECTIONS: usize = 12;
const RADIO_PATHS: usize = 24;
/// Where the exponential profile of a radio channel ends, in time constants: at -26 dB.
const RADIO_PROFILE_END: f64 = 6.0;
const LONGEST_SPREAD_S: f64 = 2e-6;

/// What carries the signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Medium {
    /// The intensity of light: gains are real and not negative.
    Light,
    /// A radio carrier: gains have any phase.
    Radio,
}

impl Channel {
    /// Links of gain 1 and no delay. Light reaches every detector from every front end. Radio
    /// chains are wired one to one, and those left over on one side start again from the first.
    pub fn ideal(medium: Medium, receivers: usize, transmitters: usize) -> Self {
        let wires = receivers.min(transmitters);
        Self::from_fn(receivers, transmitters, |rx, tx| {
            let joined = medium == Medium::Light || rx % wires == tx % wires;
            Vec::from_iter(joined.then_some(Path { delay_s: 0.0, gain: Complex64::ONE }))
        })
    }

    /// A random channel that `seed` fixes, with an RMS delay spread of `delay_spread_s`: unless
    /// given, 8 ns for light and 30 ns for radio.
    pub fn multipath(
        medium: Medium,
        receivers: usize,
        transmitters: usize,
        delay_spread_s: Option<f64>,
        seed: u64,
    ) -> Result<Self> {
        let spread_s = delay_spread_s.unwrap_or(if medium == Medium::Light { 8e-9 } else { 30e-9 });
        if !(0.0..=LONGEST_SPREAD_S).contains(&spread_s) {
            let problem = format!("{spread_s} s is no delay spread of a building");
            return Err(Error::setting("channel.delay_spread", problem, "use 0 to 2 us"));
        }
        let random = &mut Random::seed_from_u64(seed);
        Ok(match medium {
            Medium::Light => lit_room(receivers, transmitters, spread_s, random),
            Medium::Radio => rayleigh(receivers, transmitters, spread_s, random),
        })
    }
}

/// Front ends on a ceiling and detectors on desks, at random places. A link has a Lambertian line
/// of sight, of gain 1 straight down, and reflections that carry 15 to 50% of its light.
fn lit_room(receivers: usize, transmitters: usize, spread_s: f64, random: &mut Random) -> Channel {
    let mut place = |_| Complex64::new(random.random(), random.random()) * ROOM_SIDE_M;
    let places: Vec<Complex64> = (0..receivers + transmitters).map(&mut place).collect();
    Channel::from_fn(receivers, transmitters, |rx, tx| {
        let distance_m = (places[rx] - places[receivers + tx]).norm().hypot(ROOM_DROP_M);
        let direct = (ROOM_DROP_M / distance_m).powi(4);
        let reflected_share = random.random_range(0.15..0.5);
        let mut profile = exponential_profile(REFLECTIONS, 4.0, random);
        profile.insert(0, (0.0, (1.0 - reflected_share) / reflected_share));
        set_spread(&mut profile, spread_s);
        let path = |&(excess_s, weight): &(f64, f64)| Path {
            delay_s: distance_m / LIGHT_SPEED_M_PER_S + excess_s,
            gain: (direct * weight / profile[0].1).into(),
        };
        profile.iter().map(path).collect()
    })
}

/// Independent complex Gaussian gains on one exponential profile, of mean power 1 a link.
fn rayleigh(receivers: usize, transmitters: usize, spread_s: f64, random: &mut Random) -> Channel {
    let mut profile = exponential_profile(RADIO_PATHS, RADIO_PROFILE_END, random);
    set_spread(&mut profile, spread_s);
    let mut path = |&(delay_s, power): &(f64, f64)| {
        let gain = Complex64::new(random.sample(StandardNormal), random.sample(StandardNormal));
        Path { delay_s, gain: gain * (power / 2.0).sqrt() }
    };
    Channel::from_fn(receivers, transmitters, |_, _| profile.iter().map(&mut path).collect())
}

/// Pairs of delay and weight `exp(-delay)`: one at a random place in each of `count` equal steps
/// up to `end`. The weights sum to 1.
fn exponential_profile(count: usize, end: f64, random: &mut Random) -> Vec<(f64, f64)> {
    let delay = |step| (step as f64 + random.random::<f64>()) * end / count as f64;
    let delays: Vec<f64> = (0..count).map(delay).collect();
    let total: f64 = delays.iter().map(|delay| (-delay).exp()).sum();
    delays.into_iter().map(|delay| (delay, (-delay).exp() / total)).collect()
}

/// Stretches the delays to a weighted standard deviation of `spread_s`.
fn set_spread(profile: &mut [(f64, f64)], spread_s: f64) {
    let moment = |order| profile.iter().map(|(delay, w)| w * delay.powi(order)).sum::<f64>();
    let spread = (moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)).sqrt();
    for (delay, _) in profile {
        *delay *= spread_s / spread;
    }
}
