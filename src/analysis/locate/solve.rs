//! Robust least squares for a position, a clock and a gain.

use super::first_path::Measured;
use super::light::{Lamp, Vector};
use crate::layout::Detector;

/// x, y and z; the clock as a way and the logarithm of the receiver's gain; and the bias that the
/// reflections give to all ways and to all gains, in units of its prior's deviation.
type Unknowns = nalgebra::SVector<f64, 7>;
type Square = nalgebra::SMatrix<f64, 7, 7>;
pub const HEIGHT: usize = 2;
pub const OFFSETS: [usize; 2] = [3, 4];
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
pub const OUTLIER: f64 = 25.0;
/// The median of a squared Gaussian.
const MEDIAN_SQUARE: f64 = 0.455;
/// The fewest links that show the scatter, where there are so many.
const FEWEST_TRUSTED: usize = 7;
/// Ways within 3 cm and gains within 10% leave no better solution to look for.
const TIGHT: [f64; 2] = [0.03, 0.1];
/// The cost of a link that does not fit: one that is too weak is common, one too strong is not.
const SHADED_COST: f64 = 2.0;
const STRAY_COST: f64 = 10.0;
const MOST_STEPS: usize = 40;
const SETTLED_M: f64 = 2e-5;

pub struct Problem<'a> {
    /// The strongest first.
    pub paths: &'a [(&'a Lamp, [Measured; 2])],
    pub detector: &'a Detector,
    /// The unknowns that keep the value that they start with.
    pub held: Vec<usize>,
}

pub struct Solution {
    pub unknowns: Unknowns,
    pub covariance: Square,
    /// The variance of the ways and of the gains beyond their own, as the residuals show it.
    pub scatter: [f64; 2],
    /// How many of the strongest links show that.
    pub trusted: usize,
    /// Twice the negative logarithm of the likelihood.
    cost: f64,
}

impl Solution {
    fn is_tight(&self) -> bool {
        self.scatter.iter().zip(TIGHT).all(|(variance, most)| variance.sqrt() < most)
    }
}

/// A link's way or gain against the model.
pub struct Residual {
    pub error: f64,
    pub variance: f64,
    gradient: Unknowns,
}

impl Problem<'_> {
    /// The likeliest solution from several starts.
    pub fn search(&self, height_m: Option<f64>) -> Option<Solution> {
        let cheaper = |a: &Solution, b: &Solution| a.cost.total_cmp(&b.cost);
        let half = (self.paths.len() / 2).max(FEWEST_TRUSTED).min(self.paths.len());
        let starts = self.starts(height_m).into_iter();
        let usual = starts.filter_map(|start| self.solve(start, half)).min_by(cheaper);
        if self.paths.len() <= FEWEST_TRUSTED || usual.as_ref().is_some_and(Solution::is_tight) {
            return usual;
        }
        // Beside a wall most links may be its echoes, and only the very strongest direct light.
        let few = Self { paths: &self.paths[..FEWEST_TRUSTED], held: self.held.clone(), ..*self };
        let seeds =
            few.starts(height_m).into_iter().filter_map(|start| few.solve(start, FEWEST_TRUSTED));
        let grown = seeds.filter_map(|seed| self.solve(seed.unknowns, FEWEST_TRUSTED));
        grown.filter(Solution::is_tight).chain(usual).min_by(cheaper)
    }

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

    pub fn residuals(
        &self,
        unknowns: &Unknowns,
        lamp: &Lamp,
        path: &[Measured; 2],
    ) -> [Residual; 2] {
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
    pub fn solve(&self, mut unknowns: Unknowns, trusted: usize) -> Option<Solution> {
        let mut solution = None;
        for _ in 0..MOST_STEPS {
            let all = self.paths.iter().map(|(lamp, path)| self.residuals(&unknowns, lamp, path));
            let all: Vec<_> = all.collect();
            let scatter = [0, 1].map(|kind| scatter(&all[..trusted], kind));
            let (mut normal, mut pull, mut cost) = (Square::zeros(), Unknowns::zeros(), 0.0);
            for &unknown in BIASES.iter().chain(&self.held) {
                normal[(unknown, unknown)] = 1.0;
            }
            BIASES.iter().for_each(|&bias| pull[bias] = -unknowns[bias]);
            for pair in &all {
                let misfit = misfit(pair, scatter);
                let trust = if misfit < OUTLIER { 1.0 / (1.0 + misfit / FREEDOM) } else { 0.0 };
                let mut own_cost = (FREEDOM + 2.0) * (misfit / FREEDOM).ln_1p();
                for (Residual { error, variance, gradient }, more) in pair.iter().zip(scatter) {
                    let weighted = gradient * (trust / (variance + more));
                    normal += weighted * gradient.transpose();
                    pull += weighted * *error;
                    own_cost += (variance + more).ln();
                }
                cost += own_cost.min(if pair[1].error < 0.0 { SHADED_COST } else { STRAY_COST });
            }
            let mut covariance = normal.cholesky()?.inverse();
            self.held.iter().for_each(|&held| covariance[(held, held)] = 0.0);
            let step = covariance * pull;
            let (at, step_m) =
                (Vector::from(unknowns.fixed_rows::<3>(0)), step.fixed_rows::<3>(0).norm());
            // The model is nowhere near linear over the distance to a light.
            unknowns += step * (0.3 * (at - self.paths[0].0.at).norm() / step_m).min(1.0);
            solution = Some(Solution { unknowns, covariance, scatter, trusted, cost });
            if step_m < SETTLED_M {
                break;
            }
        }
        solution.filter(|solution| (solution.cost + solution.unknowns.sum()).is_finite())
    }
}

pub fn misfit(pair: &[Residual; 2], scatter: [f64; 2]) -> f64 {
    pair.iter().zip(scatter).map(|(one, more)| one.error.powi(2) / (one.variance + more)).sum()
}

/// The variance that must be added to twice the links' own to explain the median residual of the
/// `strong` links, of which few are blocked.
fn scatter(strong: &[[Residual; 2]], kind: usize) -> f64 {
    // The fit takes up about three of the errors.
    let kept = (1.0 - 3.0 / strong.len() as f64).max(0.5);
    let excess = |pair: &[Residual; 2]| {
        pair[kind].error.powi(2) / (MEDIAN_SQUARE * kept) - 2.0 * pair[kind].variance
    };
    let mut excesses: Vec<f64> = strong.iter().map(excess).collect();
    excesses.select_nth_unstable_by(strong.len() / 2, f64::total_cmp).1.max(0.0)
}
