//! The estimator of any OFDM pilot plan.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::comb::Piece;
use super::despread::Despreader;
use super::links::Links;
use super::smoother::{Smoother, Survey};
use super::{Estimate, EstimateLayout, layout, leak, linear};
use crate::Complex;
use crate::dsp::SignalView;
use crate::kernel::{self, Level};
use crate::pilot::PilotPlan;
use crate::units::db_from_power;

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
    /// The matched filter, for comparison. Chips leak into each other under it in multipath; on
    /// tones it is least squares.
    Correlate,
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
    level: Level,
    pieces: Vec<Piece>,
    guard: Vec<(usize, f32)>,
    despreader: Despreader,
    smoother: Smoother,
    layouts: Vec<(Method, Arc<EstimateLayout>)>,
    /// For each receiver.
    noise_power: Vec<f32>,
    surveys: Vec<Survey>,
    teeth: Vec<Complex>,
}

impl Estimator {
    /// Prepares for `plan`.
    pub fn new(plan: Arc<PilotPlan>) -> Self {
        let level = kernel::level();
        let prefix_turns = plan.shape.prefix as f32 / (plan.shape.body * plan.tones_per_bin) as f32;
        Self {
            level,
            pieces: Piece::all(&plan),
            guard: leak::guard(&plan),
            despreader: Despreader::new(level, &plan),
            smoother: Smoother::new(level, prefix_turns),
            layouts: Vec::new(),
            noise_power: Vec::new(),
            surveys: Vec::new(),
            teeth: Vec::new(),
            plan,
        }
    }

    /// The plan that it was made for.
    pub fn plan(&self) -> &Arc<PilotPlan> {
        &self.plan
    }

    /// Separates the transmitters of a received field by least squares. [`finish`](Self::finish)
    /// then gives the estimate, by as many methods as are wanted.
    ///
    /// # Panics
    /// If the samples are shorter than the field, the advance is longer than the prefix, or there
    /// is not one noise power for each receiver.
    pub fn measure(&mut self, reception: Reception<'_>) -> Tracking {
        self.despreader.despread(&self.plan, reception);
        self.reset_noise();
        let levels = &self.despreader.levels;
        let power: f64 = levels.iter().map(|levels| f64::from(levels.power)).sum();
        let noise: f64 = levels.iter().map(|levels| f64::from(levels.noise)).sum();
        let symbol_s = self.plan.shape.samples() as f64 / self.plan.sample_rate_hz();
        Tracking {
            cfo_hz: self.despreader.tracker.rate / (TAU * symbol_s),
            snr_db: db_from_power((power / noise - 1.0).max(1e-3)),
        }
    }

    /// The noise power in a sample of each receiver, as of the last [`finish`](Self::finish).
    pub fn noise_power(&self) -> &[f32] {
        &self.noise_power
    }

    /// Writes the estimate of the field last measured.
    pub fn finish(&mut self, method: Method, estimate: &mut Estimate) {
        self.reset_noise();
        estimate.reshape(&self.layout(method), self.noise_power.len());
        estimate.variance.fill(0.0);
        if self.pieces.iter().map(|piece| piece.positions.len()).sum::<usize>()
            < estimate.layout.profile.len()
        {
            estimate.h.fill(Complex::ZERO);
        }
        let mut links = Links {
            level: self.level,
            pieces: &self.pieces,
            guard: &self.guard,
            field: &self.despreader,
            gathered: (self.plan.symbols * self.plan.shape.body) as f32,
            smoother: &mut self.smoother,
            noise_power: &mut self.noise_power,
            teeth: &mut self.teeth,
        };
        match method {
            Method::Auto => links.smooth(&mut self.surveys, estimate),
            Method::LeastSquares | Method::Correlate => links.least_squares(estimate),
            Method::Linear => links.interpolate(estimate),
        }
        self.add_tracking_error(estimate);
    }

    fn reset_noise(&mut self) {
        self.noise_power.clear();
        self.noise_power.extend(self.despreader.levels.iter().map(|levels| levels.noise));
    }

    fn layout(&mut self, method: Method) -> Arc<EstimateLayout> {
        if let Some((_, layout)) = self.layouts.iter().find(|(known, _)| *known == method) {
            return Arc::clone(layout);
        }
        let layout =
            Arc::new(layout::layout(&self.plan, &self.pieces, |piece, variances| match method {
                Method::Auto => self.smoother.predict(&piece.bases, variances),
                Method::LeastSquares | Method::Correlate => {
                    layout::predict_least_squares(&self.plan, piece, variances)
                }
                Method::Linear => linear::predict(piece.comb(), variances),
            }));
        self.layouts.push((method, Arc::clone(&layout)));
        layout
    }

    /// An error in the symbols' phases mixes each transmitter into the others. It is as smooth
    /// as the channel, so no smoothing takes it out.
    fn add_tracking_error(&self, estimate: &mut Estimate) {
        let plan = &self.plan;
        let mixing = (self.despreader.tracker.phase_variance / plan.symbols.pow(2) as f64) as f32;
        let variances = estimate.variance.chunks_exact_mut(plan.sequences.len());
        for (variances, levels) in variances.zip(&self.despreader.levels) {
            for piece in &self.pieces {
                let teeth = piece.bases.measured as f32 / piece.share;
                variances[piece.tx] +=
                    piece.share * mixing * levels.power * piece.noise_gain / teeth;
            }
        }
    }
}
