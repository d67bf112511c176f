//! The front ends that should serve each detector of a run, alone and together.

use std::collections::BTreeSet;

use serde::Serialize;

use super::budget::Budget;
use super::handover::{Follower, Handover};
use super::matrices::{Matrices, Moment, detector};
use crate::analysis::select::{self, Beam, plain_beam};
use crate::calibration::CALIBRATED_SUFFIX;
use crate::estimate::Estimate;
use crate::run::Run;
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
        // Weights undo the delays, so a strong light helps even where sending alike it would harm.
        let strongest = users.iter().flat_map(|&rx| coarse.strongest(rx, most));
        let lit: BTreeSet<_> = strongest.chain(sets.concat()).collect();
        let lit: Vec<_> = lit.into_iter().collect();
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
