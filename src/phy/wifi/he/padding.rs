//! HE's padding, which counts the last symbol in quarters (IEEE 802.11ax-2021, 27.3.12.2).

use crate::phy::wifi::data::{Codewords, Coding, Extent, SERVICE_BITS, User};

/// A length of the data field, in quarters of a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quarters(pub usize);

impl Quarters {
    /// `symbols` symbols, at least one, of which the last is filled to `factor` quarters.
    pub fn new(symbols: usize, factor: usize) -> Self {
        Self(4 * (symbols - 1) + factor)
    }

    pub fn symbols(self) -> usize {
        self.0.div_ceil(4)
    }

    /// The pre-FEC padding factor a, from 1 to 4.
    pub fn factor(self) -> usize {
        (self.0 + 3) % 4 + 1
    }
}

/// The padding rules for one user.
#[derive(Clone, Copy, Debug)]
pub struct Padding {
    pub user: User,
    /// N_SD,short of the user's resource unit.
    pub short_tones: usize,
}

impl Padding {
    /// The length that holds `psdu_bytes`, before LDPC's extra quarter.
    pub fn length_for(&self, psdu_bytes: usize) -> Quarters {
        let (bits, full) = (self.user.bits_for(psdu_bytes), self.user.data_bits_per_symbol());
        let last = (bits % full).div_ceil(self.user.data_bits_on(self.short_tones)).min(4);
        Quarters(4 * (bits / full) + last)
    }

    /// Whether a field of the length `initial` needs one more quarter for its parity.
    pub fn needs_extra(&self, initial: Quarters) -> bool {
        self.codewords(initial).is_some_and(|words| words.need_extra_symbol())
    }

    /// The bits of a field of the length `initial`, or `None` if they cannot even hold SERVICE.
    pub fn extent(&self, initial: Quarters, extra: bool) -> Option<Extent> {
        let (sent, data_bits) = (Quarters(initial.0 + usize::from(extra)), self.data_bits(initial));
        let psdu_bits = data_bits.checked_sub(SERVICE_BITS + self.user.coding.tail_bits())?;
        Some(Extent {
            symbols: sent.symbols(),
            psdu_bytes: psdu_bits / 8,
            data_bits,
            codewords: self.codewords(initial).map(|words| words.sent_in(self.coded_bits(sent))),
            last_symbol_bits: self.coded_bits(Quarters(sent.factor())),
        })
    }

    fn codewords(&self, initial: Quarters) -> Option<Codewords> {
        let (data, coded) = (self.data_bits(initial), self.coded_bits(initial));
        let is_ldpc = self.user.coding == Coding::Ldpc;
        is_ldpc.then(|| Codewords::new(data, coded, self.user.modulation.rate))
    }

    fn data_bits(&self, Quarters(length): Quarters) -> usize {
        length / 4 * self.user.data_bits_per_symbol()
            + length % 4 * self.user.data_bits_on(self.short_tones)
    }

    fn coded_bits(&self, Quarters(length): Quarters) -> usize {
        length / 4 * self.user.coded_bits_per_symbol()
            + length % 4 * self.user.coded_bits_on(self.short_tones)
    }
}
