//! Between the length in L-SIG and the number of data symbols (IEEE 802.11ax-2021, 27.3.13).

use crate::phy::wifi::layout::DataField;
use crate::phy::wifi::legacy::{LSig, PREAMBLE_NS, SYMBOL_NS};

/// What a frame's signal fields say of its timing.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    /// The data field, but for the number of its symbols.
    pub field: DataField,
    /// What L-SIG's length lacks to a multiple of 3, which marks the format.
    pub length_mark: usize,
}

impl Timing {
    pub fn data(self, symbols: usize) -> DataField {
        DataField { symbols, ..self.field }
    }

    /// The data symbols of a received frame, and the length of its packet extension.
    pub fn read(self, l_sig: LSig, disambiguity: bool) -> Option<(usize, usize)> {
        let (rest_ns, symbol_ns) =
            (l_sig.duration_ns().checked_sub(self.field.start_ns)?, self.field.symbol_ns());
        let midambles_ns = self.field.midamble.map_or(0, |midamble| {
            let spanned_ns = rest_ns.saturating_sub((usize::from(disambiguity) + 2) * symbol_ns);
            spanned_ns / (midamble.period * symbol_ns + midamble.length_ns) * midamble.length_ns
        });
        let symbols = ((rest_ns - midambles_ns) / symbol_ns).checked_sub(disambiguity.into())?;
        let extension_ns = l_sig.duration_ns().checked_sub(self.data(symbols).end_ns())?;
        Some((symbols, extension_ns / SYMBOL_NS * SYMBOL_NS))
    }

    /// The L-SIG of a frame, whose length may be more than the field holds, and its disambiguity
    /// bit.
    pub fn signal(self, symbols: usize, extension_ns: usize) -> (LSig, bool) {
        let end_ns = self.data(symbols).end_ns();
        let signalled_ns = (end_ns + extension_ns).next_multiple_of(SYMBOL_NS);
        let length = 3 * (signalled_ns - PREAMBLE_NS) / SYMBOL_NS - 3 - self.length_mark;
        (LSig { mcs: 0, length }, signalled_ns - end_ns >= self.field.symbol_ns())
    }
}

/// The packet extension. Each quarter that the last symbol leaves empty gives the receiver 4 µs of
/// the nominal padding already.
pub fn extension_ns(nominal_padding_ns: usize, padding_factor: usize) -> usize {
    nominal_padding_ns.saturating_sub((4 - padding_factor) * SYMBOL_NS)
}
