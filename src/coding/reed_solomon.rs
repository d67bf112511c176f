//! Systematic Reed-Solomon codes over GF(2¹⁰) with x¹⁰ + x³ + 1, shortened to any length. The
//! generator's roots are α⁰, α¹, ..., and a word starts with its highest power.

/// The number of elements that are not zero, and the length of an unshortened word.
const ORDER: usize = 1023;
const FIELD_POLYNOMIAL: u16 = 0x409;
const MOST_PARITY: usize = 16;

/// The coefficient of xⁱ at place i.
type Polynomial = [u16; MOST_PARITY + 1];

/// αⁱ over two periods, and the logarithm of each element.
static TABLES: ([u16; 2 * ORDER], [u16; ORDER + 1]) = {
    let (mut powers, mut logarithms) = ([0; 2 * ORDER], [0; ORDER + 1]);
    let (mut exponent, mut value) = (0, 1);
    while exponent < ORDER {
        (powers[exponent], powers[exponent + ORDER]) = (value, value);
        logarithms[value as usize] = exponent as u16;
        value = (value << 1) ^ ((value >> 9) * FIELD_POLYNOMIAL);
        exponent += 1;
    }
    (powers, logarithms)
};

fn logarithm(value: u16) -> usize {
    TABLES.1[usize::from(value)].into()
}

/// `value · α^exponent`, for an exponent up to [`ORDER`].
fn scaled(value: u16, exponent: usize) -> u16 {
    if value == 0 { 0 } else { TABLES.0[logarithm(value) + exponent] }
}

fn product(a: u16, b: u16) -> u16 {
    if b == 0 { 0 } else { scaled(a, logarithm(b)) }
}

fn quotient(a: u16, b: u16) -> u16 {
    scaled(a, ORDER - logarithm(b))
}

/// The value of a polynomial at `α^exponent`.
fn evaluate(polynomial: &[u16], exponent: usize) -> u16 {
    polynomial.iter().rfold(0, |sum, coefficient| scaled(sum, exponent) ^ coefficient)
}

/// The coefficient of `x^power` in the product of two polynomials.
fn convolved(a: &Polynomial, b: &Polynomial, power: usize) -> u16 {
    (0..=power).fold(0, |sum, place| sum ^ product(a[place], b[power - place]))
}

/// A code that corrects half as many symbols as it has parity symbols.
#[derive(Clone, Copy, Debug)]
pub struct ReedSolomon {
    parity: usize,
    generator: Polynomial,
}

impl ReedSolomon {
    /// The code with `parity` parity symbols, 1 to 16.
    pub fn new(parity: usize) -> Self {
        assert!((1..=MOST_PARITY).contains(&parity));
        let mut generator = Polynomial::default();
        generator[0] = 1;
        for root in 0..parity {
            let lower = |power: usize| if power == 0 { 0 } else { generator[power - 1] };
            generator = std::array::from_fn(|power| lower(power) ^ scaled(generator[power], root));
        }
        Self { parity, generator }
    }

    /// Fills the parity symbols at the end of `word` from the data before them.
    pub fn encode(&self, word: &mut [u16]) {
        let (data, parity) = word.split_at_mut(word.len() - self.parity);
        parity.fill(0);
        for symbol in data {
            let feedback = *symbol ^ std::mem::take(&mut parity[0]);
            parity.rotate_left(1);
            for (stage, &factor) in parity.iter_mut().rev().zip(&self.generator) {
                *stage ^= product(factor, feedback);
            }
        }
    }

    /// Corrects `word` and returns the number of wrong symbols. If there are too many it returns
    /// `None` and changes nothing, or, rarely, finds another codeword.
    pub fn correct(&self, word: &mut [u16]) -> Option<usize> {
        let mut syndromes = Polynomial::default();
        for symbol in word.iter() {
            for (root, syndrome) in syndromes[..self.parity].iter_mut().enumerate() {
                *syndrome = scaled(*syndrome, root) ^ symbol;
            }
        }
        let (locator, errors) = self.locator(&syndromes);
        if 2 * errors > self.parity {
            return None;
        }
        // Chien's search: a wrong coefficient of xᵖ is a root at α⁻ᵖ.
        let mut powers = [0; MOST_PARITY / 2];
        let is_root = |power: &usize| evaluate(&locator[..=errors], ORDER - power) == 0;
        let mut roots = (0..word.len()).filter(is_root);
        for power in &mut powers[..errors] {
            *power = roots.next()?;
        }
        // Forney's formula. The locator's odd terms are x times its derivative.
        let evaluator: Polynomial = std::array::from_fn(|at| convolved(&locator, &syndromes, at));
        let odd: Polynomial = std::array::from_fn(|at| locator[at] * (at % 2) as u16);
        for power in &powers[..errors] {
            let value = evaluate(&evaluator[..errors], ORDER - power);
            word[word.len() - 1 - power] ^= quotient(value, evaluate(&odd, ORDER - power));
        }
        Some(errors)
    }

    /// The error locator and the number of errors, by Berlekamp and Massey.
    fn locator(&self, syndromes: &Polynomial) -> (Polynomial, usize) {
        let mut locator = Polynomial::default();
        locator[0] = 1;
        let (mut correction, mut errors) = (locator, 0);
        for step in 0..self.parity {
            correction.rotate_right(1);
            let (miss, before) = (convolved(&locator, syndromes, step), locator);
            locator = std::array::from_fn(|at| before[at] ^ product(correction[at], miss));
            if miss != 0 && 2 * errors <= step {
                correction = before.map(|coefficient| quotient(coefficient, miss));
                errors = step + 1 - errors;
            }
        }
        (locator, errors)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Random;

    use super::*;

    /// Long multiplication, with no table.
    fn times(a: u16, b: u16) -> u16 {
        let wide = (0..10).fold(0, |sum, bit| sum ^ (u32::from(a) * (u32::from(b) & 1 << bit)));
        (10..19).rfold(wide, |rest, bit| rest ^ (((rest >> bit & 1) * 0x409) << (bit - 10))) as u16
    }

    fn codeword(random: &mut Random, length: usize, parity: usize) -> Vec<u16> {
        let mut word: Vec<u16> = (0..length).map(|_| random.random_range(0..1024)).collect();
        let data = word[..length - parity].to_vec();
        ReedSolomon::new(parity).encode(&mut word);
        assert!(word.starts_with(&data));
        word
    }

    #[test]
    fn codewords_vanish_at_the_roots() {
        let random = &mut Random::seed_from_u64(1);
        for (length, parity) in [(36, 12), (256, 8), (9, 8), (1023, 16)] {
            let (word, mut root) = (codeword(random, length, parity), 1);
            for _ in 0..parity {
                assert_eq!(word.iter().fold(0, |sum, symbol| times(sum, root) ^ symbol), 0);
                root = times(root, 2);
            }
        }
    }

    #[test]
    fn half_the_parity_is_corrected_and_more_is_refused() {
        let random = &mut Random::seed_from_u64(2);
        for (length, parity) in [(36, 12), (256, 8), (13, 8)] {
            for errors in (0..=parity).cycle().take(300) {
                let sent = codeword(random, length, parity);
                let mut word = sent.clone();
                while word.iter().zip(&sent).filter(|(a, b)| a != b).count() < errors {
                    word[random.random_range(0..length)] = random.random_range(0..1024);
                }
                let received = word.clone();
                let outcome = ReedSolomon::new(parity).correct(&mut word);
                let wanted =
                    if 2 * errors <= parity { (Some(errors), sent) } else { (None, received) };
                assert_eq!((outcome, word), wanted);
            }
        }
    }
}
