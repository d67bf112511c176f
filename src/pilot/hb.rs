//! The MIMO pilots of the IEEE 802.15.13 HB-PHY (draft clause 11.2.4.2): a comb of subcarriers,
//! shifted for each optical front end (OFE), times a row of a Hadamard matrix across the symbols.

mod choice;

pub use choice::PilotRequest;
pub(crate) use choice::{indices_needed, subcarriers};

use super::{PilotPlan, PilotSequence, SharedTones, SymbolShape};
use crate::Complex;

/// The distance between subcarriers, at every bandwidth.
pub const SUBCARRIER_SPACING_HZ: f64 = 195_312.5;
/// Subcarriers below this one are masked.
pub(crate) const FIRST_SUBCARRIER: usize = 11;
/// The constellation scrambler's initial value for the pilots and the preamble.
pub(crate) const PILOT_SEED: u16 = 0x16E6;
/// The root of the power of a front end's samples, the same in every field.
pub(crate) const RMS: f32 = 0.15;
/// The numbers of pilot symbols, in the order of their codes in B106-B108 of the header.
pub(crate) const SYMBOL_COUNTS: [usize; 4] = [0, 2, 4, 8];
/// The comb spacings, in the order of their codes in the header.
pub(crate) const COMB_SPACINGS: [usize; 6] = [1, 2, 4, 8, 16, 32];
/// A prefix is a whole number of these parts of a symbol's body.
const PREFIX_PARTS: usize = 32;

/// Which subcarriers advance the constellation scrambler. The draft can be read in each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ScramblerAdvance {
    /// Every subcarrier from 0, masked or not.
    #[default]
    EveryIndex,
    /// Every subcarrier that is not masked.
    Unmasked,
    /// Only the subcarriers that carry a value.
    Occupied,
}

/// A MIMO pilots field that the draft allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HbPilots {
    /// N: 256, 512 or 1024.
    pub subcarriers: usize,
    /// Δ.
    pub comb_spacing: usize,
    /// N_PS.
    pub symbols: usize,
    /// The prefix in 32nds of a symbol's body.
    pub prefix_id: usize,
    /// Which subcarriers advance the scrambler.
    pub scrambler_advance: ScramblerAdvance,
}

impl HbPilots {
    /// The draft's "fundamental relation" Δ ≤ N / N_CP.
    pub(crate) fn comb_fits_prefix(&self) -> bool {
        self.comb_spacing * self.prefix_id <= PREFIX_PARTS
    }

    /// How many OFE indices, from 0, it separates: N_PS · Δ.
    pub fn capacity(&self) -> usize {
        self.symbols * self.comb_spacing
    }

    /// CS, from i = (a - 1) · Δ + CS.
    pub fn comb_shift(&self, ofe: u32) -> usize {
        ofe as usize % self.comb_spacing
    }

    /// a - 1, the row of the Hadamard matrix counted from 0.
    pub fn hadamard_row(&self, ofe: u32) -> usize {
        ofe as usize / self.comb_spacing
    }

    /// The timing of a pilot symbol.
    pub fn shape(&self) -> SymbolShape {
        SymbolShape {
            body: self.subcarriers,
            prefix: self.prefix_id * self.subcarriers / PREFIX_PARTS,
        }
    }

    /// The duration of the prefix.
    pub fn prefix_s(&self) -> f64 {
        self.prefix_id as f64 / (PREFIX_PARTS as f64 * SUBCARRIER_SPACING_HZ)
    }

    /// The span of delays that a comb tells apart.
    pub fn delay_reach_s(&self) -> f64 {
        1.0 / (self.comb_spacing as f64 * SUBCARRIER_SPACING_HZ)
    }

    /// What each of `ofes` sends, in that order. The indices lie below [`capacity`](Self::capacity).
    pub fn plan(&self, ofes: &[u32]) -> PilotPlan {
        let sequence = |&ofe: &u32| {
            let on_comb = |index: usize| index % self.comb_spacing == self.comb_shift(ofe);
            let sign = |symbol| Complex::from(hadamard(self.hadamard_row(ofe), symbol));
            PilotSequence {
                transmitter: ofe,
                values: scrambled_ones(
                    self.subcarriers,
                    PILOT_SEED,
                    self.scrambler_advance,
                    on_comb,
                ),
                cover: (0..self.symbols).map(sign).collect(),
            }
        };
        let kind = format!("comb{}x{}", self.comb_spacing, self.symbols);
        plan_of(&kind, self.shape(), self.symbols, ofes.iter().map(sequence).collect())
    }
}

/// Where a band that starts at DC wraps round when it is sampled at its own width: between the
/// top subcarrier and the first unmasked one. Both fields are in cycles a sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BandEdge {
    /// From half the sample rate to the middle of the gap.
    pub shift: f64,
    /// The width of the gap.
    pub width: f64,
}

impl BandEdge {
    pub fn at_rate(sample_rate_hz: f64) -> Self {
        let (first, spacing) = (FIRST_SUBCARRIER as f64, SUBCARRIER_SPACING_HZ / sample_rate_hz);
        Self { shift: (first - 1.0) / 2.0 * spacing, width: (first + 1.0) * spacing }
    }
}

/// A plan on the unmasked subcarriers. Subcarrier i is tone i - N/2, and lies at i spacings.
pub(crate) fn plan_of(
    kind: &str,
    shape: SymbolShape,
    symbols: usize,
    sequences: Vec<PilotSequence>,
) -> PilotPlan {
    let half = shape.body as i32 / 2;
    PilotPlan {
        name: format!("hb-{}mhz-{kind}", shape.body as f64 * SUBCARRIER_SPACING_HZ / 1e6),
        shape,
        symbols,
        tones: (FIRST_SUBCARRIER as i32 - half..half).collect(),
        tone_spacing_hz: SUBCARRIER_SPACING_HZ,
        tones_per_bin: 1,
        centre_hz: f64::from(half) * SUBCARRIER_SPACING_HZ,
        sequences,
        shared: SharedTones::default(),
    }
}

/// Sylvester's matrix, which continues the draft's 2 x 2 example.
fn hadamard(row: usize, column: usize) -> f32 {
    if (row & column).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// One value for each unmasked subcarrier: bit 1 (+1) turned by the constellation scrambler where
/// it is `occupied`, else 0. The symbol has the power of [`RMS`], however few are occupied.
pub(crate) fn scrambled_ones(
    subcarriers: usize,
    seed: u16,
    advance: ScramblerAdvance,
    occupied: impl Fn(usize) -> bool,
) -> Vec<Complex> {
    let count = (FIRST_SUBCARRIER..subcarriers).filter(|&index| occupied(index)).count();
    let amplitude = RMS / (count as f32).sqrt();
    let skipped = if advance == ScramblerAdvance::EveryIndex { FIRST_SUBCARRIER } else { 0 };
    let mut register = (0..skipped).fold(seed, |register, _| two_steps(register));
    let value = |index| {
        let turn =
            [Complex::ONE, Complex::I, -Complex::ONE, -Complex::I][usize::from(register & 3)];
        if occupied(index) || advance != ScramblerAdvance::Occupied {
            register = two_steps(register);
        }
        if occupied(index) { turn * amplitude } else { Complex::ZERO }
    };
    (FIRST_SUBCARRIER..subcarriers).map(value).collect()
}

/// The constellation scrambler x¹³ + x¹² + x¹¹ + x⁸ + 1, with s1 in bit 0.
fn two_steps(register: u16) -> u16 {
    let step = |r: u16| (r << 1 | (r & 0x1C80).count_ones() as u16 & 1) & 0x1FFF;
    step(step(register))
}
