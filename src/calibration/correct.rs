//! Divides a calibration out of estimates.

use std::sync::Arc;

use super::{CALIBRATED_SUFFIX, Calibration};
use crate::Complex;
use crate::estimate::{Estimate, EstimateLayout, Spectrum};

/// A bin of a response is used if it has so many times the power of its error.
const LEAST_RATIO: f32 = 4.0;
/// Corrected taps begin earlier by their number over this: a correction may advance a link.
const LEAD_PARTS: usize = 4;
/// More layouts than a run has on one axis.
const KEPT_LAYOUTS: usize = 16;

/// Applies one calibration.
pub struct Corrector {
    pub calibration: Calibration,
    spectrum: Spectrum,
    /// `[rx, tx, bin]`: one over the response, or zero where that is lost in its error.
    inverses: Vec<Complex>,
    lead: usize,
    /// Each layout that was met, with that of its corrected estimates.
    layouts: Vec<[Arc<EstimateLayout>; 2]>,
    bins: Vec<Complex>,
}

impl Corrector {
    pub fn new(calibration: Calibration) -> Self {
        let (domain, axis) = (calibration.domain, calibration.axis.clone());
        let mut spectrum = Spectrum::new(&EstimateLayout { domain, axis, ..Default::default() });
        let (mut inverses, bins) = (Vec::new(), spectrum.bins());
        for chain in &calibration.chains {
            let (start, floor) =
                (inverses.len(), LEAST_RATIO * chain.variance * spectrum.noise_gain);
            spectrum.push(bytemuck::cast_slice(&chain.response), &mut inverses);
            for bin in &mut inverses[start..] {
                *bin = if bin.norm_sqr() > floor { bin.inv() } else { Complex::ZERO };
            }
        }
        // A tone is absent for all receivers or for none.
        let row = calibration.transmitters.len() * bins;
        for cell in (0..row).filter(|_| spectrum.tap_s().is_none()) {
            if inverses[cell..].iter().step_by(row).any(|&bin| bin == Complex::ZERO) {
                inverses[cell..].iter_mut().step_by(row).for_each(|bin| *bin = Complex::ZERO);
            }
        }
        let lead = spectrum.tap_s().map_or(0, |_| calibration.axis.len() / LEAD_PARTS);
        Self { calibration, spectrum, inverses, lead, layouts: Vec::new(), bins: Vec::new() }
    }

    /// Corrects `estimate` if it has the calibration's links and axis, and says whether it has.
    pub fn apply(&mut self, estimate: &mut Estimate) -> bool {
        if !self.fits(estimate) {
            return false;
        }
        let own = Arc::clone(&estimate.layout);
        let (layout, bins, count) =
            (self.corrected(&own), self.spectrum.bins(), own.transmitters.len());
        self.bins.clear();
        estimate.h.chunks(own.axis.len()).for_each(|link| self.spectrum.push(link, &mut self.bins));
        estimate.reshape(&layout, estimate.receivers);
        let (entries, is_taps) = (layout.axis.len(), self.spectrum.tap_s().is_some());
        let links = self.bins.chunks_mut(bins).zip(self.inverses.chunks(bins));
        for (link, (values, inverses)) in links.enumerate() {
            let (variance, doubt) =
                (estimate.variance[link], self.calibration.chains[link].variance);
            let (mut error, mut present) = (0.0, 0);
            for (bin, (value, inverse)) in values.iter_mut().zip(inverses).enumerate() {
                *value *= inverse;
                let share = if is_taps { 1.0 } else { own.profile[link % count * bins + bin] };
                if is_taps || (share.is_finite() && *inverse != Complex::ZERO) {
                    error += share * inverse.norm_sqr() * (variance + doubt * value.norm_sqr());
                    present += 1;
                }
            }
            estimate.variance[link] =
                error * own.axis.len() as f32 / (present.max(1) * entries) as f32;
            self.spectrum.restore(values, self.lead, &mut estimate.h[link * entries..][..entries]);
        }
        true
    }

    fn fits(&self, estimate: &Estimate) -> bool {
        let (Calibration { domain, axis, transmitters, chains, .. }, own) =
            (&self.calibration, &estimate.layout);
        (*domain, transmitters, axis.len(), chains.len())
            == (own.domain, &own.transmitters, own.axis.len(), estimate.variance.len())
            && axis.iter().zip(&own.axis).all(|(a, b)| (a - b).abs() <= 1e-9 * a.abs())
    }

    fn corrected(&mut self, own: &Arc<EstimateLayout>) -> Arc<EstimateLayout> {
        if let Some([_, twin]) = self.layouts.iter().find(|[known, _]| known == own) {
            return Arc::clone(twin);
        }
        let mut twin = EstimateLayout::clone(own);
        twin.name += CALIBRATED_SUFFIX;
        if let Some(tap_s) = self.spectrum.tap_s() {
            twin.axis
                .splice(..0, (1..=self.lead).rev().map(|tap| own.axis[0] - tap as f64 * tap_s));
            let cells = twin.axis.len() * twin.transmitters.len();
            (twin.measured, twin.profile) = (vec![true; cells], vec![1.0; cells]);
        } else {
            self.scale_profile(&mut twin);
        }
        let twin = Arc::new(twin);
        self.layouts.truncate(KEPT_LAYOUTS - 1);
        self.layouts.push([Arc::clone(own), Arc::clone(&twin)]);
        twin
    }

    /// Weak tones gain noise. The profile has no receivers, so it takes their mean.
    fn scale_profile(&self, layout: &mut EstimateLayout) {
        let row = layout.profile.len();
        for (cell, share) in layout.profile.iter_mut().enumerate() {
            let gain: f32 = self.inverses[cell..].iter().step_by(row).map(Complex::norm_sqr).sum();
            *share = if gain > 0.0 { *share * gain } else { f32::INFINITY };
            layout.measured[cell] &= gain > 0.0;
        }
        for shares in layout.profile.chunks_mut(layout.axis.len()) {
            let present = shares.iter().filter(|share| share.is_finite());
            let mean = present.clone().sum::<f32>() / present.count() as f32;
            shares.iter_mut().filter(|share| share.is_finite()).for_each(|share| *share /= mean);
        }
    }
}
