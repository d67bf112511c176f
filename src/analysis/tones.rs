//! Any estimate as tones, so that one analysis serves both domains.

use std::borrow::Cow;
use std::sync::Arc;

use super::median_step;
use crate::Complex;
use crate::dsp::Fft;
use crate::estimate::{Domain, Estimate, EstimateLayout};

/// The entries in which transmitter `tx` is measured or interpolated.
pub fn present_entries(layout: &EstimateLayout, tx: usize) -> Vec<usize> {
    let shares = &layout.profile[tx * layout.axis.len()..][..layout.axis.len()];
    (0..shares.len()).filter(|&entry| shares[entry].is_finite()).collect()
}

/// Turns taps into their frequency response, and leaves tones as they are.
pub struct ToneTransform {
    layout: Arc<EstimateLayout>,
    fft: Option<Fft>,
}

impl ToneTransform {
    /// For estimates of `layout`.
    pub fn new(layout: &Arc<EstimateLayout>) -> Self {
        if layout.domain == Domain::Frequency {
            return Self { layout: Arc::clone(layout), fft: None };
        }
        let size = (2 * layout.axis.len()).next_power_of_two().max(64);
        let spacing_hz = 1.0 / (size as f64 * median_step(&layout.axis).unwrap_or(1.0));
        let cells = layout.transmitters.len() * size;
        let tones = EstimateLayout {
            name: layout.name.clone(),
            domain: Domain::Frequency,
            axis: (0..size).map(|tone| (tone as f64 - (size / 2) as f64) * spacing_hz).collect(),
            transmitters: layout.transmitters.clone(),
            measured: vec![true; cells],
            profile: vec![1.0; cells],
        };
        Self { layout: Arc::new(tones), fft: Some(Fft::forward(size)) }
    }

    /// The layout of what [`apply`](Self::apply) gives.
    pub fn layout(&self) -> &Arc<EstimateLayout> {
        &self.layout
    }

    /// The tones of `estimate`, with the first tap as their time origin.
    pub fn apply<'a>(&mut self, estimate: &'a Estimate) -> Cow<'a, Estimate> {
        let Some(fft) = &mut self.fft else { return Cow::Borrowed(estimate) };
        let (size, taps) = (fft.size(), estimate.layout.axis.len());
        let mut h = vec![Complex::ZERO; estimate.variance.len() * size];
        for (tones, link) in h.chunks_mut(size).zip(estimate.h.chunks(taps)) {
            tones[..taps].copy_from_slice(link);
            fft.in_place(tones);
            tones.rotate_right(size / 2);
        }
        let variance = estimate.variance.iter().map(|variance| variance * taps as f32).collect();
        let (layout, receivers) = (Arc::clone(&self.layout), estimate.receivers);
        Cow::Owned(Estimate { layout, receivers, h, variance })
    }
}
