//! From a matrix and its frame's SNR to what a detector would get.

use super::matrices::{Matrices, Moment};
use super::select::Service;
use crate::analysis::select::{Beam, Gains, bits_per_tone};
use crate::estimate::{Domain, Estimate};
use crate::phy::Drive;
use crate::pilot::hb::FIRST_SUBCARRIER;
use crate::units::{db_from_power, power_from_db};
use crate::{Error, Result};

/// One matrix with its noise.
pub(super) struct Budget {
    pub estimate: Estimate,
    /// On a tone, over the power that one front end sends there.
    noise: f64,
    /// The power that clipping turns into noise, as a share of the signal.
    distortion: f64,
}

impl Budget {
    /// Refuses a set that does not show each front end on each subcarrier.
    pub fn check(matrices: &Matrices<'_>) -> Result<()> {
        let (layout, folder) = (&matrices.first.layout, matrices.run.folder());
        let present = layout.profile.iter().filter(|share| share.is_finite()).count();
        if layout.domain == Domain::Delay || layout.axis.len() < 2 {
            let problem = "rates and payloads are those of the HB-PHY";
            Err(Error::file(folder, problem, "sound with phy = \"hb\""))
        } else if 3 * present < 2 * layout.profile.len() {
            let problem = "its estimates leave out many subcarriers";
            Err(Error::file(folder, problem, "sound with estimate.method = \"auto\""))
        } else {
            Ok(())
        }
    }

    pub fn read(matrices: &Matrices<'_>, moment: &Moment) -> Result<Self> {
        let (mut estimate, line) = (Estimate::default(), &moment.line);
        matrices.read(moment, &mut estimate)?;
        // The frame's SNR is that of its own pilots, which in turns are only a few front ends'.
        let own = line["set"].as_str().zip(line["row"].as_u64());
        let turn = own.filter(|(set, _)| *set != matrices.set);
        let turn = turn.map(|(set, row)| matrices.run.estimate(set, row)).transpose()?;
        let snr = power_from_db(line["snr_db"].as_f64().unwrap_or(f64::NAN));
        let noise =
            pilot_power(turn.as_ref().unwrap_or(&estimate)) / snr * occupied_share(&estimate);
        if !(noise.is_normal() && noise > 0.0) {
            let problem = format!("frame {} shows no signal over its noise", moment.frame);
            return Err(Error::file(matrices.run.folder(), problem, "sound at a higher SNR"));
        }
        let waveform = &matrices.config()["waveform"];
        let drive = waveform["back_off"].as_f64().zip(waveform["bias"].as_f64());
        let distortion = drive.map_or(0.0, |(back_off_db, bias)| {
            let bound = Drive { bias: bias as f32, back_off_db, inverted: false }.clipping_share();
            // This brings the bound within 10% of the Gaussian integral, from 0 dB up.
            bound / (1.0 + 6.0 / power_from_db(back_off_db))
        });
        Ok(Self { estimate, noise, distortion })
    }

    /// The SNR of all front ends' pilots together, as `channel.snr` counts it.
    pub fn pilot_snr_db(&self) -> f64 {
        db_from_power(pilot_power(&self.estimate) / self.noise * occupied_share(&self.estimate))
    }

    pub fn gains(&self, most_tones: usize) -> Gains {
        Gains::new(&self.estimate, self.noise, most_tones)
    }

    /// The band that the tones cover.
    pub fn band_hz(&self) -> f64 {
        let axis = &self.estimate.layout.axis;
        (axis[1] - axis[0]) * axis.len() as f64
    }

    /// The signal and all that disturbs it on each tone, with the beams' power times `boost`.
    pub fn levels(&self, levels: Vec<[f64; 2]>, boost: f64) -> Vec<[f64; 2]> {
        let level = |[signal, rest]: [f64; 2]| {
            [signal * boost, 1.0 + (rest - 1.0 + signal * self.distortion) * boost]
        };
        levels.into_iter().map(level).collect()
    }

    /// What `rx` gets from `beams[own]`.
    pub fn service(&self, gains: &Gains, rx: usize, beams: &[Beam], own: usize) -> Service {
        let levels = self.levels(gains.levels(rx, beams, own), 1.0);
        let indices = &self.estimate.layout.transmitters;
        Service {
            detector: rx,
            front_ends: beams[own].iter().map(|&(tx, _)| indices[tx]).collect(),
            snr_db: snr_db(&levels),
            rate_bit_per_s: self.band_hz() * bits_per_tone(levels.iter().map(|[a, b]| a / b)),
        }
    }
}

/// The summed signal over the summed rest; never under -99 dB, so that it stays a number.
pub(super) fn snr_db(levels: &[[f64; 2]]) -> f64 {
    let [signal, rest] = [0, 1].map(|part| levels.iter().map(|level| level[part]).sum::<f64>());
    db_from_power(signal / rest).max(-99.0)
}

/// What a detector gets on average when each front end sends power 1.
fn pilot_power(estimate: &Estimate) -> f64 {
    let count = estimate.transmitters();
    let powers = estimate.variance.iter().enumerate().map(|(link, &variance)| {
        estimate.link_power(link / count, link % count) - f64::from(variance)
    });
    powers.sum::<f64>() / estimate.receivers as f64
}

/// The share of the band, and so of its noise, that lies on the unmasked subcarriers.
fn occupied_share(estimate: &Estimate) -> f64 {
    let tones = estimate.layout.axis.len();
    tones as f64 / (tones + FIRST_SUBCARRIER) as f64
}
