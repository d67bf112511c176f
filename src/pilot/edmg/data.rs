//! The pilots of the data symbols (the 802.11ay draft, 30.6.1.5). Streams count from 0.

use std::f32::consts::TAU;

use super::Bonding;
use crate::Complex;

/// Table 2.
#[rustfmt::skip]
const P16: [[i8; 16]; 8] = [
    [ 1,  1,  1, -1,  1,  1, -1,  1,  1,  1,  1, -1, -1, -1,  1, -1],
    [-1, -1, -1,  1, -1, -1,  1, -1,  1,  1,  1, -1, -1, -1,  1, -1],
    [-1, -1, -1,  1,  1,  1, -1,  1, -1, -1, -1,  1, -1, -1,  1, -1],
    [ 1,  1,  1, -1, -1, -1,  1, -1, -1, -1, -1,  1, -1, -1,  1, -1],
    [-1, -1,  1, -1, -1, -1, -1,  1, -1, -1,  1, -1,  1,  1,  1, -1],
    [ 1,  1, -1,  1,  1,  1,  1, -1, -1, -1,  1, -1,  1,  1,  1, -1],
    [ 1,  1, -1,  1, -1, -1, -1,  1,  1,  1, -1,  1,  1,  1,  1, -1],
    [-1, -1,  1, -1,  1,  1,  1, -1,  1,  1, -1,  1,  1,  1,  1, -1],
];
#[rustfmt::skip]
const P12: [[i8; 12]; 8] = [
    [-1,  1, -1,  1,  1, -1, -1, -1, -1, -1,  1,  1],
    [ 1, -1,  1,  1, -1, -1, -1, -1, -1,  1,  1, -1],
    [-1,  1,  1, -1, -1, -1, -1, -1,  1,  1, -1,  1],
    [ 1,  1, -1, -1, -1, -1, -1,  1,  1, -1,  1, -1],
    [ 1, -1, -1, -1,  1, -1, -1,  1, -1,  1, -1,  1],
    [-1, -1,  1, -1, -1, -1,  1,  1, -1, -1,  1,  1],
    [-1, -1, -1,  1, -1,  1, -1,  1,  1,  1,  1,  1],
    [-1, -1, -1, -1,  1, -1,  1, -1,  1,  1,  1, -1],
];

/// Table 1: P16, P36, P56 or P76 of `stream`, from the lowest pilot tone up.
pub(crate) fn sequence(bonding: Bonding, stream: usize) -> impl Iterator<Item = f32> {
    let parts: &[usize] = match bonding.channels() {
        1 => &[16],
        2 => &[12, 12, 12],
        3 => &[16, 12, 12, 16],
        _ => &[16, 16, 12, 16, 16],
    };
    let part = move |&length| if length == 16 { &P16[stream][..] } else { &P12[stream][..] };
    parts.iter().flat_map(part).map(|&sign| f32::from(sign))
}

/// `W(i, n mod N_STS)·(2p(n) - 1)`: what multiplies the sequence of `stream` in `symbol`.
///
/// Our copy of the draft ends before it defines W. The rows of the DFT matrix stand in.
pub(crate) fn common_shift(streams: usize, stream: usize, symbol: usize) -> Complex {
    let turns = (stream * symbol % streams) as f32 / streams as f32;
    Complex::cis(-TAU * turns) * (2.0 * f32::from(scrambler_bit(symbol)) - 1.0)
}

/// p(n), from x⁷ + x⁴ + 1 with a register that starts as all ones.
fn scrambler_bit(symbol: usize) -> u8 {
    const PERIOD: [u8; 127] = {
        let (mut bits, mut register, mut n) = ([0; 127], 0x7f_u8, 0);
        while n < bits.len() {
            bits[n] = (register >> 6 ^ register >> 3) & 1;
            register = register << 1 | bits[n];
            n += 1;
        }
        bits
    };
    PERIOD[symbol % PERIOD.len()]
}
