//! From a despread field to each link's tones and variance, by each method.

use super::comb::Piece;
use super::despread::Despreader;
use super::fit::Noise;
use super::smoother::{Smoother, Survey, floor};
use super::window::Window;
use super::{Estimate, leak, linear};
use crate::Complex;
use crate::kernel::Level;

/// The synchroniser's noise power counts as this many values of noise beside the residuals.
const SYNCHRONISER_WEIGHT: f32 = 50.0;
/// About this many links, and this many for each receiver, give the noise and the usual window.
const SAMPLED_LINKS: usize = 24;
const SAMPLED_PIECES: usize = 4;
/// Least squares alone surveys links of about this many teeth in all, to find any error floor.
const PROBED_TEETH: usize = 1024;

/// The links of one received field.
pub(super) struct Links<'a> {
    pub level: Level,
    pub pieces: &'a [Piece],
    pub guard: &'a [(usize, f32)],
    pub field: &'a Despreader,
    /// The samples that go into one despread bin.
    pub gathered: f32,
    pub smoother: &'a mut Smoother,
    /// For each receiver: at first the synchroniser's.
    pub noise_power: &'a mut [f32],
    pub teeth: &'a mut Vec<Complex>,
}

impl<'a> Links<'a> {
    /// Every `stride`-th piece with each receiver.
    fn each(&self, stride: usize) -> impl Iterator<Item = (&'a Piece, usize)> + use<'a> {
        let receivers = self.noise_power.len();
        self.pieces
            .iter()
            .step_by(stride)
            .flat_map(move |piece| (0..receivers).map(move |rx| (piece, rx)))
    }

    /// The variance of a tooth for noise of power 1 in a sample.
    fn noise_gain(&self, piece: &Piece) -> f32 {
        piece.noise_gain / self.gathered
    }

    fn noise(&self, piece: &Piece, rx: usize) -> Noise {
        let (bins, power) = (self.field.bins(rx, piece.tx), self.field.levels[rx].power);
        let leak = leak::measure(self.guard, bins, self.noise_power[rx] / self.gathered, power);
        Noise {
            white: self.noise_power[rx] * self.noise_gain(piece),
            leak: piece.noise_gain * leak,
        }
    }

    /// Reads a link into `teeth`, and returns its noise.
    fn read(&mut self, piece: &Piece, rx: usize) -> Noise {
        piece.read_teeth(self.level, self.field.bins(rx, piece.tx), self.teeth);
        self.noise(piece, rx)
    }

    fn survey(&mut self, piece: &Piece, rx: usize) -> Survey {
        let noise = self.read(piece, rx);
        self.smoother.survey(&piece.bases, self.teeth, noise, None)
    }

    /// Surveys a sample of the links, and then smooths all of them with what that showed.
    pub fn smooth(&mut self, surveys: &mut Vec<Survey>, estimate: &mut Estimate) {
        let receivers = self.noise_power.len().max(1);
        // An odd stride visits every cover.
        let stride = (self.pieces.len() / SAMPLED_PIECES.max(SAMPLED_LINKS / receivers))
            .saturating_sub(1)
            | 1;
        surveys.clear();
        for (piece, rx) in self.each(stride) {
            surveys.push(self.survey(piece, rx));
        }
        self.pool_noise(stride, surveys);
        let usual_turns = self.usual_window_turns(stride, surveys);
        for (index, piece) in self.pieces.iter().enumerate() {
            let bin = |turns: f32| (turns * piece.bases.bins_per_turn()).round() as i32;
            let usual = usual_turns.map_or_else(
                || self.smoother.nominal_window(&piece.bases),
                |[first, last]| Window { first: bin(first), last: bin(last) },
            );
            for rx in 0..self.noise_power.len() {
                let known = (index % stride == 0).then(|| surveys[index / stride * receivers + rx]);
                let noise = self.read(piece, rx);
                write_piece(estimate, piece, rx, |h| {
                    self.smoother.smooth(&piece.bases, self.teeth, noise, (known, usual), h)
                });
            }
        }
    }

    /// Corrects each receiver's noise power by the residuals of its links.
    fn pool_noise(&mut self, stride: usize, surveys: &[Survey]) {
        for rx in 0..self.noise_power.len() {
            let (mut energy, mut count) =
                (SYNCHRONISER_WEIGHT * self.noise_power[rx], SYNCHRONISER_WEIGHT);
            for ((piece, _), survey) in
                self.each(stride).zip(surveys).filter(|(link, _)| link.1 == rx)
            {
                energy += survey.residual / self.noise_gain(piece);
                count += survey.spare_teeth.max(0.0);
            }
            self.noise_power[rx] = energy / count;
        }
    }

    /// The mean edges of the windows that were found, in turns of phase from tone to tone.
    fn usual_window_turns(&self, stride: usize, surveys: &[Survey]) -> Option<[f32; 2]> {
        let (mut first, mut last, mut count) = (0.0, 0.0, 0.0);
        for ((piece, _), survey) in self.each(stride).zip(surveys) {
            let Some(window) = survey.window else { continue };
            first += window.first as f32 / piece.bases.bins_per_turn();
            last += window.last as f32 / piece.bases.bins_per_turn();
            count += 1.0;
        }
        (count > 0.0).then(|| [first / count, last / count])
    }

    pub fn least_squares(&mut self, estimate: &mut Estimate) {
        self.probe_floor();
        for (piece, rx) in self.each(1) {
            let variance = self.noise(piece, rx).mean(&piece.bases);
            write_piece(estimate, piece, rx, |h| {
                piece.read_tones(self.level, self.field.bins(rx, piece.tx), self.teeth, h);
                variance
            });
        }
    }

    /// Surveys a few links. What they show beyond the noise is distortion, which each receiver
    /// gets in proportion to its power.
    fn probe_floor(&mut self) {
        let Some(first) = self.pieces.first() else { return };
        let links = self.pieces.len() * self.noise_power.len();
        let probes = (PROBED_TEETH / first.bases.measured).clamp(1, links.max(1));
        let (mut residual, mut noise, mut power, mut count) = (0.0, 0.0, 0.0, 0.0);
        for (piece, rx) in self.each(1).step_by((links / probes) | 1) {
            let survey = self.survey(piece, rx);
            let (levels, spare) = (self.field.levels[rx], survey.spare_teeth.max(0.0));
            residual += survey.residual / self.noise_gain(piece);
            noise += spare * levels.noise;
            power += spare * levels.power;
            count += spare;
        }
        if power > 0.0 {
            let share = floor(residual, count, noise / count) * count / power;
            for (noise, levels) in self.noise_power.iter_mut().zip(&self.field.levels) {
                *noise += share * levels.power;
            }
        }
    }

    pub fn interpolate(&mut self, estimate: &mut Estimate) {
        for (piece, rx) in self.each(1) {
            let noise = self.read(piece, rx).mean(&piece.bases);
            write_piece(estimate, piece, rx, |h| {
                linear::interpolate(piece.comb(), self.teeth, noise, h)
            });
        }
    }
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
