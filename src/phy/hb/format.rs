//! Where the fields of a frame lie, and the known values in them.

use crate::Complex;
use crate::pilot::hb::{self, FIRST_SUBCARRIER, HbPilots, PILOT_SEED, ScramblerAdvance};
use crate::pilot::{PilotPlan, PilotSequence, SymbolShape};

/// The preamble uses every fourth subcarrier, so each of its symbols has four periods.
pub(super) const PERIODS_PER_SYMBOL: usize = 4;
/// The periods before the preamble changes its sign: ten symbols S.
pub(super) const POSITIVE_PERIODS: usize = 40;
/// All its periods, with those of the four symbols -S.
pub(super) const PREAMBLE_PERIODS: usize = 56;
const ESTIMATION_SYMBOLS: usize = 2;
const ESTIMATION_SEED: u16 = 0x1105;
/// The payload's too.
pub(super) const HEADER_SEED: u16 = 0x1FFF;

/// The frame at one bandwidth. Lengths count samples at that bandwidth; values are those of the
/// unmasked subcarriers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Format {
    pub subcarriers: usize,
    pub scrambler_advance: ScramblerAdvance,
    /// Whether the signal is real, with subcarrier 0 at 0 Hz and not at the band's lower edge.
    pub real: bool,
}

impl Format {
    /// The samples that are sent for each one at the bandwidth.
    pub fn oversampling(self) -> usize {
        1 + usize::from(self.real)
    }

    /// The frequency of subcarrier 0 in the signal, in spacings.
    pub fn first_tone(self) -> f64 {
        if self.real { 0.0 } else { self.subcarriers as f64 / -2.0 }
    }

    /// `shape` in the samples that are sent.
    pub fn sent_shape(self, shape: SymbolShape) -> SymbolShape {
        let factor = self.oversampling();
        SymbolShape { body: factor * shape.body, prefix: factor * shape.prefix }
    }

    /// `plan` in the samples that are sent.
    pub fn sent_plan(self, plan: &PilotPlan) -> PilotPlan {
        let shift = self.subcarriers as i32 / 2 + self.first_tone() as i32;
        PilotPlan {
            shape: self.sent_shape(plan.shape),
            tones: plan.tones.iter().map(|tone| tone + shift).collect(),
            centre_hz: plan.centre_hz - f64::from(shift) * plan.tone_spacing_hz,
            ..plan.clone()
        }
    }

    /// Puts the `values` of the unmasked subcarriers into the `bins` of a symbol that is sent.
    pub fn place(self, values: impl Iterator<Item = Complex>, bins: &mut [Complex]) {
        let flip = if self.real { 0 } else { self.subcarriers / 2 };
        (FIRST_SUBCARRIER..).zip(values).for_each(|(index, value)| bins[index ^ flip] = value);
    }

    pub fn bandwidth_hz(self) -> f64 {
        self.subcarriers as f64 * hb::SUBCARRIER_SPACING_HZ
    }

    pub fn period(self) -> usize {
        self.subcarriers / PERIODS_PER_SYMBOL
    }

    /// The shape of the channel-estimation and header symbols.
    pub fn header_shape(self) -> SymbolShape {
        SymbolShape { body: self.subcarriers, prefix: self.subcarriers / 4 }
    }

    pub fn estimation_start(self) -> usize {
        PREAMBLE_PERIODS * self.period()
    }

    /// The mean start of the channel estimation's bodies.
    pub fn estimation_middle(self) -> f64 {
        let shape = self.header_shape();
        (self.estimation_start() + shape.prefix + shape.samples() / 2) as f64
    }

    /// The end of the header, which is the start of the pilots.
    pub fn header_end(self) -> usize {
        self.estimation_start() + (ESTIMATION_SYMBOLS + 1) * self.header_shape().samples()
    }

    pub fn pilots_end(self, pilots: &HbPilots) -> usize {
        self.header_end() + pilots.symbols * pilots.shape().samples()
    }

    /// The bin of each unmasked subcarrier.
    pub fn bins(self) -> impl Iterator<Item = usize> {
        let size = self.subcarriers;
        (FIRST_SUBCARRIER..size).map(move |index| index ^ (size / 2))
    }

    /// The symbol S.
    pub fn preamble_values(self) -> Vec<Complex> {
        let occupied = |index: usize| index.is_multiple_of(PERIODS_PER_SYMBOL);
        hb::scrambled_ones(self.subcarriers, PILOT_SEED, self.scrambler_advance, occupied)
    }

    /// The tones of S in rising order, each as its bin in the transform of one period and its
    /// value at magnitude 1.
    pub fn preamble_tones(self) -> Vec<(usize, Complex)> {
        let sent = self.bins().zip(self.preamble_values()).filter(|(_, v)| *v != Complex::ZERO);
        sent.map(|(bin, value)| (bin / PERIODS_PER_SYMBOL, value / value.norm())).collect()
    }

    pub fn estimation_values(self) -> Vec<Complex> {
        hb::scrambled_ones(self.subcarriers, ESTIMATION_SEED, self.scrambler_advance, |_| true)
    }

    /// What multiplies the header's points.
    pub fn header_factors(self) -> Vec<Complex> {
        hb::scrambled_ones(self.subcarriers, HEADER_SEED, self.scrambler_advance, |_| true)
    }

    /// The field that a frame's estimate is made from, and its start. Without MIMO pilots that is
    /// the channel estimation, which shows the sum of all front ends as transmitter 0.
    pub fn training(self, pilots: &HbPilots, ofes: &[u32]) -> (PilotPlan, usize) {
        if pilots.symbols > 0 {
            return (pilots.plan(ofes), self.header_end());
        }
        let (values, cover) = (self.estimation_values(), vec![Complex::ONE; ESTIMATION_SYMBOLS]);
        let all = vec![PilotSequence { transmitter: 0, values, cover }];
        (hb::plan_of("sum", self.header_shape(), ESTIMATION_SYMBOLS, all), self.estimation_start())
    }
}

/// The sign of a period of the preamble.
pub(super) fn sign(period: usize) -> f32 {
    if period < POSITIVE_PERIODS { 1.0 } else { -1.0 }
}
