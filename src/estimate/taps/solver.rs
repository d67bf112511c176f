//! The least-squares problem of the sequences of one slot, factored once.

use nalgebra::DMatrix;

use crate::kernel::matrix::Matrix;

/// The samples of a slot at which a faint residual is worked out. They give the noise to 0.4 dB.
const PROBES: usize = 128;
/// Added to the normal equations' diagonal, relative to it, so that a singular problem shows as a
/// huge variance. Its bias lies at -160 dB.
const RIDGE: f64 = 1e-8;

/// The samples of a slot's body that are used, and the taps that are fitted to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub taps: usize,
    pub first: usize,
    pub stride: usize,
}

/// Everything about a problem that does not depend on what is received. Unknowns are ordered
/// `[sequence, tap]`, and chips have an amplitude of 1.
pub(super) struct Solver {
    /// The inverse of the normal equations.
    pub inverse: Matrix,
    /// Its diagonal: the variance of each unknown for noise of power 1.
    pub noise_gains: Vec<f32>,
    /// The number of samples that are used.
    pub samples: usize,
    /// Some of those samples, and what each unknown adds to each of them.
    pub probes: Vec<usize>,
    pub probe_model: Matrix,
    /// The residual energy that noise of power 1 leaves at the probes.
    pub probe_freedom: f32,
}

impl Solver {
    pub fn new(sequences: &[Vec<i8>], Shape { taps, first, stride }: Shape) -> Self {
        let (body, unknowns) = (sequences[0].len(), sequences.len() * taps);
        let samples = (body - first).div_ceil(stride);
        let mut model = DMatrix::from_fn(samples, unknowns, |row, unknown| {
            let chip = (first + row * stride + body - unknown % taps) % body;
            f64::from(sequences[unknown / taps][chip])
        });
        // Centred columns are blind to a constant, as if it were one more unknown.
        for mut column in model.column_iter_mut() {
            column.add_scalar_mut(-column.mean());
        }
        let ridge = DMatrix::identity(unknowns, unknowns) * (RIDGE * samples as f64);
        let normal = model.transpose() * &model + ridge;
        let inverse = normal.cholesky().expect("the ridge makes it positive definite").inverse();

        let count = PROBES.min(samples);
        let rows: Vec<usize> = (0..count).map(|probe| probe * samples / count).collect();
        let probed = model.select_rows(&rows);
        let leverage = (&probed * &inverse).dot(&probed) + count as f64 / samples as f64;
        Self {
            inverse: Matrix::from_fn(unknowns, unknowns, |i, j| inverse[(i, j)] as f32),
            noise_gains: inverse.diagonal().iter().map(|&gain| gain as f32).collect(),
            samples,
            probes: rows.iter().map(|row| first + row * stride).collect(),
            probe_model: Matrix::from_fn(count, unknowns, |i, j| probed[(i, j)] as f32),
            probe_freedom: (count as f64 - leverage) as f32,
        }
    }

    /// How much more noise its taps have than those of orthogonal pilots.
    pub fn noise_cost(&self) -> f32 {
        self.noise_gains.iter().sum::<f32>() / self.noise_gains.len() as f32 * self.samples as f32
    }
}
