//! How well the stream matches the preamble, at each cell: half a chip of the header.

use num_complex::Complex64;

use super::format::{self, HEADER_SHAPE, PREAMBLE_END, PREAMBLE_SIGNS};
use crate::Complex;
use crate::kernel::{self, chips::weigh};
use crate::phy::Window;
use crate::pilot::pm::Ocr;

/// The cells that are scored at once. Blocks lie on a fixed grid, so no score depends on the window.
pub(super) const BLOCK_CELLS: usize = 2048;

/// The stream cut into cells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cells {
    /// The stream's samples in a chip of the header, 1 or more.
    pub chip_samples: f64,
}

impl Cells {
    /// The cells in a chip: 2, or 1 if there are not the samples for more.
    pub fn per_chip(self) -> usize {
        if self.chip_samples >= 2.0 { 2 } else { 1 }
    }

    /// The first sample of a cell.
    pub fn start(self, cell: i64) -> i64 {
        (cell as f64 * (self.chip_samples / self.per_chip() as f64)).floor() as i64
    }

    /// Fills `chips` with the mean over a chip from each `step`-th cell from `first` on, less a
    /// constant. Beyond the window its outermost samples are held, since zeros would be a step.
    pub fn read(
        self,
        window: Window<'_>,
        rx: usize,
        first: i64,
        step: usize,
        chips: &mut [Complex],
    ) {
        let samples = window.samples.channel(rx);
        let inside = |cell| {
            (self.start(cell) - window.first_sample as i64).clamp(0, samples.len() as i64 - 1)
                as usize
        };
        let constant = samples[inside(first)];
        let mean = |run: &[Complex]| {
            run.iter().map(|sample| sample - constant).sum::<Complex>() / run.len() as f32
        };
        // Cells of whole samples, away from the window's ends, need no rounding.
        let (width, end) = (
            self.chip_samples / self.per_chip() as f64,
            first + (chips.len() * step + self.per_chip()) as i64,
        );
        let (held, wanted) = (inside(end) - inside(first), self.start(end) - self.start(first));
        if width.fract() == 0.0 && held as i64 == wanted {
            let runs = samples[inside(first)..].windows(self.chip_samples as usize);
            let runs = runs.step_by(step * width as usize);
            return chips.iter_mut().zip(runs).for_each(|(chip, run)| *chip = mean(run));
        }
        for (chip, cell) in chips.iter_mut().zip((first..).step_by(step)) {
            let (start, end) = (inside(cell), inside(cell + self.per_chip() as i64));
            *chip = mean(&samples[start..end.max(start + 1)]);
        }
    }
}

/// Scores blocks of cells.
pub(super) struct Matcher {
    cells: Cells,
    sequence: Vec<f32>,
    chips: Vec<Complex>,
    /// The correlations with one block of the preamble, and with all of it.
    partial: Vec<Complex>,
    whole: Vec<Complex>,
    /// The sums of the chips before each, and of their powers, at its phase.
    totals: Vec<(Complex64, f64)>,
}

impl Matcher {
    pub fn new(cells: Cells) -> Self {
        let length = BLOCK_CELLS + PREAMBLE_END * cells.per_chip();
        Self {
            cells,
            sequence: format::estimation_bits(Ocr::LOWEST).into_iter().map(format::level).collect(),
            chips: vec![Complex::ZERO; length],
            partial: vec![Complex::ZERO; length - HEADER_SHAPE.body * cells.per_chip()],
            whole: vec![Complex::ZERO; BLOCK_CELLS],
            totals: vec![Default::default(); length + cells.per_chip()],
        }
    }

    /// The sample after the last that the block at `first` reads.
    pub fn end(&self, first: i64) -> i64 {
        self.cells.start(first + (self.chips.len() + self.cells.per_chip()) as i64) + 1
    }

    /// For each cell from `first` on, the share of the signal's variance that a preamble starting
    /// there explains, on the channel where that is highest.
    pub fn score(&mut self, window: Window<'_>, first: i64, scores: &mut [f32; BLOCK_CELLS]) {
        let (level, step, count) = (kernel::level(), self.cells.per_chip(), PREAMBLE_END as f64);
        scores.fill(0.0);
        for rx in 0..window.samples.channel_count() {
            self.cells.read(window, rx, first, 1, &mut self.chips);
            weigh(level, &self.chips, step, &self.sequence, &mut self.partial);
            weigh(level, &self.partial, step * HEADER_SHAPE.body, &PREAMBLE_SIGNS, &mut self.whole);
            for (at, chip) in self.chips.iter().enumerate() {
                let (chip, (sum, energy)) =
                    (Complex64::new(chip.re.into(), chip.im.into()), self.totals[at]);
                self.totals[at + step] = (sum + chip, energy + chip.norm_sqr());
            }
            let spans = self.totals.iter().zip(&self.totals[PREAMBLE_END * step..]);
            for ((score, whole), (before, after)) in scores.iter_mut().zip(&self.whole).zip(spans) {
                let spread = after.1 - before.1 - (after.0 - before.0).norm_sqr() / count;
                // Any less is the rounding of a constant.
                if spread > 1e-11 * after.1 {
                    let power = f64::from(whole.re).powi(2) + f64::from(whole.im).powi(2);
                    *score = score.max((power / (spread * count)) as f32);
                }
            }
        }
    }
}
