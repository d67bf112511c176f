//! The front ends that should serve each detector of a run, alone and together.

use serde::Serialize;

use super::handover::{Follower, Handover};
use super::matrices::{Matrices, Moment, detector};
use crate::analysis::select::{self, Beam, Gains, bits_per_tone, plain_beam};
use crate::calibration::CALIBRATED_SUFFIX;
use crate::estimate::{Domain, Estimate};
use crate::phy::Drive;
use crate::pilot::hb::FIRST_SUBCARRIER;
use crate::run::Run;
use crate::units::{db_from_power, power_from_db};
use crate::{Error, Result};

/// The tones on which sets are compared. The figures of the best are taken on all.
pub(super) const SEARCH_TONES: usize = 128;
const MOST_USERS: usize = 16;

/// What to choose.
pub struct SelectRequest {
    /// The most front ends for one detector.
    pub front_ends: usize,
    /// The detectors that are served at once. Left empty it is all, if they are few enough.
    pub users: Vec<usize>,
    /// How much better another set must be for a handover.
    pub hysteresis_db: f64,
    /// The frame to choose for, if not the first.
    pub frame: Option<u64>,
}

impl Default for SelectRequest {
    fn default() -> Self {
        Self { front_ends: 4, users: Vec::new(), hysteresis_db: 1.0, frame: None }
    }
}

/// What `select --json` prints.
#[derive(Serialize)]
pub struct Selection {
    pub set: String,
    pub frame: u64,
    pub frames: u64,
    pub detector_names: Vec<Option<String>>,
    /// Each detector served alone: by its best front ends, and by all of them alike.
    pub detectors: Vec<Service>,
    pub all_front_ends: Vec<Service>,
    pub assignment: Option<Together>,
    pub zero_forcing: Option<Together>,
    pub handovers: Vec<Handover>,
    /// For each detector over the run: with those handovers, and with the best set in every frame.
    pub mean_rate_bit_per_s: Vec<f64>,
    pub mean_best_rate_bit_per_s: Vec<f64>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(super) basis: (Moment, Budget),
}

/// What one detector would get.
#[derive(Clone, Serialize)]
pub struct Service {
    pub detector: usize,
    /// The OFE indices.
    pub front_ends: Vec<u32>,
    pub snr_db: f64,
    pub rate_bit_per_s: f64,
}

/// Several users at once.
#[derive(Serialize)]
pub struct Together {
    pub users: Vec<Service>,
    pub sum_rate_bit_per_s: f64,
    #[serde(skip)]
    pub(super) beams: Vec<Beam>,
}

/// One matrix with its noise.
pub(super) struct Budget {
    pub estimate: Estimate,
    /// On a tone, over the power that one front end sends there.
    noise: f64,
    /// The power that clipping turns into noise, as a share of the signal.
    distortion: f64,
}

/// Chooses for one frame of `run`, and follows the choice through all.
pub fn select(run: &Run, request: &SelectRequest) -> Result<Selection> {
    let matrices = Matrices::new(run)?;
    let mut follower = Follower::new(&matrices, request)?;
    let (users, mut warnings) = users(&matrices.first, &request.users)?;
    let is_wanted = |moment: &Moment| request.frame.is_none_or(|frame| frame == moment.frame);
    let chosen = matrices.moments()?.find(|moment| moment.as_ref().map_or(true, is_wanted));
    let cure = "name a frame that has one; in turns that is the last of a round";
    let moment = chosen.ok_or_else(|| Error::setting("--frame", "it has no matrix", cure))??;
    matrices.moments()?.try_for_each(|moment| follower.follow(&moment?).map(drop))?;
    if matrices.set.contains(CALIBRATED_SUFFIX) {
        let problem = "a payload passes the chains that the calibration has taken out";
        warnings.push(format!("{problem}; choose from a run without one"));
    }

    let budget = Budget::read(&matrices, &moment)?;
    let (gains, coarse) = (budget.gains(usize::MAX), budget.gains(SEARCH_TONES));
    let (receivers, most) = (0..budget.estimate.receivers, request.front_ends);
    let best = receivers.clone().map(|rx| select::best_front_ends(&coarse, rx, most));
    let (best, all): (Vec<_>, Vec<_>) = (best.collect(), (0..gains.transmitters).collect());
    let alone = |rx: usize, set: &[usize]| budget.service(&gains, rx, &[plain_beam(set)], 0);
    let together = |beams: Vec<Beam>| {
        let services =
            users.iter().enumerate().map(|(own, &rx)| budget.service(&gains, rx, &beams, own));
        let users: Vec<_> = services.collect();
        Together {
            sum_rate_bit_per_s: users.iter().map(|one| one.rate_bit_per_s).sum(),
            users,
            beams,
        }
    };
    let assigned = (!users.is_empty()).then(|| select::assign(&coarse, &users, most));
    let precoded = assigned.as_ref().map(|sets| {
        let is_lit = |tx: &usize| {
            sets.iter().chain(users.iter().map(|&rx| &best[rx])).any(|set| set.contains(tx))
        };
        let lit: Vec<_> = all.iter().copied().filter(is_lit).collect();
        together(select::zero_forcing([&gains, &coarse], &users, &lit))
    });
    let [mean_rate_bit_per_s, mean_best_rate_bit_per_s] = follower.mean_rates();
    Ok(Selection {
        set: matrices.set.clone(),
        frame: moment.frame,
        frames: matrices.rows,
        detector_names: receivers.clone().map(|rx| detector(matrices.config(), rx).name).collect(),
        detectors: receivers.clone().map(|rx| alone(rx, &best[rx])).collect(),
        all_front_ends: receivers.map(|rx| alone(rx, &all)).collect(),
        assignment: assigned.map(|sets| together(sets.iter().map(|set| plain_beam(set)).collect())),
        zero_forcing: precoded,
        handovers: follower.handovers,
        mean_rate_bit_per_s,
        mean_best_rate_bit_per_s,
        warnings,
        basis: (moment, budget),
    })
}

/// The detectors to serve at once, or none, and a warning if there were too many.
fn users(first: &Estimate, named: &[usize]) -> Result<(Vec<usize>, Vec<String>)> {
    let (count, most) = (first.receivers, first.transmitters().min(MOST_USERS));
    let limit = format!("at most {most} detectors can be served at once");
    if named.is_empty() {
        let warning =
            (count > most && most > 1).then(|| format!("{limit}; name them with --users"));
        return Ok((
            (0..count).filter(|_| (2..=most).contains(&count)).collect(),
            warning.into_iter().collect(),
        ));
    }
    let is_unfit = |place: usize| named[place] >= count || named[..place].contains(&named[place]);
    if let Some(place) = (0..named.len()).find(|&place| is_unfit(place)) {
        let problem = format!("detector {} is not in the run, or is named twice", named[place]);
        return Err(Error::setting("--users", problem, format!("use 0 to {}", count - 1)));
    } else if named.len() > most {
        return Err(Error::setting("--users", limit, "name fewer"));
    }
    Ok((named.to_vec(), Vec::new()))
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
