//! How LDPC code words are shortened, punctured and repeated to fit the symbols
//! (IEEE 802.11-2020, 19.3.11.7.5).

use crate::coding::{LdpcCode, Rate};

/// The code words of one user.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Codewords {
    count: usize,
    length: usize,
    rate: Rate,
    /// N_pld.
    data_bits: usize,
    /// N_avbits.
    sent_bits: usize,
}

/// What is sent of one code word: its data, then its parity, then both again from the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Codeword {
    /// The data bits, which the shortening zeros follow.
    pub data: usize,
    /// The parity bits that puncturing leaves.
    pub parity: usize,
    pub repeated: usize,
}

impl Codewords {
    /// Chooses the words for `data_bits` that are to be sent in `sent_bits`.
    pub fn new(data_bits: usize, sent_bits: usize, rate: Rate) -> Self {
        let (numerator, denominator) = rate.fraction();
        let longer_if_room = |margin: usize, longer, shorter| {
            let room = (sent_bits - data_bits) * denominator >= margin * (denominator - numerator);
            if room { longer } else { shorter }
        };
        let (count, length) = match sent_bits {
            0..=648 => (1, longer_if_room(912, 1296, 648)),
            649..=1296 => (1, longer_if_room(1464, 1944, 1296)),
            1297..=1944 => (1, 1944),
            1945..=2592 => (2, longer_if_room(2916, 1944, 1296)),
            _ => (data_bits.div_ceil(1944 * numerator / denominator), 1944),
        };
        Self { count, length, rate, data_bits, sent_bits }
    }

    /// Whether so much would be punctured that the frame must grow.
    pub fn need_extra_symbol(&self) -> bool {
        let (numerator, denominator) = self.rate.fraction();
        let (punctured, parity) = (self.punctured(), self.parity_bits());
        let little_shortened =
            10 * self.shortened() * (denominator - numerator) < 12 * punctured * numerator;
        (10 * punctured > parity && little_shortened) || 10 * punctured > 3 * parity
    }

    /// The same words, sent in more bits.
    pub fn sent_in(self, sent_bits: usize) -> Self {
        Self { sent_bits, ..self }
    }

    /// N_avbits.
    pub fn sent_bits(&self) -> usize {
        self.sent_bits
    }

    pub fn code(&self) -> &'static LdpcCode {
        LdpcCode::wifi(self.length, self.rate).expect("802.11 has every rate at every length")
    }

    /// Each word in turn. The first ones take what does not divide evenly.
    pub fn iter(&self) -> impl Iterator<Item = Codeword> + '_ {
        let repeated = self.sent_bits.saturating_sub(self.parity_bits() + self.data_bits);
        (0..self.count).map(move |index| {
            let share = |total: usize| total / self.count + usize::from(index < total % self.count);
            Codeword {
                data: self.word_data_bits() - share(self.shortened()),
                parity: self.length - self.word_data_bits() - share(self.punctured()),
                repeated: share(repeated),
            }
        })
    }

    fn word_data_bits(&self) -> usize {
        let (numerator, denominator) = self.rate.fraction();
        self.length * numerator / denominator
    }

    fn parity_bits(&self) -> usize {
        self.count * (self.length - self.word_data_bits())
    }

    fn shortened(&self) -> usize {
        self.count * self.word_data_bits() - self.data_bits
    }

    fn punctured(&self) -> usize {
        (self.data_bits + self.parity_bits()).saturating_sub(self.sent_bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_words_hold_all_data_and_fill_the_symbols_exactly() {
        for rate in [Rate::Half, Rate::TwoThirds, Rate::ThreeQuarters, Rate::FiveSixths] {
            let (numerator, denominator) = rate.fraction();
            for sent in 48..8000 {
                let data = sent * numerator / denominator;
                let words = Codewords::new(data, sent, rate).sent_in(sent + sent % 3 * 60);
                assert_eq!(words.iter().map(|word| word.data).sum::<usize>(), data);
                let total: usize = words.iter().map(|w| w.data + w.parity + w.repeated).sum();
                assert_eq!(total, words.sent_bits);
            }
        }
    }
}
