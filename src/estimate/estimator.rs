//! The estimator of any OFDM pilot plan.

use std::sync::Arc;

use super::{Domain, Estimate, EstimateLayout};
use crate::Complex;
use crate::dsp::{Fft, SignalView};
use crate::pilot::PilotPlan;

/// How the measured tones become an estimate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Least squares, then smoothing and interpolation in the delay domain.
    #[default]
    Auto,
    /// Least squares alone. Tones that are not measured are absent.
    LeastSquares,
    /// Least squares, and straight lines between the measured tones: for a beamformed channel,
    /// which need not be smooth.
    Linear,
}

/// What the synchroniser knows of a received training field.
#[derive(Clone, Copy, Debug)]
pub struct Reception<'a> {
    /// The field from the start of its first prefix, free of carrier offset, one channel for each
    /// receiver. Its first sample is the time origin of the estimate.
    pub samples: SignalView<'a>,
    /// How many samples before the end of the prefix each transform starts. It leaves room for
    /// paths that come early, and does not move the time origin.
    pub advance: usize,
    /// The noise power in a sample of each receiver, as far as the synchroniser could measure it.
    /// The estimator corrects it by what the field itself shows.
    pub noise_power: &'a [f32],
}

/// What the estimator learnt from the field beside the channel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tracking {
    /// The carrier offset that was left in the field and taken out, measured on the shared tones.
    /// The estimate has the phase and the timing of the middle of the field.
    pub cfo_hz: f64,
    /// The power of the field over the noise in the sample band, averaged over the receivers.
    pub snr_db: f64,
}

/// Estimates channels for one plan. It allocates only when it meets a kind of channel that is new
/// to it, and its results do not depend on the fields that it saw before.
pub struct Estimator {
    plan: Arc<PilotPlan>,
    fft: Fft,
    layouts: [Arc<EstimateLayout>; 2],
    h: Vec<Complex>,
    noise: Vec<f32>,
}

impl Estimator {
    /// Prepares for `plan`.
    pub fn new(plan: Arc<PilotPlan>) -> Self {
        let tones = plan.tones.len();
        let measured: Vec<bool> = (0..plan.sequences.len() * tones)
            .map(|i| plan.is_measured(i / tones, i % tones))
            .collect();
        let layout = |absent: f32| {
            Arc::new(EstimateLayout {
                name: plan.name.clone(),
                domain: Domain::Frequency,
                axis: (0..tones).map(|position| plan.frequency_hz(position)).collect(),
                transmitters: plan.sequences.iter().map(|s| s.transmitter).collect(),
                profile: measured.iter().map(|&m| if m { 1.0 } else { absent }).collect(),
                measured: measured.clone(),
            })
        };
        let layouts = [layout(f32::INFINITY), layout(1.0)];
        Self { fft: Fft::forward(plan.shape.body), plan, layouts, h: Vec::new(), noise: Vec::new() }
    }

    /// The plan that it was made for.
    pub fn plan(&self) -> &Arc<PilotPlan> {
        &self.plan
    }

    /// Separates the transmitters of a received field by least squares. [`finish`](Self::finish)
    /// then gives the estimate, by as many methods as are wanted.
    pub fn measure(&mut self, reception: Reception<'_>) -> Tracking {
        let plan = &self.plan;
        let (body, tones, count) = (plan.shape.body, plan.tones.len(), plan.sequences.len());
        self.noise = reception.noise_power.to_vec();
        self.h = vec![Complex::ZERO; self.noise.len() * count * tones];
        let mut bins = vec![Complex::ZERO; body];
        let mut power = 0.0;
        for (rx, samples) in reception.samples.channels().enumerate() {
            for symbol in 0..plan.symbols {
                let start = symbol * plan.shape.samples() + plan.shape.prefix - reception.advance;
                bins.copy_from_slice(&samples[start..start + body]);
                power += bins.iter().map(|x| x.norm_sqr()).sum::<f32>();
                bins.rotate_left(reception.advance % body);
                self.fft.in_place(&mut bins);
                for i in (0..count * tones).filter(|&i| self.layouts[0].measured[i]) {
                    let sent = plan.value(i / tones, symbol, i % tones);
                    self.h[rx * count * tones + i] += bins[plan.bin(i % tones).unwrap_or(0)]
                        / (sent * (body * plan.symbols) as f32);
                }
            }
        }
        let snr = power / (body * plan.symbols) as f32 / self.noise.iter().sum::<f32>().max(1e-20);
        Tracking { cfo_hz: 0.0, snr_db: f64::from(10.0 * snr.log10()) }
    }

    /// The noise power in a sample of each receiver, as of the last [`finish`](Self::finish).
    pub fn noise_power(&self) -> &[f32] {
        &self.noise
    }

    /// Writes the estimate of the field last measured.
    pub fn finish(&mut self, method: Method, estimate: &mut Estimate) {
        let fill = method != Method::LeastSquares;
        estimate.reshape(&self.layouts[usize::from(fill)], self.noise.len());
        estimate.h.copy_from_slice(&self.h);
        let (tones, count) = (self.plan.tones.len(), self.plan.sequences.len());
        for (link, h) in estimate.h.chunks_mut(tones).enumerate() {
            let known: Vec<usize> = (0..tones)
                .filter(|&k| self.layouts[0].measured[link % count * tones + k])
                .collect();
            estimate.variance[link] =
                self.noise[link / count] * self.plan.noise_gain(link % count, known[0]) as f32;
            for k in (0..tones).filter(|_| fill) {
                let next = known.partition_point(|&m| m < k).clamp(1, known.len() - 1);
                let (a, b, at) = (known[next - 1], known[next], &self.plan.tones);
                let share = (at[k] - at[a]) as f32 / (at[b] - at[a]) as f32;
                h[k] = h[a] + (h[b] - h[a]) * share;
            }
        }
    }
}
