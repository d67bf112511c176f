//! A plan cut into pieces: one transmitter's measured tones in one stretch of the band.

use std::ops::Range;
use std::sync::Arc;

use super::basis::Bases;
use super::leak;
use crate::Complex;
use crate::kernel::Level;
use crate::kernel::basis::TILE;
use crate::kernel::samples::{multiply, multiply_spaced};
use crate::pilot::PilotPlan;

/// Wider bands are smoothed in parts, since the cost grows with the square of the width. For
/// Wi-Fi the parts are the 80 MHz segments, which a radio may also give phases of their own.
const WIDEST_PART_TONES: i32 = 1024;
/// A wider hole, such as a punctured channel, parts the band too.
const WIDEST_HOLE_TONES: i32 = 32;

/// Evenly spaced teeth, most of which are measured, in a stretch of tones that are all wanted.
/// Tones are counted from the first tooth.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Comb {
    /// Tones from one tooth to the next.
    pub step: usize,
    /// Whether each tooth is measured.
    pub measured: Vec<bool>,
    /// The runs of wanted tones.
    pub wanted: Vec<Range<i32>>,
    /// Each tooth's share of what leaks between symbols; empty if the plan has no such leak.
    pub leak: Vec<f32>,
}

impl Comb {
    /// The tones of the measured teeth.
    pub fn measured_tones(&self) -> impl Iterator<Item = i32> + '_ {
        let teeth = self.measured.iter().enumerate().filter(|(_, measured)| **measured);
        teeth.map(|(tooth, _)| (tooth * self.step) as i32)
    }

    /// The wanted tones.
    pub fn wanted_tones(&self) -> impl Iterator<Item = i32> + '_ {
        self.wanted.iter().flat_map(Range::clone)
    }

    /// From the first wanted tone to the last.
    pub fn span(&self) -> Range<i32> {
        self.wanted[0].start..self.wanted[self.wanted.len() - 1].end
    }

    /// The teeth, padded for the kernels.
    pub fn padded_teeth(&self) -> usize {
        self.measured.len().next_multiple_of(TILE)
    }
}

/// One transmitter in one part of the band.
pub(super) struct Piece {
    /// The transmitter's place in the plan.
    pub tx: usize,
    /// The part's positions in the plan's tones.
    pub positions: Range<usize>,
    /// Its share of the tones on which the transmitter has an estimate.
    pub share: f32,
    /// Its teeth, and the bases that smooth them.
    pub bases: Arc<Bases>,
    /// The mean of `1 / |value|²` over the measured teeth.
    pub noise_gain: f32,
    /// For each tooth, what turns a received bin into the channel; zero where it is not measured.
    wipe: Vec<Complex>,
    first_bin: usize,
    bin_step: usize,
}

impl Piece {
    /// The pieces of a plan. Those of one comb come together, so that its bases stay in the cache.
    /// A transmitter has none in a part where it measures nothing.
    pub fn all(plan: &PilotPlan) -> Vec<Self> {
        let parts = parts(&plan.tones);
        let of_transmitter = |tx: usize| {
            let mut pieces: Vec<Self> =
                parts.iter().filter_map(|part| Self::new(plan, tx, part.clone())).collect();
            let tones: usize = pieces.iter().map(|piece| piece.positions.len()).sum();
            pieces
                .iter_mut()
                .for_each(|piece| piece.share = piece.positions.len() as f32 / tones as f32);
            pieces
        };
        let mut pieces: Vec<Self> = (0..plan.sequences.len()).flat_map(of_transmitter).collect();
        pieces.sort_by_key(|piece| piece.first_bin);
        pieces
    }

    fn new(plan: &PilotPlan, tx: usize, positions: Range<usize>) -> Option<Self> {
        let measured: Vec<usize> = positions.clone().filter(|&p| plan.is_measured(tx, p)).collect();
        let first_tone = plan.tones[*measured.first()?];
        let offset = |position: usize| (plan.tones[position] - first_tone) as usize;
        let step = measured.iter().map(|&p| offset(p)).fold(0, gcd).max(plan.tones_per_bin);

        let mut wipe = vec![Complex::ZERO; offset(*measured.last()?) / step + 1];
        for &position in &measured {
            wipe[offset(position) / step] = plan.sequences[tx].values[position].inv();
        }
        let mut wanted: Vec<Range<i32>> = Vec::new();
        for tone in plan.tones[positions.clone()].iter().map(|tone| tone - first_tone) {
            match wanted.last_mut() {
                Some(run) if run.end == tone => run.end += 1,
                _ => wanted.push(tone..tone + 1),
            }
        }
        let (first_bin, bin_step) = (plan.bin(measured[0])?, step / plan.tones_per_bin);
        let bins = (0..wipe.len()).map(|tooth| (first_bin + tooth * bin_step) % plan.shape.body);
        let comb = Comb {
            step,
            measured: wipe.iter().map(|&factor| factor != Complex::ZERO).collect(),
            wanted,
            leak: leak::shares(plan, bins),
        };
        let noise_gain = wipe.iter().map(Complex::norm_sqr).sum::<f32>() / measured.len() as f32;
        let bases = Bases::shared(comb);
        Some(Self { tx, positions, share: 1.0, bases, noise_gain, wipe, first_bin, bin_step })
    }

    /// Its teeth.
    pub fn comb(&self) -> &Comb {
        self.bases.comb()
    }

    /// Writes the least-squares estimate of each tooth, padded, from the despread `bins`.
    pub fn read_teeth(&self, level: Level, bins: &[Complex], teeth: &mut Vec<Complex>) {
        teeth.resize(self.comb().padded_teeth(), Complex::ZERO);
        let (teeth, padding) = teeth.split_at_mut(self.wipe.len());
        padding.fill(Complex::ZERO);
        self.read_teeth_from(level, bins, 0, teeth);
    }

    /// Writes the least-squares estimate of the wanted tones: zero where none is measured.
    pub fn read_tones(
        &self,
        level: Level,
        bins: &[Complex],
        teeth: &mut Vec<Complex>,
        h: &mut [Complex],
    ) {
        let comb = self.comb();
        if comb.step == 1 && comb.span() == (0..self.wipe.len() as i32) {
            let mut rest = h;
            for run in &comb.wanted {
                let tones;
                (tones, rest) = rest.split_at_mut(run.len());
                self.read_teeth_from(level, bins, run.start as usize, tones);
            }
            return;
        }
        self.read_teeth(level, bins, teeth);
        h.fill(Complex::ZERO);
        let mut rest = h;
        for run in &comb.wanted {
            let tones;
            (tones, rest) = rest.split_at_mut(run.len());
            let first_tooth = (run.start.max(0) as usize).div_ceil(comb.step);
            let skipped = (first_tooth * comb.step) as i32 - run.start;
            let on_teeth = tones.iter_mut().skip(skipped as usize).step_by(comb.step);
            for (tone, &tooth) in on_teeth.zip(teeth.iter().skip(first_tooth)) {
                *tone = tooth;
            }
        }
    }

    fn read_teeth_from(
        &self,
        level: Level,
        bins: &[Complex],
        first_tooth: usize,
        teeth: &mut [Complex],
    ) {
        // Negative tones lie at the end of the transform, so the teeth wrap once.
        let first_bin = (self.first_bin + first_tooth * self.bin_step) % bins.len();
        let before_wrap = (bins.len() - first_bin).div_ceil(self.bin_step).min(teeth.len());
        let wrapped_bin = (first_bin + before_wrap * self.bin_step) % bins.len();
        let wipe = self.wipe[first_tooth..][..teeth.len()].split_at(before_wrap);
        let teeth = teeth.split_at_mut(before_wrap);
        for (bin, wipe, teeth) in [(first_bin, wipe.0, teeth.0), (wrapped_bin, wipe.1, teeth.1)] {
            if self.bin_step == 1 {
                multiply(level, &bins[bin..][..wipe.len()], wipe, teeth);
            } else {
                multiply_spaced(level, &bins[bin..], self.bin_step, wipe, teeth);
            }
        }
    }
}

/// The ranges of positions that are smoothed each by itself.
fn parts(tones: &[i32]) -> Vec<Range<usize>> {
    let is_wide = tones.last().zip(tones.first()).is_some_and(|(a, b)| a - b >= WIDEST_PART_TONES);
    let segment = |tone: i32| if is_wide { tone.div_euclid(WIDEST_PART_TONES) } else { 0 };
    let together = |&a: &i32, &b: &i32| b - a <= WIDEST_HOLE_TONES && segment(a) == segment(b);
    let mut end = 0;
    tones
        .chunk_by(together)
        .map(|part| {
            end += part.len();
            end - part.len()..end
        })
        .collect()
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}
