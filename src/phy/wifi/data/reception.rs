//! What the demodulator is told of a frame.

use super::{Extent, Ramp, User};
use crate::dsp::SignalView;
use crate::estimate::Estimate;
use crate::phy::wifi::mac::Packing;
use crate::pilot::SymbolShape;

/// One user's part of a frame. Those of one unit are neighbours in a frame's list.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    pub user: User,
    pub extent: Extent,
    pub packing: Packing,
    /// The phase of an uplink station, which has an oscillator of its own.
    pub own_phase: Option<Ramp>,
}

/// Training fields between the data symbols.
#[derive(Clone, Copy, Debug)]
pub struct Midambles {
    /// The data symbols from one to the next.
    pub period: usize,
    /// The length of one.
    pub samples: usize,
}

/// The data symbols of a frame, and what its training has shown.
#[derive(Clone, Copy)]
pub struct DataReception<'a> {
    /// Samples that hold the symbols, with room on both sides for the timing to drift.
    pub samples: SignalView<'a>,
    /// Where in them the first prefix starts.
    pub start: usize,
    pub shape: SymbolShape,
    pub symbols: usize,
    /// How many samples before the end of its prefix a transform starts.
    pub advance: usize,
    /// For a share and a number of midambles gone by, the channel of all space-time streams of the
    /// share's unit, on at least its tones.
    pub channel: &'a dyn Fn(usize, usize) -> &'a Estimate,
    /// The noise in a sample of each receiver.
    pub noise_power: &'a [f32],
    /// The common phase at the moment for which the first estimate holds.
    pub phase: Ramp,
    /// The time from the moment of an estimate to the middle of the symbol after it.
    pub lead_s: f64,
    pub midambles: Option<Midambles>,
    /// Leaves the pilots unread.
    pub skip_tracking: bool,
}

impl DataReception<'_> {
    /// The midambles before `symbol`. None comes just before the last symbol.
    pub(super) fn stretch(&self, symbol: usize) -> usize {
        let counted = symbol.min(self.symbols.saturating_sub(2));
        self.midambles.map_or(0, |midambles| counted / midambles.period)
    }

    /// The samples from the first symbol to `symbol`.
    pub(super) fn offset(&self, symbol: usize) -> usize {
        let between = self.midambles.map_or(0, |midambles| midambles.samples);
        symbol * self.shape.samples() + self.stretch(symbol) * between
    }
}
