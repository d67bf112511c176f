//! The quasi-cyclic LDPC codes of 802.11 and of the HB-PHY.

mod dmg;
mod hb;
mod wifi;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use super::Rate;
use crate::kernel::{
    self,
    ldpc::{COLUMNS, Edge, MinSum, Sum},
};

/// A base matrix: the size of its blocks, and a line for each row of blocks. A number is the
/// identity turned right by so many places, and a dash is a block of zeros.
type BaseMatrix = (usize, &'static str);

/// A systematic code: a word is the data and then the parity.
#[derive(Debug)]
pub struct LdpcCode {
    block: usize,
    columns: usize,
    layers: Vec<Vec<Edge>>,
    parity_sums: Vec<Sum>,
}

impl LdpcCode {
    /// The 802.11 code of `length` 648, 1296 or 1944 bits.
    pub fn wifi(length: usize, rate: Rate) -> Option<&'static Self> {
        static CODES: LazyLock<[LdpcCode; 12]> = LazyLock::new(|| wifi::BASES.map(LdpcCode::new));
        CODES.iter().find(|code| code.length() == length && code.has_rate(rate))
    }

    /// The HB-PHY's code for 168 data bits (the header's, rate 1/2), or for 960 or 4320 (rates
    /// 1/2, 2/3 and 5/6).
    pub fn hb(data_bits: usize, rate: Rate) -> Option<&'static Self> {
        static CODES: LazyLock<[LdpcCode; 7]> = LazyLock::new(|| hb::BASES.map(LdpcCode::new));
        CODES.iter().find(|code| code.data_bits() == data_bits && code.has_rate(rate))
    }

    /// The 672-bit code of 802.11ad and 802.11ay for 336, 420, 504 or 546 data bits.
    pub fn dmg(data_bits: usize) -> Option<&'static Self> {
        static CODES: LazyLock<[LdpcCode; 4]> = LazyLock::new(|| dmg::BASES.map(LdpcCode::new));
        CODES.iter().find(|code| code.data_bits() == data_bits)
    }

    fn new((block, rows): BaseMatrix) -> Self {
        let edge =
            |(column, entry): (usize, &str)| Some(Edge { column, shift: entry.parse().ok()? });
        let layer = |row: &str| row.split_whitespace().enumerate().filter_map(edge).collect();
        let layers: Vec<_> = rows.trim().lines().map(layer).collect();
        let columns = rows.split_whitespace().count() / layers.len();
        Self { block, columns, parity_sums: parity_sums(&layers, block, columns), layers }
    }

    fn has_rate(&self, rate: Rate) -> bool {
        let (data, coded) = rate.fraction();
        self.data_bits() * coded == self.length() * data
    }

    /// The data bits of a word.
    pub fn data_bits(&self) -> usize {
        (self.columns - self.layers.len()) * self.block
    }

    /// The bits of a word.
    pub fn length(&self) -> usize {
        self.columns * self.block
    }

    /// Writes the parity of the data bits at the front of `word` behind them.
    pub fn encode(&self, word: &mut [u8]) {
        assert_eq!(word.len(), self.length());
        kernel::ldpc::encode(kernel::level(), &self.parity_sums, self.block, word);
    }
}

/// Solves the checks for one parity block after another. The sum of all rows, in which the double
/// diagonal cancels, serves where no single row has just one unknown block.
fn parity_sums(layers: &[Vec<Edge>], block: usize, columns: usize) -> Vec<Sum> {
    let mut total = BTreeSet::new();
    for &edge in layers.iter().flatten() {
        if !total.remove(&edge) {
            total.insert(edge);
        }
    }
    let total = Vec::from_iter(total);
    let mut known: [bool; COLUMNS] = std::array::from_fn(|column| column < columns - layers.len());
    let mut solve_next = || {
        let sum = layers.iter().chain([&total]).find_map(|row| solve(row, &known, block))?;
        known[sum.column] = true;
        Some(sum)
    };
    layers
        .iter()
        .map(|_| solve_next().expect("the parity part is a double diagonal or a triangle"))
        .collect()
}

/// The one unknown block of a row of checks as a sum of the others, if there is just one.
fn solve(row: &[Edge], known: &[bool], block: usize) -> Option<Sum> {
    let mut unknown = row.iter().filter(|edge| !known[edge.column]);
    let (Some(own), None) = (unknown.next(), unknown.next()) else { return None };
    let turned = |edge: &Edge| Edge { shift: (edge.shift + block - own.shift) % block, ..*edge };
    let terms = row.iter().filter(|&edge| edge != own).map(turned).collect();
    Some(Sum { column: own.column, terms })
}

/// A layered min-sum decoder for any of the codes. It keeps its memory from one call to the next.
#[derive(Clone, Debug, Default)]
pub struct LdpcDecoder {
    min_sum: MinSum,
}

impl LdpcDecoder {
    /// A decoder that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Decodes the soft bits of one word and fills `data` with its first bits. Returns whether
    /// every check holds, and stops as soon as they do.
    ///
    /// Give a punctured bit as 0 and a shortened one as -127. Zeros are a code word, so a word
    /// that is erased throughout passes: only the data's own checksum can tell.
    pub fn decode(
        &mut self,
        code: &LdpcCode,
        soft: &[i8],
        max_iterations: usize,
        data: &mut [u8],
    ) -> bool {
        assert_eq!(soft.len(), code.length());
        self.min_sum.decode(kernel::level(), &code.layers, code.block, soft, max_iterations, data)
    }
}
