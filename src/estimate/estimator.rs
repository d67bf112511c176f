//! The estimator of any OFDM pilot plan.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::comb::Piece;
use super::despread::Despreader;
use super::fit::Noise;
use super::smoother::{Smoother, Survey};
use super::window::Window;
use super::{Estimate, EstimateLayout, layout, leak, linear};
use crate::Complex;
use crate::dsp::SignalView;
use crate::kernel::{self, Level};
use crate::pilot::PilotPlan;
use crate::units::db_from_power;

/// The synchroniser's noise power counts as this many values of noise beside the residuals.
const SYNCHRONISER_WEIGHT: f32 = 50.0;
/// Least squares alone surveys links of about this many teeth in all, to find any error floor.
const PROBED_TEETH: usize = 1024;
/// A residual shows a floor from this many standard errors over the noise.
const SIGNIFICANT: f32 = 3.0;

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
    /// `[piece, rx]`.
    surveys: Vec<Survey>,
    teeth: Vec<Vec<Complex>>,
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
            teeth: vec![Vec::new()],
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
        match method {
            Method::Auto => self.smooth(estimate),
            Method::LeastSquares | Method::Correlate => self.least_squares(estimate),
            Method::Linear => self.interpolate(estimate),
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

    /// Each piece with each receiver. Those of one piece come together, while its bases are in
    /// the cache.
    fn links(&self) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
        let receivers = self.noise_power.len();
        (0..self.pieces.len()).flat_map(move |piece| (0..receivers).map(move |rx| (piece, rx)))
    }

    /// The variance of a tooth for noise of power 1 in a sample.
    fn noise_gain(&self, piece: usize) -> f32 {
        self.pieces[piece].noise_gain / (self.plan.symbols * self.plan.shape.body) as f32
    }

    fn noise(&self, piece: usize, rx: usize) -> Noise {
        let Piece { tx, noise_gain, .. } = self.pieces[piece];
        let white = self.noise_power[rx] * self.noise_gain(piece);
        let (bins, power) = (self.despreader.bins(rx, tx), self.despreader.levels[rx].power);
        Noise {
            white,
            leak: noise_gain * leak::measure(&self.guard, bins, white / noise_gain, power),
        }
    }

    fn read_teeth(&mut self, piece: usize, rx: usize, slot: usize) {
        let piece = &self.pieces[piece];
        piece.read_teeth(self.level, self.despreader.bins(rx, piece.tx), &mut self.teeth[slot]);
    }

    /// Surveys a link, whose teeth are left in `slot`. The leak, which is known, is taken out of
    /// the residual.
    fn survey(&mut self, piece: usize, rx: usize, slot: usize) -> Survey {
        self.read_teeth(piece, rx, slot);
        let (noise, bases) = (self.noise(piece, rx), &self.pieces[piece].bases);
        let survey = self.smoother.survey(bases, &self.teeth[slot], noise);
        let (mean, leak) = (noise.mean(bases), noise.mean(bases) - noise.white);
        let residual = (survey.residual - leak * survey.spare_teeth)
            .max(survey.residual * (noise.white / mean));
        Survey { residual, ..survey }
    }

    fn smooth(&mut self, estimate: &mut Estimate) {
        self.teeth.resize(self.teeth.len().max(self.links().count()), Vec::new());
        self.surveys.clear();
        for (slot, (piece, rx)) in self.links().enumerate() {
            let survey = self.survey(piece, rx, slot);
            self.surveys.push(survey);
        }
        self.pool_noise();
        let usual_turns = self.usual_window_turns();
        for (slot, (piece, rx)) in self.links().enumerate() {
            let (mut noise, survey) = (self.noise(piece, rx), self.surveys[slot]);
            noise.white += floor(survey.residual, survey.spare_teeth, noise.white);
            let piece = &self.pieces[piece];
            let bin = |turns: f32| (turns * piece.bases.bins_per_turn()).round() as i32;
            let usual = usual_turns.map_or_else(
                || self.smoother.nominal_window(&piece.bases),
                |[first, last]| Window { first: bin(first), last: bin(last) },
            );
            write_piece(estimate, piece, rx, |h| {
                self.smoother.smooth(&piece.bases, &self.teeth[slot], noise, (survey, usual), h)
            });
        }
    }

    /// Corrects each receiver's noise power by the residuals of its links.
    fn pool_noise(&mut self) {
        let receivers = self.noise_power.len();
        for rx in 0..receivers {
            let (mut energy, mut count) =
                (SYNCHRONISER_WEIGHT * self.noise_power[rx], SYNCHRONISER_WEIGHT);
            for (piece, survey) in self.surveys.iter().skip(rx).step_by(receivers).enumerate() {
                energy += survey.residual / self.noise_gain(piece);
                count += survey.spare_teeth.max(0.0);
            }
            self.noise_power[rx] = energy / count;
        }
    }

    /// The mean edges of the windows that were found, in turns of phase from tone to tone.
    fn usual_window_turns(&self) -> Option<[f32; 2]> {
        let (mut first, mut last, mut count) = (0.0, 0.0, 0.0);
        for ((piece, _), survey) in self.links().zip(&self.surveys) {
            let Some(window) = survey.window else { continue };
            let bins_per_turn = self.pieces[piece].bases.bins_per_turn();
            first += window.first as f32 / bins_per_turn;
            last += window.last as f32 / bins_per_turn;
            count += 1.0;
        }
        (count > 0.0).then(|| [first / count, last / count])
    }

    fn least_squares(&mut self, estimate: &mut Estimate) {
        self.probe_floor();
        for (piece, rx) in self.links() {
            let (noise, piece) = (self.noise(piece, rx), &self.pieces[piece]);
            write_piece(estimate, piece, rx, |h| {
                piece.read_tones(
                    self.level,
                    self.despreader.bins(rx, piece.tx),
                    &mut self.teeth[0],
                    h,
                );
                noise.mean(&piece.bases)
            });
        }
    }

    /// Surveys a few links. What they show beyond the noise is distortion, which each receiver
    /// gets in proportion to its power.
    fn probe_floor(&mut self) {
        let Some(first) = self.pieces.first() else { return };
        let probes = (PROBED_TEETH / first.bases.measured).clamp(1, self.links().count().max(1));
        let (mut residual, mut noise, mut power, mut count) = (0.0, 0.0, 0.0, 0.0);
        // An odd stride visits every receiver.
        for (piece, rx) in self.links().step_by((self.links().count() / probes) | 1) {
            let survey = self.survey(piece, rx, 0);
            let (levels, spare) = (self.despreader.levels[rx], survey.spare_teeth.max(0.0));
            residual += survey.residual / self.noise_gain(piece);
            (noise, power, count) =
                (noise + spare * levels.noise, power + spare * levels.power, count + spare);
        }
        if power > 0.0 {
            let share = floor(residual, count, noise / count) * count / power;
            for (noise, levels) in self.noise_power.iter_mut().zip(&self.despreader.levels) {
                *noise += share * levels.power;
            }
        }
    }

    fn interpolate(&mut self, estimate: &mut Estimate) {
        for (piece, rx) in self.links() {
            self.read_teeth(piece, rx, 0);
            let (noise, piece) = (self.noise(piece, rx), &self.pieces[piece]);
            write_piece(estimate, piece, rx, |h| {
                linear::interpolate(piece.comb(), &self.teeth[0], noise.mean(&piece.bases), h)
            });
        }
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

/// By how much a residual of `count` values of noise lies over `noise`, if significantly.
fn floor(residual: f32, count: f32, noise: f32) -> f32 {
    let is_significant = count > 4.0 && residual > noise * (count + SIGNIFICANT * count.sqrt());
    if is_significant { residual / count - noise } else { 0.0 }
}

/// Lets `fill` write one piece of a link, and adds the variance that it returns to the link's.
fn write_piece(
    estimate: &mut Estimate,
    piece: &Piece,
    rx: usize,
    fill: impl FnOnce(&mut [Complex]) -> f32,
) {
    let (link, tones) = (rx * estimate.transmitters() + piece.tx, estimate.layout.axis.len());
    estimate.variance[link] +=
        piece.share * fill(&mut estimate.h[link * tones..][piece.positions.clone()]);
}
