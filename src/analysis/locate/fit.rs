//! The position that explains the first paths of a detector's links, and what became of each.

use super::first_path::Arrival;
use super::light::{Flaw, Lamp, flaw};
use super::solve::{HEIGHT, OFFSETS, OUTLIER, Problem, Solution, misfit};
use crate::layout::{Detector, Position};

/// Ways that scatter by more than 0.5 m, and gains by more than 30%, are not those of the model.
const MOST_SCATTER: [f64; 2] = [0.5, 0.3];
/// Ways that scatter by less need no gains beside them.
const SURE_WAYS_M: f64 = 0.1;
/// A link should stand out if its gain is so many times the least that can.
const CLEARLY: f64 = 3.0;
/// A link is in the shade if the logarithm of its gain is this low, or it is so many deviations late.
const SHADE: f64 = -0.3;
const LATE: f64 = 10.0;

/// What is known besides the links.
#[derive(Clone, Copy, Debug)]
pub struct Known {
    pub height_m: Option<f64>,
    /// The logarithm of the receiver's gain. It is held unless the links contradict it.
    pub log_gain: Option<f64>,
}

/// What became of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Used,
    /// Its direct light should have stood out, and is missing, weak or late.
    Blocked,
    /// Its direct light is too weak to stand out of the noise or of its reflections.
    UnderNoise,
    /// The two ends do not face each other.
    OutOfView,
    /// It is earlier or stronger than it can be.
    Misfit,
}

/// A position.
pub struct Fix {
    pub position: Position,
    pub covariance: [[f64; 3]; 3],
    pub log_gain: f64,
    pub is_gain_held: bool,
    /// For each link.
    pub verdicts: Vec<Verdict>,
}

/// The position of `detector`, whose own `position` is not read.
pub fn fix(links: &[(&Lamp, Arrival)], detector: &Detector, known: Known) -> Result<Fix, Flaw> {
    let mut paths: Vec<_> =
        links.iter().filter_map(|(lamp, link)| Some((*lamp, link.path?))).collect();
    paths.sort_by(|a, b| b.1[1].value.total_cmp(&a.1[1].value));
    let is_height_known = known.height_m.is_some();
    flaw(paths.iter().map(|path| path.0), is_height_known).map_or(Ok(()), Err)?;

    let held = known.height_m.map(|_| HEIGHT).into_iter().collect();
    let mut problem = Problem { paths: &paths, detector, held };
    let mut best = problem.search(known.height_m).ok_or(Flaw::NoFit)?;
    let gain = OFFSETS[1];
    let agrees = |given: &f64| {
        (given - best.unknowns[gain]).powi(2) < OUTLIER * best.covariance[(gain, gain)]
    };
    let held_gain = known.log_gain.filter(agrees);
    if let Some(log_gain) = held_gain {
        problem.held.push(gain);
        best.unknowns[gain] = log_gain;
        best = problem.solve(best.unknowns, best.trusted).ok_or(Flaw::NoFit)?;
    }

    let verdicts: Vec<_> = links.iter().map(|link| judge(&problem, &best, link)).collect();
    let used = links.iter().zip(&verdicts).filter(|(_, verdict)| **verdict == Verdict::Used);
    flaw(used.clone().map(|(link, _)| link.0), is_height_known).map_or(Ok(()), Err)?;
    // Without the gains, only ways to spare can show that the ways are right.
    let has_spare = used.count() + usize::from(is_height_known) > 5;
    let [ways, gains] = best.scatter.map(f64::sqrt);
    let are_ways_sure = has_spare && ways < SURE_WAYS_M;
    if ways > MOST_SCATTER[0] || (gains > MOST_SCATTER[1] && !are_ways_sure) {
        return Err(Flaw::NoFit);
    }
    Ok(Fix {
        position: [0, 1, 2].map(|axis| best.unknowns[axis]),
        covariance: [0, 1, 2].map(|a| [0, 1, 2].map(|b| best.covariance[(a.min(b), a.max(b))])),
        log_gain: best.unknowns[gain],
        is_gain_held: held_gain.is_some(),
        verdicts,
    })
}

fn judge(
    problem: &Problem<'_>,
    solution: &Solution,
    (lamp, arrival): &(&Lamp, Arrival),
) -> Verdict {
    let Solution { unknowns, scatter, .. } = solution;
    let predicted = lamp.predict(problem.detector, unknowns.fixed_rows::<3>(0).into());
    let expected_gain = (predicted.values[1] + unknowns[OFFSETS[1]]).exp();
    match arrival.path.map(|path| problem.residuals(unknowns, lamp, &path)) {
        Some(pair) if misfit(&pair, *scatter) < OUTLIER => Verdict::Used,
        _ if !predicted.is_in_view => Verdict::OutOfView,
        _ if expected_gain < CLEARLY * arrival.least_gain => Verdict::UnderNoise,
        Some(pair) => {
            let [late, strong] =
                [0, 1].map(|kind| pair[kind].error / (pair[kind].variance + scatter[kind]).sqrt());
            let is_shaded = pair[1].error < SHADE || (late > LATE && strong < late / 2.0);
            if is_shaded { Verdict::Blocked } else { Verdict::Misfit }
        }
        None => Verdict::Blocked,
    }
}
