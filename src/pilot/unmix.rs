//! Least squares on one tone: from what each transmitter sends across the symbols to the weights
//! that hear it alone.

use nalgebra::DMatrix;
use num_complex::Complex64;

/// Added to the diagonal, so that transmitters that collide leave the others solvable. It lies far
/// above the rounding of `f32` values and far below any usable pilot.
const RIDGE: f64 = 1e-10;
/// A transmitter collides if this much of it is lost. With the ridge, that is a noise gain of 60 dB.
const MOST_LOST: f64 = 1e-4;
/// Two transmitters collide with each other if one passes the other's weights by this much.
const LEAST_CROSSTALK: f64 = 1e-6;

/// The solution for the transmitters that use one tone.
pub(crate) struct Unmixing {
    /// `[symbol, sender]`, each column of norm 1.
    sent: DMatrix<Complex64>,
    norms: Vec<f64>,
    /// The conjugate transpose of the pseudo-inverse of `sent`.
    duals: DMatrix<Complex64>,
}

impl Unmixing {
    /// Solves for `columns`, each of which holds one sender's value in every symbol and is not zero.
    pub fn new(symbols: usize, columns: &[Vec<Complex64>]) -> Self {
        let norm = |column: &Vec<Complex64>| column.iter().map(Complex64::norm_sqr).sum::<f64>();
        let norms: Vec<f64> = columns.iter().map(|column| norm(column).sqrt()).collect();
        let sent =
            DMatrix::from_fn(symbols, columns.len(), |at, one| columns[one][at] / norms[one]);
        let gram =
            &sent * sent.adjoint() + DMatrix::from_diagonal_element(symbols, symbols, RIDGE.into());
        let duals = gram.cholesky().expect("the ridge makes it positive definite").solve(&sent);
        Self { sent, norms, duals }
    }

    /// The factor of each symbol in the sum that gives the channel of `sender`.
    pub fn weights(&self, sender: usize) -> Vec<Complex64> {
        self.duals.column(sender).iter().map(|dual| dual.conj() / self.norms[sender]).collect()
    }

    /// Whether the weights of `sender` are its matched filter, to within -100 dB.
    pub fn is_orthogonal(&self, sender: usize) -> bool {
        (self.duals.column(sender) - self.sent.column(sender)).norm() < 1e-5
    }

    /// The groups of senders that cannot be told from each other.
    pub fn collisions(&self) -> Vec<Vec<usize>> {
        let passed = |a: usize, b: usize| self.duals.column(a).dotc(&self.sent.column(b)).norm();
        let mut rest: Vec<usize> = (0..self.norms.len()).collect();
        let mut groups = Vec::new();
        while let Some(place) = rest.iter().position(|&one| passed(one, one) < 1.0 - MOST_LOST) {
            let (mut group, mut next) = (vec![rest.remove(place)], 0);
            while let Some(&member) = group.get(next) {
                group.extend(rest.extract_if(.., |other| passed(member, *other) > LEAST_CROSSTALK));
                next += 1;
            }
            group.sort_unstable();
            groups.push(group);
        }
        groups
    }
}
