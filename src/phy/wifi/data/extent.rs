//! How a user's bits fill the data symbols.

use std::ops::Range;

use super::{Codewords, Coding, SERVICE_BITS, User};
use crate::coding::bcc;

/// The lengths of one user's data field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent {
    pub symbols: usize,
    /// The PSDU, with the MAC's padding.
    pub psdu_bytes: usize,
    /// The bits from SERVICE to the end of the tail, or all that LDPC encodes.
    pub data_bits: usize,
    /// The code words, with LDPC.
    pub codewords: Option<Codewords>,
    /// The coded bits in the last symbol, and with STBC in the one before it too.
    pub last_symbol_bits: usize,
}

impl Extent {
    /// That of 802.11a and n, which signal the PSDU's length. BCC's tail follows the PSDU.
    pub fn of_length(user: &User, psdu_bytes: usize) -> Self {
        let data_bits = user.bits_for(psdu_bytes);
        let symbols = symbols_for(user, data_bits);
        Self::whole(user, symbols, data_bits, needs_extra(user, symbols, data_bits))
    }

    /// That of 802.11ac, which signals the symbols, if they hold SERVICE. The tail comes last.
    pub fn of_symbols(user: &User, symbols: usize, ldpc_extra: bool) -> Option<Self> {
        let (step, extra) = (user.symbol_step(), ldpc_extra && user.coding == Coding::Ldpc);
        let initial = (symbols / step).checked_sub(usize::from(extra))? * step;
        let data_bits = initial * user.data_bits_per_symbol();
        (data_bits >= user.bits_for(0)).then(|| Self::whole(user, initial, data_bits, extra))
    }

    /// The shortest of 802.11ac that holds `bytes`, and whether it has LDPC's extra symbol.
    #[cfg(test)]
    pub fn holding(user: &User, bytes: usize) -> (Self, bool) {
        let symbols = symbols_for(user, user.bits_for(bytes));
        let data_bits = symbols * user.data_bits_per_symbol();
        let extra = needs_extra(user, symbols, data_bits);
        (Self::whole(user, symbols, data_bits, extra), extra)
    }

    /// `data_bits` in `initial` full symbols, to which LDPC may add more.
    fn whole(user: &User, initial: usize, data_bits: usize, extra: bool) -> Self {
        let symbols = initial + usize::from(extra) * user.symbol_step();
        let last_symbol_bits = user.coded_bits_per_symbol();
        let words = codewords(user, initial, data_bits);
        Self {
            symbols,
            psdu_bytes: (data_bits - SERVICE_BITS - user.tail_bits()) / 8,
            data_bits,
            codewords: words.map(|words| words.sent_in(symbols * last_symbol_bits)),
            last_symbol_bits,
        }
    }

    /// Where the output of one encoder lies among the coded bits of all symbols: a run for each.
    /// The bits between the runs are padding.
    pub(super) fn runs(&self, user: &User, encoder: usize) -> impl Iterator<Item = Range<usize>> {
        let (size, encoders) = (user.coded_bits_per_symbol(), user.coded_streams());
        let full = match user.coding {
            // With DCM a symbol may have an odd number of bits, one more than BCC can fill.
            Coding::Bcc => bcc::coded_length(user.data_bits_per_symbol(), user.modulation.rate),
            Coding::Ldpc => size,
        };
        let first_short = self.symbols.saturating_sub(user.symbol_step());
        let (whole, short) = (full / encoders, full.min(self.last_symbol_bits) / encoders);
        let offset = encoder * size / encoders;
        (0..self.symbols).map(move |symbol| {
            let start = symbol * size + offset;
            start..start + if symbol < first_short { whole } else { short }
        })
    }
}

fn symbols_for(user: &User, bits: usize) -> usize {
    bits.div_ceil(user.data_bits_per_symbol()).next_multiple_of(user.symbol_step())
}

fn codewords(user: &User, symbols: usize, data_bits: usize) -> Option<Codewords> {
    let sent_bits = symbols * user.coded_bits_per_symbol();
    (user.coding == Coding::Ldpc)
        .then(|| Codewords::new(data_bits, sent_bits, user.modulation.rate))
}

fn needs_extra(user: &User, symbols: usize, data_bits: usize) -> bool {
    codewords(user, symbols, data_bits).is_some_and(|words| words.need_extra_symbol())
}
