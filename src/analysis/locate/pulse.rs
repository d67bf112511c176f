//! What a path and the reflections behind it look like in the few cells round it.

use std::array::from_fn;
use std::f64::consts::PI;

use nalgebra::DMatrix;
use num_complex::Complex64;

/// The cells that a path is fitted to, and how many of them come before its own.
pub const WIDTH: usize = 10;
pub const LEAD: usize = 3;
/// The places within a cell for which the fit is prepared. Between them it is linear.
pub const PHASES: usize = 64;
/// A pulse is tabulated for so many cells to each side.
const REACH: usize = 24;
/// A reflection sets in at once and fades in so many cells. One may start every quarter of a cell.
const FADE: f64 = 1.0;
const ONSETS: usize = 4;
/// White noise beside that of the window, which keeps the band's edges from counting for much.
const WHITE_SHARE: f64 = 0.02;

pub type Column = [Complex64; WIDTH];

/// The response to a lone path of gain 1.
pub struct Pulse {
    /// At [`PHASES`] points a cell, with the path in the middle.
    shape: Vec<Complex64>,
    /// Makes the noise of [`WIDTH`] cells white.
    whitener: DMatrix<Complex64>,
}

/// The fit for one place of the path, in coordinates where both the noise and the reflections are
/// uncorrelated.
pub struct Stencil {
    /// From cells to those coordinates.
    pub rows: [Column; WIDTH],
    /// The power of the reflections in each, at level 1. That of the noise is 1.
    pub echo: [f64; WIDTH],
    /// The path, and its change for each cell of delay.
    pub path: Column,
    pub slope: Column,
}

impl Pulse {
    /// From its `shape` and the `correlation` of the noise, both against delay in cells.
    pub fn new(shape: impl Fn(f64) -> Complex64, correlation: impl Fn(f64) -> Complex64) -> Self {
        let noise = DMatrix::from_fn(WIDTH, WIDTH, |a, b| {
            correlation(a as f64 - b as f64) + if a == b { WHITE_SHARE } else { 0.0 }
        });
        let whitener = noise.cholesky().and_then(|root| root.l().try_inverse());
        let delay = |point: usize| point as f64 / PHASES as f64 - REACH as f64;
        Self {
            shape: (0..=2 * REACH * PHASES).map(|point| shape(delay(point))).collect(),
            whitener: whitener.expect("a correlation with white noise in it is positive definite"),
        }
    }

    /// That of rectangular chips of `held` samples each, as `docs/pm-phy.md` gives it.
    pub fn of_chips(held: usize) -> Self {
        let triangle = |delay: f64| (1.0 - delay.abs()).max(0.0);
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        let band_limited = |delay: f64| -> f64 {
            let lags = (1..2 * held).map(|lag| lag as f64 / held as f64 - 1.0);
            lags.map(|lag| triangle(lag) * sinc((delay - lag) * held as f64)).sum()
        };
        let shape = |delay| if held == 1 { triangle(delay) } else { band_limited(delay) };
        Self::new(|delay| shape(delay).into(), |delay| triangle(delay).into())
    }

    /// The stencil of each phase, from half a cell early, behind an LED with a time constant of
    /// `lag` cells.
    pub fn stencils(&self, lag: f64) -> Vec<Stencil> {
        let path = low_passed(&self.shape, lag);
        let echo = low_passed(&path, FADE);
        let stencil = |phase: usize| {
            let point = |cell: usize| (REACH + cell - LEAD) * PHASES + PHASES / 2 - phase;
            let onsets = DMatrix::from_fn(WIDTH, WIDTH * ONSETS, |cell, onset| {
                echo[point(cell) - onset * PHASES / ONSETS]
            });
            let onsets = &self.whitener * onsets;
            let modes = (&onsets * onsets.adjoint()).symmetric_eigen();
            let matrix = modes.eigenvectors.adjoint() * &self.whitener;
            let rows = from_fn(|row| from_fn(|cell| matrix[(row, cell)]));
            let slope = |at: usize| (path[at - 1] - path[at + 1]) * (PHASES / 2) as f64;
            Stencil {
                echo: from_fn(|row| modes.eigenvalues[row].max(0.0) / ONSETS as f64),
                path: project(&rows, &from_fn(|cell| path[point(cell)])),
                slope: project(&rows, &from_fn(|cell| slope(point(cell)))),
                rows,
            }
        };
        (0..PHASES).map(stencil).collect()
    }
}

/// `cells` in the coordinates of `rows`.
pub fn project(rows: &[Column; WIDTH], cells: &Column) -> Column {
    rows.each_ref().map(|row| row.iter().zip(cells).map(|(a, b)| a * b).sum())
}

/// `shape` convolved with `exp(-t / lag) / lag`, exactly if it is linear between its points.
fn low_passed(shape: &[Complex64], lag: f64) -> Vec<Complex64> {
    let points = lag * PHASES as f64;
    let decay = (-1.0 / points).exp();
    let behind = points * (1.0 - decay);
    let step = |(input, output): &mut (Complex64, Complex64), &next: &Complex64| {
        *output = *output * decay + next * (1.0 - behind) + *input * (behind - decay);
        *input = next;
        Some(*output)
    };
    shape.iter().scan((Complex64::ZERO, Complex64::ZERO), step).collect()
}
