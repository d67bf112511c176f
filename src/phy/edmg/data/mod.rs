//! The data field: from a payload to tones, and back.

mod decoder;
mod demodulator;
mod encoder;
mod mcs;
mod modulation;
mod tracker;

pub use demodulator::{DataField, Demodulator};
pub use encoder::Encoder;
pub use mcs::Mcs;

use crate::coding::Scrambler;

/// The standard's scrambler runs on from the headers. Ours starts from a register of ones.
fn scrambler() -> Scrambler {
    Scrambler::wifi(0x70)
}

/// The bits of a code word before puncturing.
pub const WORD_BITS: usize = 672;

/// The stream parser and its inverse: copies groups of `width` bits, which lie so many groups
/// apart in each slice.
fn copy_groups<T: Copy>(width: usize, from: (&[T], usize), to: (&mut [T], usize)) {
    fn copy<T: Copy, const WIDTH: usize>(from: (&[T], usize), to: (&mut [T], usize)) {
        let groups = from.0.as_chunks::<WIDTH>().0.iter().step_by(from.1);
        to.0.as_chunks_mut().0.iter_mut().step_by(to.1).zip(groups).for_each(|(a, b)| *a = *b);
    }
    match width {
        1 => copy::<T, 1>(from, to),
        2 => copy::<T, 2>(from, to),
        4 => copy::<T, 4>(from, to),
        _ => copy::<T, 6>(from, to),
    }
}
