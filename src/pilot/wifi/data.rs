//! The pilots inside signal and data symbols.

/// Pilot values of the formats that send the same on every stream.
pub(crate) const PSI_4: &[i8] = &[1, 1, 1, -1];
/// Those of HE and EHT units of 242 tones and more.
pub(crate) const PSI_8: &[i8] = &[1, 1, 1, -1, -1, 1, 1, 1];

/// Those of 802.11n at 20 MHz: by the number of streams, then one row for each.
pub(crate) const HT_PSI: [&[&[i8]]; 4] = [
    &[PSI_4],
    &[&[1, 1, -1, -1], &[1, -1, -1, 1]],
    &[&[1, 1, -1, -1], &[1, -1, 1, -1], &[-1, 1, 1, -1]],
    &[PSI_4, &[1, 1, -1, 1], &[1, -1, 1, 1], &[-1, 1, 1, 1]],
];

/// The polarity of each symbol from L-SIG on: the scrambler's sequence from all ones.
const POLARITY: [i8; 127] = {
    let (mut signs, mut register, mut n) = ([0; 127], 0x7f_u8, 0);
    while n < signs.len() {
        let bit = (register >> 6 ^ register >> 3) & 1;
        register = register << 1 | bit;
        signs[n] = 1 - 2 * bit as i8;
        n += 1;
    }
    signs
};

/// The pilots of a run of symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DataPilots {
    /// The values Ψ: one row for each stream, or one for all. A short row repeats.
    pub psi: &'static [&'static [i8]],
    /// Whether the values move on by one pilot in each symbol.
    pub rotates: bool,
    /// The place of the first symbol in the polarity sequence.
    pub first_polarity: usize,
}

impl DataPilots {
    /// The pilots of 802.11a and of all signal fields, from the `symbol`-th after the L-LTF on.
    pub fn legacy(symbol: usize) -> Self {
        Self { psi: &[PSI_4], rotates: false, first_polarity: symbol }
    }

    /// The `pilot`-th pilot from below in `symbol` of `stream`, before the cyclic shift.
    pub fn value(self, stream: usize, symbol: usize, pilot: usize) -> f32 {
        let row = self.psi[stream.min(self.psi.len() - 1)];
        let place = if self.rotates { pilot + symbol } else { pilot };
        // A division would cost more than all the rest.
        let is_even = row.len().is_power_of_two();
        let place = if is_even { place & (row.len() - 1) } else { place % row.len() };
        f32::from(row[place] * POLARITY[(self.first_polarity + symbol) % 127])
    }
}
