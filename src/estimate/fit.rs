//! The Wiener fit of one link's teeth to the paths of one window.

use super::basis::{Bases, Basis};
use super::window::Window;
use crate::Complex;
use crate::kernel::Level;
use crate::kernel::basis::{Lanes, expand, project};

/// A link is never taken to be weaker than this, over the noise of one mode. Its modes then keep
/// weights near 1, so a weak link's gain is not shrunk and frames can be averaged.
const LEAST_MODE_SNR: f32 = 6.0;
/// Modes of less weight are left out.
const LEAST_WEIGHT: f32 = 0.04;
/// Modes that are this strong, relative to the first, measure the link's power.
const INNER_STRENGTH: f32 = 0.05;

/// The noise of one link's teeth.
#[derive(Clone, Copy, Debug)]
pub(super) struct Noise {
    /// The variance of each tooth.
    pub white: f32,
    /// The leak between symbols in a tooth of share 1.
    pub leak: f32,
}

impl Noise {
    /// Both parts, averaged over the teeth.
    pub fn mean(self, bases: &Bases) -> f32 {
        self.white + self.leak * bases.mean_leak
    }
}

/// The figures of a fit.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Fitted {
    /// The expected squared error of a wanted tone, if all paths are in the window.
    pub variance: f32,
    /// The values of noise that the fit leaves in the residual.
    pub spare_teeth: f32,
}

/// Fits links, one at a time.
#[derive(Default)]
pub(super) struct Fitter {
    amplitudes: Vec<Complex>,
    spun: Vec<[Lanes; 2]>,
    tones: Vec<Complex>,
}

impl Fitter {
    /// Finds the amplitude of each mode of `window` in `teeth`.
    pub fn fit(
        &mut self,
        level: Level,
        bases: &Bases,
        window: Window,
        teeth: &[Complex],
        noise: Noise,
    ) -> Fitted {
        let basis = bases.covering(window.width());
        let [spin, _] = bases.spins(window.centre_half_bins());
        self.amplitudes.resize(basis.modes.len(), Complex::ZERO);
        project(level, &basis.on_teeth, spin, teeth, &mut self.spun, &mut self.amplitudes);

        let power = self.link_power(basis, noise);
        let assumed = power.max(LEAST_MODE_SNR * noise.mean(bases) / basis.modes[0].strength);
        let mut fitted =
            Fitted { variance: power * basis.unseen, spare_teeth: bases.measured as f32 };
        let mut kept = 0;
        for (index, (amplitude, mode)) in self.amplitudes.iter_mut().zip(&basis.modes).enumerate() {
            let (signal, noise) = (assumed * mode.strength, noise.white + noise.leak * mode.leak);
            let weight = signal / (signal + noise);
            let lost = (1.0 - weight).powi(2) * power * mode.strength;
            fitted.variance += mode.cost * (weight * weight * noise + lost);
            fitted.spare_teeth -= weight * (2.0 - weight);
            *amplitude *= weight;
            kept = if weight > LEAST_WEIGHT { index + 1 } else { kept };
        }
        self.amplitudes.truncate(kept);
        fitted
    }

    fn link_power(&self, basis: &Basis, noise: Noise) -> f32 {
        let least = INNER_STRENGTH * basis.modes[0].strength;
        let inner =
            basis.modes.iter().zip(&self.amplitudes).take_while(|(mode, _)| mode.strength > least);
        let (energy, strength) = inner.fold((0.0, 0.0), |(energy, strength), (mode, amplitude)| {
            let signal = amplitude.norm_sqr() - noise.white - noise.leak * mode.leak;
            (energy + signal, strength + mode.strength)
        });
        f32::max(energy / strength, 0.0)
    }

    /// Writes what the last fit leaves of `teeth`.
    pub fn residual(
        &self,
        level: Level,
        bases: &Bases,
        window: Window,
        teeth: &[Complex],
        residual: &mut [Complex],
    ) {
        let [spin, _] = bases.spins(window.centre_half_bins());
        expand(level, &bases.covering(window.width()).on_teeth, spin, &self.amplitudes, residual);
        for (residual, tooth) in residual.iter_mut().zip(teeth) {
            *residual = tooth - *residual;
        }
    }

    /// Writes the last fit on the wanted tones.
    pub fn write(&mut self, level: Level, bases: &Bases, window: Window, h: &mut [Complex]) {
        let (rows, [_, spin]) =
            (&bases.covering(window.width()).on_tones, bases.spins(window.centre_half_bins()));
        let span = bases.comb().span();
        if span.len() == h.len() {
            return expand(level, rows, spin, &self.amplitudes, h);
        }
        self.tones.resize(span.len(), Complex::ZERO);
        expand(level, rows, spin, &self.amplitudes, &mut self.tones);
        let mut written = 0;
        for run in &bases.comb().wanted {
            let tones = &self.tones[(run.start - span.start) as usize..][..run.len()];
            h[written..written + run.len()].copy_from_slice(tones);
            written += run.len();
        }
    }

    /// Writes the variance of each wanted tone for a window of `width_bins`, noise 1 and a link
    /// of power `snr`.
    pub fn predict(
        &mut self,
        level: Level,
        bases: &Bases,
        width_bins: usize,
        snr: f32,
        variances: &mut [f32],
    ) {
        let window = Window::centred(width_bins);
        let basis = bases.covering(window.width());
        let mut row = vec![Complex::ZERO; variances.len()];
        variances.fill(snr * basis.unseen);
        for (index, mode) in basis.modes.iter().enumerate() {
            self.amplitudes.clear();
            self.amplitudes.resize(index, Complex::ZERO);
            self.amplitudes.push(Complex::ONE);
            self.write(level, bases, window, &mut row);
            let posterior = snr * mode.strength / (snr * mode.strength + 1.0);
            for (variance, value) in variances.iter_mut().zip(&row) {
                *variance += posterior * value.norm_sqr();
            }
        }
    }
}
