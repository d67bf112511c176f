//! The `tgn` model: clustered indoor radio channels between two uniform linear arrays.
//!
//! Each tap of each cluster is a sum of rays with Gaussian gains. Their angles of departure and
//! arrival and their Doppler shifts are drawn independently, which gives the Kronecker correlation
//! and the Doppler spectrum of IEEE 802.11-03/940r4 with no filters and no matrix roots.

mod tables;

use std::f64::consts::{FRAC_PI_4, PI, SQRT_2, TAU};

use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::impairments::within;
use super::{Channel, Path, Timeline};
use crate::Result;
use crate::units::{LIGHT_SPEED_M_PER_S, power_from_db};
use tables::{TABLES, Table};

const RAYS: usize = 32;
/// The Doppler spectrum is `1 / (1 + (3 f / spread)²)`: 10 dB down at the spread.
const BELL_SHARPNESS: f64 = 3.0;
/// Where it is cut off, in spreads.
const BELL_END: f64 = 5.0;

/// A TGn delay profile, by its nominal RMS delay spread.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum TgnProfile {
    /// 15 ns: a home.
    B,
    /// 30 ns: a small office.
    C,
    /// 50 ns: a typical office.
    #[default]
    D,
    /// 100 ns: a large office.
    E,
    /// 150 ns: a large open space.
    F,
}

impl TgnProfile {
    /// The Rice factor of the first tap at a distance; none from the profile's breakpoint on.
    pub fn rice_factor_db(self, distance_m: f64) -> Option<f64> {
        (distance_m < self.table().breakpoint_m).then_some(self.table().rice_factor_db)
    }

    fn table(self) -> &'static Table {
        &TABLES[self as usize]
    }
}

/// The settings of a TGn channel.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tgn {
    /// The delays, clusters and angles.
    pub profile: TgnProfile,
    /// The carrier, which turns a speed into a Doppler shift.
    pub carrier_hz: f64,
    /// Between neighbouring antennas, in wavelengths: at the transmitter and at the receiver.
    pub spacings: [f64; 2],
    /// The power of a line of sight over that of the first tap's scattering.
    pub rice_factor_db: Option<f64>,
    /// How fast the surroundings move. The models assume 1.2 km/h; 0 freezes the channel.
    pub speed_m_per_s: f64,
}

impl Default for Tgn {
    fn default() -> Self {
        Self {
            profile: TgnProfile::default(),
            carrier_hz: 5.25e9,
            spacings: [0.5; 2],
            rice_factor_db: None,
            speed_m_per_s: 1.2 / 3.6,
        }
    }
}

struct Ray {
    gain: Complex64,
    doppler_hz: f64,
    /// The turn from one antenna to the next: at the transmitter and at the receiver.
    steps: [Complex64; 2],
}

impl Tgn {
    /// A random channel that `seed` fixes, with a mean power of 1 for each link.
    pub fn timeline(&self, receivers: usize, transmitters: usize, seed: u64) -> Result<Timeline> {
        within("channel.carrier", self.carrier_hz, 1e6, 1e12, "Hz")?;
        within("channel.speed", self.speed_m_per_s, 0.0, 100.0, "m/s")?;
        within("channel.tx_spacing", self.spacings[0], 0.0, 1e3, "wavelengths")?;
        within("channel.rx_spacing", self.spacings[1], 0.0, 1e3, "wavelengths")?;
        within("channel.rice_factor", self.rice_factor_db.unwrap_or(0.0), -60.0, 60.0, "dB")?;
        let delays_ns = self.profile.table().delays_ns;
        let taps = self.rays(&mut Random::seed_from_u64(seed));
        let at = move |time_s: f64| {
            let matrix = |rays: &Vec<Ray>| matrix(rays, receivers, transmitters, time_s);
            let gains: Vec<_> = taps.iter().map(matrix).collect();
            Channel::from_fn(receivers, transmitters, |rx, tx| {
                let path = |(delay_ns, gains): (&f64, &Vec<Complex64>)| Path {
                    delay_s: delay_ns * 1e-9,
                    gain: gains[rx * transmitters + tx],
                };
                delays_ns.iter().zip(&gains).map(path).collect()
            })
        };
        if self.speed_m_per_s == 0.0 {
            return Ok(Timeline::fixed(at(0.0)));
        }
        let latest_s = delays_ns[delays_ns.len() - 1] * 1e-9;
        Ok(Timeline::changing(latest_s, move |moment| at(moment.time_s)))
    }

    /// The rays of each tap.
    fn rays(&self, random: &mut Random) -> Vec<Vec<Ray>> {
        let table = self.profile.table();
        let rice = self.rice_factor_db.map_or(0.0, power_from_db);
        let sight = rice * power_from_db(table.clusters[0].powers_db[0]);
        let scattered = table.clusters.iter().flat_map(|cluster| cluster.powers_db);
        let total = sight + scattered.copied().map(power_from_db).sum::<f64>();
        let spread_hz = self.speed_m_per_s * self.carrier_hz / LIGHT_SPEED_M_PER_S;
        let steps = |angles: [f64; 2]| {
            [0, 1].map(|end| Complex64::cis(TAU * self.spacings[end] * angles[end].sin()))
        };

        let mut taps: Vec<Vec<Ray>> = table.delays_ns.iter().map(|_| Vec::new()).collect();
        for cluster in table.clusters {
            for (rays, &power_db) in taps[cluster.first_tap..].iter_mut().zip(cluster.powers_db) {
                let deviation = (power_from_db(power_db) / total / (2 * RAYS) as f64).sqrt();
                rays.extend((0..RAYS).map(|_| {
                    let [re, im] = [(); 2].map(|()| random.sample(StandardNormal));
                    let ends = [cluster.departure_deg, cluster.arrival_deg];
                    Ray {
                        gain: Complex64::new(re, im) * deviation,
                        steps: steps(ends.map(|angles_deg| laplacian(angles_deg, random))),
                        doppler_hz: spread_hz * bell(random),
                    }
                }));
            }
        }
        let gain = (sight / total).sqrt().into();
        taps[0].push(Ray { gain, doppler_hz: 0.0, steps: steps([FRAC_PI_4; 2]) });
        taps
    }
}

/// The sum of `rays` as `[rx, tx]`.
fn matrix(rays: &[Ray], receivers: usize, transmitters: usize, time_s: f64) -> Vec<Complex64> {
    let mut sums = vec![Complex64::ZERO; receivers * transmitters];
    for ray in rays {
        let mut first = ray.gain * Complex64::cis(TAU * ray.doppler_hz * time_s);
        for row in sums.chunks_mut(transmitters.max(1)) {
            let mut gain = first;
            for sum in row {
                (*sum, gain) = (*sum + gain, gain * ray.steps[0]);
            }
            first *= ray.steps[1];
        }
    }
    sums
}

/// An angle in radians from a Laplacian that is cut off half a turn from its mean.
fn laplacian([mean_deg, spread_deg]: [f64; 2], random: &mut Random) -> f64 {
    let scale = spread_deg.to_radians() / SQRT_2;
    let draw: f64 = random.random_range(-1.0..1.0);
    let distance = -scale * (1.0 - draw.abs() * (1.0 - (-PI / scale).exp())).ln();
    mean_deg.to_radians() + distance.copysign(draw)
}

/// A frequency in spreads from the bell-shaped spectrum.
fn bell(random: &mut Random) -> f64 {
    let end = (BELL_SHARPNESS * BELL_END).atan();
    random.random_range(-end..end).tan() / BELL_SHARPNESS
}
