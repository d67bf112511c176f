//! A second reading of the draft and the frame format, as a function of continuous time. It
//! shares only the LDPC encoder with the product.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pilotwave::coding::{LdpcCode, Rate};

pub const BODY_S: f64 = 5.12e-6;

/// The quarter turns of the constellation scrambler, from a register of stages s1 to s13.
pub fn quarter_turns(seed: u32, count: usize) -> Vec<u32> {
    let mut s: Vec<u32> = (0..13).map(|stage| seed >> stage & 1).collect();
    let mut next = || {
        let turns = 2 * s[1] + s[0];
        for _ in 0..2 {
            s.insert(0, s[12] ^ s[11] ^ s[10] ^ s[7]);
            s.pop();
        }
        turns
    };
    (0..count).map(|_| next()).collect()
}

/// H(2n) = [H H; H -H].
fn hadamard(size: usize) -> Vec<Vec<f64>> {
    if size == 1 {
        return vec![vec![1.0]];
    }
    let half = hadamard(size / 2);
    let row = |sign: f64, row: &Vec<f64>| {
        row.iter().copied().chain(row.iter().map(|h| h * sign)).collect()
    };
    [1.0, -1.0].into_iter().flat_map(|sign| half.iter().map(move |r| row(sign, r))).collect()
}

/// A symbol's prefix, and the value of each subcarrier from 0.
pub struct Symbol {
    pub prefix_s: f64,
    pub values: Vec<Complex64>,
}

#[derive(Clone, Copy)]
pub struct Plan {
    pub n: usize,
    pub comb: usize,
    pub symbols: usize,
    pub k: usize,
}

impl Plan {
    /// `point(i)` on each unmasked subcarrier, scrambled, at an RMS of 0.15.
    pub fn symbol(self, prefix_s: f64, seed: u32, point: impl Fn(usize) -> Complex64) -> Symbol {
        let turns = quarter_turns(seed, self.n);
        let value = |i: usize| {
            if i <= 10 { Complex64::ZERO } else { point(i) * Complex64::I.powu(turns[i]) }
        };
        let power: f64 = (0..self.n).map(|i| value(i).norm_sqr()).sum();
        Symbol { prefix_s, values: (0..self.n).map(|i| value(i) * 0.15 / power.sqrt()).collect() }
    }

    /// The pilots of the front end with i = (a - 1) Δ + CS.
    pub fn pilots(self, a: usize, cs: usize) -> Vec<Symbol> {
        let mut comb = vec![0.0; self.n];
        (0..=self.n - self.comb).step_by(self.comb).for_each(|i| comb[i + cs] = 1.0);
        let prefix_s = BODY_S * self.k as f64 / 32.0;
        let symbol = |sign: &f64| self.symbol(prefix_s, 0x16E6, |i| (comb[i] * sign).into());
        hadamard(self.symbols)[a - 1].iter().map(symbol).collect()
    }

    /// What all front ends send before their pilots.
    pub fn common(self) -> Vec<Symbol> {
        let s =
            |sign: f64| self.symbol(0.0, 0x16E6, |i| if i % 4 == 0 { sign } else { 0.0 }.into());
        let mut symbols: Vec<Symbol> =
            (0..14).map(|t| s(if t < 10 { 1.0 } else { -1.0 })).collect();
        symbols.extend((0..2).map(|_| self.symbol(BODY_S / 4.0, 0x1105, |_| Complex64::ONE)));
        let word = self.header_codeword();
        let copy = |m: usize| word.iter().cycle().skip(2 * m).take(336);
        let levels: Vec<f64> =
            (0..7).flat_map(copy).map(|&bit| f64::from(bit) * 2.0 - 1.0).collect();
        let point = |i: usize| Complex64::new(levels[2 * (i - 11)], levels[2 * (i - 11) + 1]);
        symbols.push(self.symbol(BODY_S / 4.0, 0x1FFF, point));
        symbols
    }

    fn header_codeword(self) -> Vec<u8> {
        let duration_ns = 14 * 5120 + 3 * 6400 + self.symbols * (5120 + 160 * self.k);
        let symbols = [0, 2, 4, 8].iter().position(|&count| count == self.symbols).unwrap();
        let fields =
            [(0, 12), (32, duration_ns.div_ceil(250)), (50, 1), (53, 1), (59, 15), (64, 1)];
        let plan = [(72, self.k), (75, self.comb.trailing_zeros() as usize), (106, symbols)];
        let mut bits = vec![0u8; 336];
        for (first, value) in fields.into_iter().chain(plan) {
            (0..16).for_each(|bit| bits[first + bit] |= (value >> bit & 1) as u8);
        }
        let step = |crc: u16, &bit: &u8| (crc << 1) ^ (0x1021 * ((crc >> 15) ^ u16::from(bit)));
        let crc = bits[..152].iter().fold(0xFFFF, step);
        (0..16).for_each(|bit| bits[152 + bit] = (crc >> (15 - bit) & 1) as u8);
        let mut register = 0x2A_AAAAu32;
        for bit in &mut bits[..168] {
            register = register << 1 | ((register >> 22) ^ (register >> 17)) & 1;
            *bit ^= (register & 1) as u8;
        }
        LdpcCode::hb(168, Rate::Half).unwrap().encode(&mut bits);
        bits
    }
}

/// The baseband signal of `symbols`, `time_s` after their start.
pub fn value_at(symbols: &[Symbol], time_s: f64) -> Complex64 {
    // Keeps a sample on a boundary in the later symbol, whatever the rounding.
    let mut time_s = time_s + 1e-17;
    for Symbol { prefix_s, values } in symbols {
        if (0.0..prefix_s + BODY_S).contains(&time_s) {
            let angle = TAU * (time_s - prefix_s) / BODY_S;
            let step = Complex64::cis(angle);
            let sum = values.iter().rev().fold(Complex64::ZERO, |sum, value| sum * step + value);
            return sum * Complex64::cis(-angle * (values.len() / 2) as f64);
        }
        time_s -= prefix_s + BODY_S;
    }
    Complex64::ZERO
}
