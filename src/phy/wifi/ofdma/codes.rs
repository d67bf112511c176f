//! The subfields that the signal fields and the Trigger frames share.

use super::Common;

impl Common {
    /// The code of its LTF size and guard.
    pub fn ltf_code(&self) -> usize {
        let code = self.format.ltf_modes().iter().position(|&mode| mode == self.ltf);
        code.expect("the settings allow only the format's modes")
    }

    /// The pre-FEC padding factor, then the disambiguity bit.
    pub fn padding_code(&self) -> usize {
        self.padding_factor % 4 + 4 * usize::from(self.pe_disambiguity)
    }

    pub fn set_padding(&mut self, code: usize) {
        (self.padding_factor, self.pe_disambiguity) = ((code + 3) % 4 + 1, code >= 4);
    }

    /// A count of 3 bits, whose highest gives the period of the midambles if there are any.
    pub fn with_period(&self, count: usize) -> usize {
        count + 4 * usize::from(self.midamble_period == Some(20))
    }

    /// Sets the period from such a `code`, and returns the count.
    pub fn take_period(&mut self, code: usize, doppler: bool) -> usize {
        self.midamble_period = doppler.then_some(10 << (code / 4));
        if doppler { code % 4 } else { code }
    }

    pub fn ltf_symbols_code(&self) -> usize {
        self.with_period(self.ltf_symbols / 2)
    }

    /// Fails if the code is reserved.
    pub fn set_ltf_symbols(&mut self, code: usize, doppler: bool) -> Option<()> {
        self.ltf_symbols = (2 * self.take_period(code, doppler)).max(1);
        (self.ltf_symbols <= if doppler { 4 } else { 8 }).then_some(())
    }
}
