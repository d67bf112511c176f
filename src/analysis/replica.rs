//! A short filter for each link that has an estimate's response wherever that was measured.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::{DelayTransform, median_step, present_entries};
use crate::estimate::{Domain, Estimate};
use crate::kernel::samples::widen;

/// Taps for each delay that the band resolves. More than one lets few taps follow a path between them.
const OVERSAMPLING: f64 = 1.5;
const MOST_TAPS: usize = 1024;
/// A misfit of -60 dB is as good as none. It also bounds the gain outside the band.
const EXACT: f64 = 1e-6;

/// Taps on one grid of delays for all links.
pub struct Replica {
    /// The delay from each tap to the next.
    pub spacing_s: f64,
    /// `[rx, tx]`, each with the same first delay.
    pub links: Vec<Vec<Complex64>>,
    /// The energy of what the taps leave of the estimate, over that of the estimate.
    pub misfit: f64,
}

impl Replica {
    /// Taps stay as they are. Tones are fitted over the delays that stand out, and these are widened
    /// while that explains more than noise would. `None` if no link stands out of its noise.
    pub fn of(estimate: &Estimate) -> Option<Self> {
        let (axis, transmitters) = (&estimate.layout.axis, estimate.transmitters());
        let mut transform = DelayTransform::new(&estimate.layout);
        let links = estimate.h.chunks(axis.len()).zip(&estimate.variance).enumerate();
        let extents = links.filter_map(|(index, (link, &variance))| {
            Some(transform.apply(link, index % transmitters, variance).delays()?.extent_s)
        });
        let [first_s, last_s] = extents.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
        let step = median_step(axis);
        if estimate.layout.domain == Domain::Delay {
            let links =
                estimate.h.chunks(axis.len()).map(|h| h.iter().copied().map(widen).collect());
            return Some(Self {
                spacing_s: step.unwrap_or(1e-9),
                links: links.collect(),
                misfit: 0.0,
            });
        }
        let spacing_s = 1.0 / (OVERSAMPLING * (axis[axis.len() - 1] - axis[0] + step?));
        let (point_s, period) = transform.grid();
        let most = MOST_TAPS.min((period as f64 * point_s / spacing_s) as usize).max(1) as i64;
        let first = (first_s / spacing_s).floor() as i64;
        let mut taps = first..((last_s / spacing_s).ceil() as i64 + 1).min(first + most);

        let energy: f64 = estimate.h.iter().map(|h| f64::from(h.norm_sqr())).sum();
        let noise: f64 = estimate.variance.iter().copied().map(f64::from).sum();
        let mut best = fit(estimate, spacing_s, taps.clone(), energy)?;
        while best.misfit > EXACT {
            let (before, after) = (2, 2 + (taps.end - taps.start) / 4);
            taps = taps.start - before..taps.end + after;
            let by_chance = 2.0 * noise * (before + after) as f64 / OVERSAMPLING / energy;
            let fits = taps.end - taps.start <= most;
            match fits.then(|| fit(estimate, spacing_s, taps.clone(), energy)).flatten() {
                Some(wider) if best.misfit - wider.misfit > by_chance.max(EXACT) => best = wider,
                _ => break,
            }
        }
        Some(best)
    }
}

/// Least squares with the ridge that the links' noise calls for.
fn fit(estimate: &Estimate, spacing_s: f64, taps: Range<i64>, energy: f64) -> Option<Replica> {
    let (count, receivers) = ((taps.end - taps.start) as usize, 0..estimate.receivers);
    let (mut links, mut left) = (vec![Vec::new(); estimate.variance.len()], 0.0);
    for tx in 0..estimate.transmitters() {
        let present = present_entries(&estimate.layout, tx);
        let power: f64 = receivers.clone().map(|rx| estimate.link_power(rx, tx)).sum();
        let noise: f32 = receivers.clone().map(|rx| estimate.link_variance(rx, tx)).sum();
        if !power.is_normal() {
            continue;
        }
        let responses = DMatrix::from_fn(present.len(), count, |tone, tap| {
            let delay_s = (taps.start + tap as i64) as f64 * spacing_s;
            Complex64::cis(-TAU * estimate.layout.axis[present[tone]] * delay_s)
        });
        // The product of two taps' responses depends only on their distance.
        let products = responses.ad_mul(&responses.column(0));
        let ridge = (count as f64 * f64::from(noise) / power).max(EXACT * present.len() as f64);
        let normal = DMatrix::from_fn(count, count, |a, b| match a.cmp(&b) {
            std::cmp::Ordering::Equal => products[0] + ridge,
            std::cmp::Ordering::Greater => products[a - b],
            std::cmp::Ordering::Less => products[b - a].conj(),
        });
        let solver = normal.cholesky()?;
        for rx in receivers.clone() {
            let link = estimate.link(rx, tx);
            let h = DVector::from_iterator(present.len(), present.iter().map(|&e| widen(link[e])));
            let gains = solver.solve(&responses.ad_mul(&h));
            left += (&responses * &gains - h).norm_squared();
            links[rx * estimate.transmitters() + tx] = gains.as_slice().to_vec();
        }
    }
    Some(Replica { spacing_s, links, misfit: left / energy }).filter(|_| left.is_finite())
}
