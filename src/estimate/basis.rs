//! The channels whose paths lie in a window of delays, as a real basis on the tones.
//!
//! Paths spread evenly over a window that is centred on delay 0 give the tones a sinc covariance.
//! Its eigenvectors on the measured teeth (Slepian's sequences, for a comb without holes) are
//! few, and each extends to the tones between and beyond the teeth. Holes and band edges are part
//! of the construction, so nothing rings there.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::comb::Comb;
use crate::Complex;
use crate::kernel::basis::{Rows, Spin};

/// The widths of the windows that have a basis, in bins of the delay profile. A bin is about half
/// of the delay resolution.
const WIDTHS: [usize; 29] = [
    2, 4, 6, 8, 10, 12, 16, 20, 24, 28, 34, 40, 48, 58, 70, 84, 100, 120, 144, 172, 208, 256, 300,
    360, 432, 512, 600, 700, 800,
];
/// The widest window.
pub(super) const WIDEST_BINS: usize = WIDTHS[WIDTHS.len() - 1];
/// No window starts further before the time origin.
pub(super) const EARLIEST_BINS: usize = WIDEST_BINS / 4;
const EARLIEST_HALF_BINS: i32 = 2 * EARLIEST_BINS as i32;
/// Weaker eigenvectors, relative to the strongest, lie under the rounding of `f32`.
const WEAKEST_EIGENVALUE: f64 = 1e-10;

/// One eigenvector's part in a fit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mode {
    /// Its mean power in a channel of power 1 a tone.
    pub strength: f32,
    /// Its mean square over the wanted tones: what an error in it costs.
    pub cost: f32,
    /// Its share of the leak between symbols.
    pub leak: f32,
}

/// The eigenvectors of one window, the strongest first.
pub(super) struct Basis {
    /// Orthonormal rows on the teeth, zero where a tooth is not measured.
    pub on_teeth: Rows,
    /// The same rows on every tone of the comb's span.
    pub on_tones: Rows,
    /// Each row's figures.
    pub modes: Vec<Mode>,
    /// The share of a channel's power on the wanted tones that the teeth cannot see.
    pub unseen: f32,
}

/// The bases of one comb, each made when it is first needed.
pub(super) struct Bases {
    comb: Comb,
    /// The bins of the delay profile, which goes once round the comb's unambiguous delays.
    pub profile_bins: usize,
    /// The number of measured teeth.
    pub measured: usize,
    pub log_measured: f32,
    /// The mean share of the leak in a measured tooth.
    pub mean_leak: f32,
    /// For each centre of a window, what moves it to delay 0 on the teeth and on the tones.
    spins: Vec<[Spin; 2]>,
    by_width: [OnceLock<Basis>; WIDTHS.len()],
}

impl Bases {
    /// The bases of `comb`. They are dear to make, so all threads and plans share them.
    pub fn shared(comb: Comb) -> Arc<Self> {
        static IN_USE: Mutex<Vec<Weak<Bases>>> = Mutex::new(Vec::new());
        let mut in_use = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        in_use.retain(|bases| bases.strong_count() > 0);
        in_use.iter().filter_map(Weak::upgrade).find(|bases| bases.comb == comb).unwrap_or_else(
            || {
                let bases = Arc::new(Self::new(comb));
                in_use.push(Arc::downgrade(&bases));
                bases
            },
        )
    }

    fn new(comb: Comb) -> Self {
        let profile_bins = (2 * comb.measured.len()).next_power_of_two().max(comb.padded_teeth());
        let measured = comb.measured_tones().count();
        let leak = comb.leak.iter().zip(&comb.measured).filter(|(_, measured)| **measured);
        let mean_leak = leak.map(|(share, _)| share).sum::<f32>() / measured as f32;
        let turn = (2 * profile_bins * comb.step) as i32;
        let phasor = |index: i32| Complex64::cis(TAU * f64::from(index) / f64::from(turn));
        let circle: Vec<Complex> =
            (0..turn).map(phasor).map(|z| Complex::new(z.re as f32, z.im as f32)).collect();
        let spin = |half_bins: i32, first_tone: i32, step: usize| {
            let mut tones = (first_tone..).step_by(step);
            Spin::new(|| circle[(half_bins * tones.next().unwrap_or(0)).rem_euclid(turn) as usize])
        };
        let centres = -EARLIEST_HALF_BINS..=2 * profile_bins.min(WIDEST_BINS) as i32;
        let spins = centres
            .map(|centre| [spin(centre, 0, comb.step), spin(centre, comb.span().start, 1)])
            .collect();
        let log_measured = (measured as f32).ln();
        Self {
            comb,
            profile_bins,
            measured,
            log_measured,
            mean_leak,
            spins,
            by_width: Default::default(),
        }
    }

    /// The comb.
    pub fn comb(&self) -> &Comb {
        &self.comb
    }

    /// Bins of the profile to one independent value of it.
    pub fn oversampling(&self) -> f32 {
        self.profile_bins as f32 / self.comb.measured.len() as f32
    }

    /// The delay, in bins, that turns the phase once from one tone to the next.
    pub fn bins_per_turn(&self) -> f32 {
        (self.profile_bins * self.comb.step) as f32
    }

    /// The narrowest basis that covers `width_bins`, or the widest there is.
    pub fn covering(&self, width_bins: usize) -> &Basis {
        let wanted = width_bins.min(self.profile_bins).min(WIDEST_BINS);
        let index = WIDTHS.partition_point(|&width| width < wanted);
        self.by_width[index].get_or_init(|| {
            let width_bins = WIDTHS[index].min(self.profile_bins);
            Basis::new(&self.comb, width_bins as f64 / f64::from(self.bins_per_turn()))
        })
    }

    /// The rotations that move a channel earlier by `half_bins`: on the teeth, and on the span.
    pub fn spins(&self, half_bins: i32) -> &[Spin; 2] {
        &self.spins[(half_bins + EARLIEST_HALF_BINS) as usize]
    }
}

impl Basis {
    /// `width` is the window in turns of phase from one tone to the next.
    fn new(comb: &Comb, width: f64) -> Self {
        let span = comb.span();
        let paths = even_paths(span.len(), width);
        let rows_of = |tones: &mut dyn Iterator<Item = i32>| -> Vec<usize> {
            tones.map(|tone| (tone - span.start) as usize).collect()
        };
        let (measured, wanted) =
            (rows_of(&mut comb.measured_tones()), rows_of(&mut comb.wanted_tones()));
        let on_teeth = paths.select_rows(&measured);
        let eigen = (on_teeth.transpose() * &on_teeth).symmetric_eigen();

        let weakest = WEAKEST_EIGENVALUE * eigen.eigenvalues.max();
        let mut order: Vec<usize> =
            (0..paths.ncols()).filter(|&i| eigen.eigenvalues[i] > weakest).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let mut vectors = paths * eigen.eigenvectors.select_columns(&order);

        let tooth_row = |tooth: usize| tooth * comb.step + span.start.unsigned_abs() as usize;
        let mut seen = 0.0;
        let mut modes = Vec::with_capacity(order.len());
        for (mut vector, &index) in vectors.column_iter_mut().zip(&order) {
            let strength = eigen.eigenvalues[index];
            vector /= strength.sqrt();
            let cost =
                wanted.iter().map(|&row| vector[row].powi(2)).sum::<f64>() / wanted.len() as f64;
            let leaks = comb.leak.iter().enumerate().filter(|&(tooth, _)| comb.measured[tooth]);
            let leak =
                leaks.map(|(tooth, share)| share * vector[tooth_row(tooth)].powi(2) as f32).sum();
            seen += strength * cost;
            modes.push(Mode { strength: strength as f32, cost: cost as f32, leak });
        }
        Self {
            on_teeth: Rows::from_fn(modes.len(), comb.measured.len(), |mode, tooth| {
                if comb.measured[tooth] { vectors[(tooth_row(tooth), mode)] as f32 } else { 0.0 }
            }),
            on_tones: Rows::from_fn(modes.len(), span.len(), |mode, row| {
                vectors[(row, mode)] as f32
            }),
            modes,
            unseen: (1.0 - seen).max(0.0) as f32,
        }
    }
}

/// A factor `A` of the window's covariance `A Aᵀ` on `tones` neighbouring tones: a cosine and a
/// sine for each pair of Gauss-Legendre nodes in the window.
fn even_paths(tones: usize, width: f64) -> DMatrix<f64> {
    // The rule is exact to rounding from π/2 nodes for each turn across the band.
    let pairs = (0.8 * width * tones as f64) as usize + 8;
    let mut paths = DMatrix::zeros(tones, 2 * pairs);
    for pair in 0..pairs {
        let (node, weight) = gauss_legendre(2 * pairs, pair);
        let step = PI * width * node;
        let (mut phasor, turn) = (
            Complex64::from_polar(weight.sqrt(), -step * (tones / 2) as f64),
            Complex64::cis(step),
        );
        for tone in 0..tones {
            (paths[(tone, 2 * pair)], paths[(tone, 2 * pair + 1)]) = (phasor.re, phasor.im);
            phasor *= turn;
        }
    }
    paths
}

/// Node `index`, from the top, of the rule with `order` nodes, and its weight.
fn gauss_legendre(order: usize, index: usize) -> (f64, f64) {
    let mut node = (PI * (index as f64 + 0.75) / (order as f64 + 0.5)).cos();
    let mut slope = 0.0;
    for _ in 0..5 {
        let (before, value) =
            (2..=order).map(|n| n as f64).fold((1.0, node), |(before, value), n| {
                (value, ((2.0 * n - 1.0) * node * value - (n - 1.0) * before) / n)
            });
        slope = order as f64 * (node * value - before) / (node * node - 1.0);
        node -= value / slope;
    }
    (node, 2.0 / ((1.0 - node * node) * slope * slope))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factor_gives_the_sinc_covariance() {
        for (tones, width) in [(53, 0.01), (245, 0.2), (1013, 1.0 / 32.0)] {
            let paths = even_paths(tones, width);
            for lag in 0..tones {
                let angle = PI * width * lag as f64;
                let sinc = if lag == 0 { 1.0 } else { angle.sin() / angle };
                assert!((paths.row(0).dot(&paths.row(lag)) - sinc).abs() < 1e-7, "{tones}, {lag}");
            }
        }
    }
}
