//! The padding, which counts the last symbol in quarters (IEEE 802.11ax-2021, 27.3.12.2). With
//! STBC a pair of symbols counts as one.

use crate::phy::wifi::data::{Codewords, Coding, Extent, SERVICE_BITS, User};

/// A length of the data field, in quarters of a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Quarters(pub usize);

impl Quarters {
    /// `symbols` symbols, at least one, of which the last is filled to `factor` quarters.
    pub fn new(symbols: usize, factor: usize) -> Self {
        Self(4 * (symbols - 1) + factor)
    }

    /// The length that all `users` share, each with its octets, and whether it includes LDPC's
    /// extra quarter.
    pub fn holding(users: impl Iterator<Item = (User, usize)> + Clone) -> (Self, bool) {
        let lengths = users.clone().map(|(user, bytes)| Padding(user).length_for(bytes));
        let initial = lengths.max().unwrap_or(Self(1));
        let mut words = users.filter_map(|(user, _)| Padding(user).codewords(initial));
        let extra = words.any(|words| words.need_extra_symbol());
        (Self(initial.0 + usize::from(extra)), extra)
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
pub struct Padding(pub User);

impl Padding {
    /// The bits of a field of the length `sent`, or `None` if they cannot even hold SERVICE. An
    /// `extra` quarter goes to LDPC's parity, and to BCC's padding.
    pub fn extent(self, sent: Quarters, extra: bool) -> Option<Extent> {
        let user = self.0;
        let initial = Quarters(sent.0 - usize::from(extra && user.coding == Coding::Ldpc));
        let data_bits = self.bits(initial, User::data_bits_on);
        let psdu_bits = data_bits.checked_sub(SERVICE_BITS + user.tail_bits())?;
        let coded_bits = self.bits(sent, User::coded_bits_on);
        let last = Quarters(sent.factor());
        Some(Extent {
            symbols: sent.symbols() * user.symbol_step(),
            psdu_bytes: psdu_bits / 8,
            data_bits,
            codewords: self.codewords(initial).map(|words| words.sent_in(coded_bits)),
            last_symbol_bits: self.bits(last, User::coded_bits_on) / user.symbol_step(),
        })
    }

    /// The length that holds `psdu_bytes`, before LDPC's extra quarter.
    fn length_for(self, psdu_bytes: usize) -> Quarters {
        let [quarter, full] = [1, 4].map(|length| self.bits(Quarters(length), User::data_bits_on));
        let bits = self.0.bits_for(psdu_bytes);
        Quarters(4 * (bits / full) + (bits % full).div_ceil(quarter).min(4))
    }

    fn codewords(self, initial: Quarters) -> Option<Codewords> {
        let (data, coded) =
            (self.bits(initial, User::data_bits_on), self.bits(initial, User::coded_bits_on));
        (self.0.coding == Coding::Ldpc).then(|| Codewords::new(data, coded, self.0.modulation.rate))
    }

    fn bits(self, Quarters(length): Quarters, on_tones: fn(&User, usize) -> usize) -> usize {
        let user = &self.0;
        let (full, quarter) =
            (on_tones(user, user.data_tones()), on_tones(user, user.short_tones()));
        user.symbol_step() * (length / 4 * full + length % 4 * quarter)
    }
}
