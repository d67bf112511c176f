//! The modulation and coding schemes of EDMG OFDM.

use super::modulation::Modulation;
use crate::coding::LdpcCode;

/// MCS 1 to 20: four modulations, each at the rates 1/2, 5/8, 3/4, 13/16 and 7/8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mcs(u8);

impl Mcs {
    pub fn new(index: u8) -> Option<Self> {
        (1..=20).contains(&index).then_some(Self(index))
    }

    pub fn index(self) -> u8 {
        self.0
    }

    pub fn modulation(self) -> Modulation {
        use Modulation::{DcmBpsk, DcmQpsk, Qam};
        [DcmBpsk, DcmQpsk, Qam(4), Qam(6)][usize::from(self.0 - 1) / 5]
    }

    pub fn code(self) -> &'static LdpcCode {
        let data_bits = [336, 420, 504, 546, 546][usize::from(self.0 - 1) % 5];
        LdpcCode::dmg(data_bits).expect("802.11ad has these four codes")
    }

    /// The first parity bits of a word that are not sent: they make rate 7/8 of 13/16.
    pub fn punctured_bits(self) -> usize {
        if self.0.is_multiple_of(5) { 48 } else { 0 }
    }

    /// The bits of a word that are sent.
    pub fn sent_bits(self) -> usize {
        self.code().length() - self.punctured_bits()
    }
}
