//! The training sequences of 320 MHz. Up to 160 MHz those of 802.11be are 802.11ax's.
//!
//! The figures are those of zonelincosmos/wifi7-eht-waveform-generator-python.

use super::LtfSize;
use super::signs::Signs;

/// The 80 MHz of which the 4x EHT-LTF is made.
const LTF_4X: Signs = Signs::new(
    -500,
    1,
    "+----+--+---++---+--+-+++-+-+----+++++--+-+---++--+---+++--++--+-++-+-+++-+-++++++---+-+--\
     -+--++++++-+-++-+-+-+-+--++++--------+--+--+++-+---+++-++--+---++++-++++++-+--+-+--+++++-+\
     +--+++-++-++--++----+++++-+++++-+-+--+-----+---++-+-+-----++++-+--++---+++++-+-+--+++-++++\
     +-++-+-+-----+-----++++--++--+--+---++--+-----++-+-++-+------+----+++-++--+---+++-+-+---+-\
     +-+---+--+-++---++----+-++-+-++++++--+---+-+---++++++-+-+++-+-++-+--++--+++---+--++---+-+-\
     -+++++----+-+-+++-+--+---++---+--+----+-++---+--00000--+-++++++----+--+---++---+--+-+++-+-\
     +----+++++--+-+---++--+---+++--++--+-++-+-+++-+-++++++---+-+---+--++++++-+-++-+----++---++\
     -+--+---+-+-+---+-+-+++---+--++-+++----+------+-++-+-++-----+--++---+--+--++--++++-----+--\
     ---+-+-++-+++++-+++--+-+-+++++---++--------+++++-+-+--+++-+++++-++-+-+-----+-----++++--++-\
     -+--+---++--+-----++-+-++-+------+----+++-++--+---+++-+---++-++-++++++++----++-+-+-+-+--+-\
     +------++-+++-+-+++------+-+---+-+--+-++--++---+++-++--+++-+-++-----++++-+-+---+-++-+++--+\
     ++-++-++++-",
);

/// The place of the 80 MHz that holds `tone`, and the tone counted from its centre.
fn split(tone: i32) -> (usize, i32) {
    let from_edge = (tone + 2048).clamp(0, 4095);
    (from_edge as usize / 1024, from_edge % 1024 - 512)
}

/// The EHT-STF on `tone`, from the HE-STF of 80 MHz. The 1x EHT-LTF is made in the same way.
pub(super) fn stf_320(tone: i32, he_80: impl Fn(i32) -> f32) -> f32 {
    he_80(split(tone).1) * -tone.signum() as f32
}

/// The EHT-LTF on `tone`, from the HE-LTF of 80 MHz.
pub(super) fn ltf_320(size: LtfSize, tone: i32, he_80: impl Fn(i32) -> f32) -> f32 {
    let (block, within) = split(tone);
    let quarter = (within + 512) as usize / 256;
    // The signs of each 20 MHz. The tone at -256 still counts as the lowest's.
    let sign = |signs: [[i8; 4]; 4]| f32::from(signs[block][quarter - usize::from(within == -256)]);
    match size {
        LtfSize::X1 => stf_320(tone, he_80),
        LtfSize::X2 => {
            he_80(within) * sign([[1; 4], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, -1, -1]])
        }
        LtfSize::X4 => LTF_4X.at(within) * sign([[1; 4], [1, 1, -1, -1], [-1; 4], [-1, -1, 1, 1]]),
    }
}
