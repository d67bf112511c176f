//! Estimates as sensing wants them: aligned, averaged, and as impulse responses.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::steady::Removed;
use super::{DelayTransform, Steadier, median_step};
use crate::Complex;
use crate::dsp::Fft;
use crate::estimate::{Domain, Estimate, EstimateLayout};
use crate::kernel::samples::{narrow, widen};

/// Lays successive estimates of either domain on one another.
pub struct Aligner {
    steadier: Steadier,
    /// For taps: the transforms there and back, and the layout of their tones. They are not padded,
    /// so the taps move in a circle and nothing is lost.
    of_taps: Option<(Fft, Fft, Arc<EstimateLayout>)>,
}

impl Aligner {
    /// For estimates of `layout`.
    pub fn new(layout: &EstimateLayout) -> Self {
        if layout.domain == Domain::Frequency {
            return Self { steadier: Steadier::new(layout), of_taps: None };
        }
        let size = layout.axis.len();
        let spacing_hz = 1.0 / (size as f64 * median_step(&layout.axis).unwrap_or(1.0));
        let tones = EstimateLayout {
            domain: Domain::Frequency,
            axis: (0..size).map(|tone| (tone as f64 - (size / 2) as f64) * spacing_hz).collect(),
            profile: vec![1.0; layout.profile.len()],
            ..layout.clone()
        };
        let steadier = Steadier::new(&tones);
        Self { steadier, of_taps: Some((Fft::forward(size), Fft::inverse(size), tones.into())) }
    }

    /// Takes one delay and one phase out of all links of `estimate`.
    pub fn align(&mut self, estimate: &mut Estimate) -> Removed {
        let size = estimate.layout.axis.len();
        if let Some((forward, _, tones)) = &mut self.of_taps {
            forward.in_place(&mut estimate.h);
            estimate.h.chunks_mut(size).for_each(|link| link.rotate_right(size / 2));
            std::mem::swap(&mut estimate.layout, tones);
        }
        let turns = self.steadier.fit(estimate);
        for link in estimate.h.chunks_mut(size) {
            link.iter_mut().zip(turns).for_each(|(h, turn)| *h *= turn);
        }
        if let Some((_, inverse, taps)) = &mut self.of_taps {
            std::mem::swap(&mut estimate.layout, taps);
            estimate.h.chunks_mut(size).for_each(|link| link.rotate_left(size / 2));
            inverse.in_place(&mut estimate.h);
            estimate.h.iter_mut().for_each(|h| *h /= size as f32);
        }
        self.steadier.removed()
    }
}

/// The coherent mean of estimates whose errors are independent.
#[derive(Default)]
pub struct Mean {
    /// The estimates in it.
    pub count: u64,
    h: Vec<num_complex::Complex64>,
    variance: Vec<f64>,
}

impl Mean {
    /// Adds an estimate.
    pub fn add(&mut self, estimate: &Estimate) {
        self.h.resize(estimate.h.len(), 0.0.into());
        self.variance.resize(estimate.variance.len(), 0.0);
        self.h.iter_mut().zip(&estimate.h).for_each(|(sum, &h)| *sum += widen(h));
        self.variance.iter_mut().zip(&estimate.variance).for_each(|(sum, &v)| *sum += f64::from(v));
        self.count += 1;
    }

    /// Writes the mean over `estimate`, which has the same shape, and starts again.
    pub fn take(&mut self, estimate: &mut Estimate) {
        let count = std::mem::take(&mut self.count) as f64;
        estimate.h.iter_mut().zip(self.h.drain(..)).for_each(|(h, sum)| *h = narrow(sum / count));
        for (variance, sum) in estimate.variance.iter_mut().zip(self.variance.drain(..)) {
            *variance = (sum / (count * count)) as f32;
        }
    }
}

/// Turns tones into complex impulse responses, in which a lone path on a tap reads its own gain.
pub struct Impulses {
    transform: DelayTransform,
    /// The taps before delay 0.
    lead: usize,
    /// For each tap, what refers its phase to frequency 0 of the axis.
    turns: Vec<Complex>,
    noise_gains: Vec<f32>,
    layout: Arc<EstimateLayout>,
}

impl Impulses {
    /// For estimates of `tones`. The result is called `name`.
    pub fn new(tones: &EstimateLayout, name: String) -> Self {
        let transform = DelayTransform::oversampled(tones, 1);
        let (step_s, taps) = transform.grid();
        let lead = taps / 4;
        let axis: Vec<f64> = (0..taps).map(|tap| (tap as f64 - lead as f64) * step_s).collect();
        let turn = |delay_s: &f64| Complex::cis((TAU * (tones.axis[0] * delay_s).fract()) as f32);
        let shares = tones.profile.chunks(tones.axis.len()).enumerate();
        let noise_gains: Vec<f32> = shares.map(|(tx, all)| transform.noise_gain(tx, all)).collect();
        let measured: Vec<bool> =
            noise_gains.iter().flat_map(|&gain| std::iter::repeat_n(gain > 0.0, taps)).collect();
        let profile = measured.iter().map(|&is| if is { 1.0 } else { f32::INFINITY }).collect();
        let (turns, transmitters) = (axis.iter().map(turn).collect(), tones.transmitters.clone());
        let layout =
            EstimateLayout { name, domain: Domain::Delay, axis, transmitters, measured, profile };
        Self { transform, lead, turns, noise_gains, layout: layout.into() }
    }

    /// Writes the impulse responses of `tones` to `taps`.
    pub fn apply(&mut self, tones: &Estimate, taps: &mut Estimate) {
        taps.reshape(&self.layout, tones.receivers);
        let links =
            tones.h.chunks(tones.layout.axis.len()).zip(taps.h.chunks_mut(self.turns.len()));
        for (index, (link, response)) in links.enumerate() {
            let tx = index % self.noise_gains.len();
            let points = self.transform.points(link, tx);
            let (after, before) = points.split_at(points.len() - self.lead);
            let turned = before.iter().chain(after).zip(&self.turns).map(|(h, turn)| h * turn);
            response.iter_mut().zip(turned).for_each(|(tap, value)| *tap = value);
            taps.variance[index] = tones.variance[index] * self.noise_gains[tx];
        }
    }
}
