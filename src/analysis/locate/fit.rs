//! The position that explains the first paths of a detector's links.

use super::first_path::{Arrival, Measured};
use super::light::{Flaw, Lamp, Vector, flaw};
use crate::layout::{Detector, Position};

/// x, y and z; the clock as a way and the logarithm of the receiver's gain; and the bias that the
/// reflections give to all ways and to all gains, in units of its prior's deviation.
type Unknowns = nalgebra::SVector<f64, 7>;
type Square = nalgebra::SMatrix<f64, 7, 7>;
const HEIGHT: usize = 2;
const OFFSETS: [usize; 2] = [3, 4];
const BIASES: [usize; 2] = [5, 6];

/// What a link's variances are multiplied by, and the shared bias in deviations of its echoes. A
/// wall's echo bends all links alike, so it does not average out. Chosen on simulated halls.
const NOISE_FACTOR: f64 = 1.3;
const ECHO_FACTOR: f64 = 2.0;
const SHARED_BIAS: f64 = 2.0;
/// No way is trusted to less than 1 mm, and no gain to less than 0.3%.
const LEAST_VARIANCES: [f64; 2] = [1e-6, 9e-6];
/// The degrees of freedom of the Student distribution that weights the links.
const FREEDOM: f64 = 6.0;
/// A link is left out beyond this sum of its two squared errors, in deviations.
const OUTLIER: f64 = 25.0;
/// The median of a squared Gaussian.
const MEDIAN_SQUARE: f64 = 0.455;
/// Ways that scatter by more than 0.5 m, and gains by more than 30%, are not those of the model.
const MOST_SCATTER: [f64; 2] = [0.25, 0.09];
const MOST_STEPS: usize = 40;
const SETTLED_M: f64 = 2e-5;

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

    let mut problem =
        Problem { paths, detector, held: known.height_m.map(|_| HEIGHT).into_iter().collect() };
    let fits = problem.starts(known.height_m).into_iter().filter_map(|start| problem.solve(start));
    let mut best = fits.min_by(|a, b| a.cost.total_cmp(&b.cost)).ok_or(Flaw::NoFit)?;
    let gain = OFFSETS[1];
    let agrees = |given: &f64| {
        (given - best.unknowns[gain]).powi(2) < OUTLIER * best.covariance[(gain, gain)]
    };
    let held_gain = known.log_gain.filter(agrees);
    if let Some(log_gain) = held_gain {
        problem.held.push(gain);
        best.unknowns[gain] = log_gain;
        best = problem.solve(best.unknowns).ok_or(Flaw::NoFit)?;
    }

    let verdicts: Vec<_> = links.iter().map(|link| problem.judge(&best, link)).collect();
    let used = links.iter().zip(&verdicts).filter(|(_, verdict)| **verdict == Verdict::Used);
    flaw(used.clone().map(|(link, _)| link.0), is_height_known).map_or(Ok(()), Err)?;
    // Without the gains, only ways to spare can show that the ways are right.
    let has_spare = used.count() + usize::from(is_height_known) > 5;
    if best.scatter[0] > MOST_SCATTER[0] || (best.scatter[1] > MOST_SCATTER[1] && !has_spare) {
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

struct Problem<'a> {
    /// The strongest first.
    paths: Vec<(&'a Lamp, [Measured; 2])>,
    detector: &'a Detector,
    /// The unknowns that keep the value that they start with.
    held: Vec<usize>,
}

struct Solution {
    unknowns: Unknowns,
    covariance: Square,
    /// The variance of the ways and of the gains beyond their own, as the residuals show it.
    scatter: [f64; 2],
    cost: f64,
}

/// A link's way or gain against the model.
struct Residual {
    error: f64,
    variance: f64,
    gradient: Unknowns,
}

impl Problem<'_> {
    /// Places in front of the brightest lights, at several distances.
    fn starts(&self, height_m: Option<f64>) -> Vec<Unknowns> {
        let weight = |path: &[Measured; 2]| (path[1].value - self.paths[0].1[1].value).exp();
        let total: f64 = self.paths.iter().map(|(_, path)| weight(path)).sum();
        let mean = |of: &dyn Fn(&Lamp) -> Vector| {
            self.paths.iter().map(|(lamp, path)| of(lamp) * weight(path)).sum::<Vector>() / total
        };
        let (centre, ahead) = (mean(&|lamp| lamp.at), mean(&|lamp| lamp.direction));
        let spread_m = mean(&|lamp| (lamp.at - centre).map(|x| x * x)).sum().sqrt();
        let start = |spreads: f64| {
            let mut unknowns = Unknowns::zeros();
            unknowns.fixed_rows_mut::<3>(0).copy_from(&(centre + ahead * spreads * spread_m));
            unknowns[HEIGHT] = height_m.unwrap_or(unknowns[HEIGHT]);
            let (lamp, path) = &self.paths[0];
            let residuals = self.residuals(&unknowns, lamp, path);
            (0..2).for_each(|kind| unknowns[OFFSETS[kind]] = residuals[kind].error);
            unknowns
        };
        [0.7, 1.5, 4.0].map(start).to_vec()
    }

    fn residuals(&self, unknowns: &Unknowns, lamp: &Lamp, path: &[Measured; 2]) -> [Residual; 2] {
        let predicted = lamp.predict(self.detector, unknowns.fixed_rows::<3>(0).into());
        [0, 1].map(|kind| {
            let Measured { value, noise_variance, echo_variance } = path[kind];
            let mut gradient = Unknowns::zeros();
            gradient[OFFSETS[kind]] = 1.0;
            gradient[BIASES[kind]] = SHARED_BIAS * echo_variance.sqrt();
            let error = value - predicted.values[kind] - gradient.dot(unknowns);
            gradient.fixed_rows_mut::<3>(0).copy_from(&predicted.gradients[kind]);
            self.held.iter().for_each(|&held| gradient[held] = 0.0);
            let variance = NOISE_FACTOR * noise_variance + ECHO_FACTOR * echo_variance;
            Residual { error, variance: variance + LEAST_VARIANCES[kind], gradient }
        })
    }

    /// Gauss and Newton's method, reweighted in each step. Far from the answer the scatter is
    /// large, so that no link is left out before the others agree.
    fn solve(&self, mut unknowns: Unknowns) -> Option<Solution> {
        let mut solution = None;
        for _ in 0..MOST_STEPS {
            let all = self.paths.iter().map(|(lamp, path)| self.residuals(&unknowns, lamp, path));
            let all: Vec<_> = all.collect();
            let scatter = [0, 1].map(|kind| scatter(&all, kind));
            let (mut normal, mut pull, mut cost) = (Square::zeros(), Unknowns::zeros(), 0.0);
            for &unknown in BIASES.iter().chain(&self.held) {
                normal[(unknown, unknown)] = 1.0;
            }
            BIASES.iter().for_each(|&bias| pull[bias] = -unknowns[bias]);
            for pair in &all {
                let misfit = misfit(pair, scatter);
                let trust = if misfit < OUTLIER { 1.0 / (1.0 + misfit / FREEDOM) } else { 0.0 };
                cost += (FREEDOM + 2.0) * (misfit.min(4.0 * OUTLIER) / FREEDOM).ln_1p();
                for (Residual { error, variance, gradient }, more) in pair.iter().zip(scatter) {
                    let weighted = gradient * (trust / (variance + more));
                    normal += weighted * gradient.transpose();
                    pull += weighted * *error;
                    cost += (variance + more).ln();
                }
            }
            let mut covariance = normal.cholesky()?.inverse();
            self.held.iter().for_each(|&held| covariance[(held, held)] = 0.0);
            let step = covariance * pull;
            let (at, step_m) =
                (Vector::from(unknowns.fixed_rows::<3>(0)), step.fixed_rows::<3>(0).norm());
            // The model is nowhere near linear over the distance to a light.
            unknowns += step * (0.3 * (at - self.paths[0].0.at).norm() / step_m).min(1.0);
            solution = Some(Solution { unknowns, covariance, scatter, cost });
            if step_m < SETTLED_M {
                break;
            }
        }
        solution.filter(|solution| (solution.cost + solution.unknowns.sum()).is_finite())
    }

    fn judge(&self, solution: &Solution, (lamp, arrival): &(&Lamp, Arrival)) -> Verdict {
        let Solution { unknowns, scatter, .. } = solution;
        let predicted = lamp.predict(self.detector, unknowns.fixed_rows::<3>(0).into());
        let expected_gain = (predicted.values[1] + unknowns[OFFSETS[1]]).exp();
        match arrival.path.map(|path| self.residuals(unknowns, lamp, &path)) {
            Some(pair) if misfit(&pair, *scatter) < OUTLIER => Verdict::Used,
            _ if !predicted.is_in_view => Verdict::OutOfView,
            _ if expected_gain < 3.0 * arrival.least_gain => Verdict::UnderNoise,
            Some(pair) => {
                let [late, strong] = [0, 1]
                    .map(|kind| pair[kind].error / (pair[kind].variance + scatter[kind]).sqrt());
                let is_shaded = pair[1].error < -0.3 || (late > 10.0 && strong < late / 2.0);
                if is_shaded { Verdict::Blocked } else { Verdict::Misfit }
            }
            None => Verdict::Blocked,
        }
    }
}

fn misfit(pair: &[Residual; 2], scatter: [f64; 2]) -> f64 {
    pair.iter().zip(scatter).map(|(one, more)| one.error.powi(2) / (one.variance + more)).sum()
}

/// The variance that must be added to twice the links' own to explain the median residual of the
/// stronger half, in which few are blocked.
fn scatter(all: &[[Residual; 2]], kind: usize) -> f64 {
    let strong = &all[..(all.len() / 2).max(7).min(all.len())];
    // The fit takes up about three of the errors.
    let kept = (1.0 - 3.0 / strong.len() as f64).max(0.5);
    let excess = |pair: &[Residual; 2]| {
        pair[kind].error.powi(2) / (MEDIAN_SQUARE * kept) - 2.0 * pair[kind].variance
    };
    let mut excesses: Vec<f64> = strong.iter().map(excess).collect();
    excesses.select_nth_unstable_by(strong.len() / 2, f64::total_cmp).1.max(0.0)
}
