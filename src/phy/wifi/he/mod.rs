//! 802.11ax: single-user frames and NDPs, sent and received.

mod padding;
mod settings;
mod sig_a;
mod su;
mod transmit;
mod units;

pub use settings::HeSettings;
pub use transmit::HeTransmitter;

use super::ht;
use super::layout::Layout;
use super::legacy::LSig;
use super::preamble::Preamble;
use super::rejections::{BAD_HE_SIG_A, HE_MU_OR_ER, HE_TB, IMPOSSIBLE_HEADER};
use crate::phy::{Fields, Rejection};
use sig_a::SigA;
use su::SuFrame;

/// The tones that L-SIG and RL-SIG gain, with their values. They train those tones for HE-SIG-A.
const EDGE_TONES: [(i32, f32); 4] = [(-28, -1.0), (-27, -1.0), (27, -1.0), (28, 1.0)];

/// Decodes HE-SIG-A, which is in the two symbols after RL-SIG.
pub(super) fn read(
    preamble: &mut Preamble,
    l_sig: LSig,
    header: &mut Fields,
) -> Result<Layout, Rejection> {
    if l_sig.length % 3 == 2 {
        return Err(HE_MU_OR_ER);
    }
    preamble.train_tones(0..2, &EDGE_TONES);
    let word = preamble.decode(2..4, &ht::UNIT_20);
    if !sig_a::CRC.crc_holds(word) {
        return Err(BAD_HE_SIG_A);
    } else if !sig_a::IS_SINGLE_USER.is_set(word) {
        return Err(HE_TB);
    }
    let frame = SigA::from_bits(word)
        .and_then(|sig_a| SuFrame::from_signal_fields(sig_a, l_sig))
        .ok_or(IMPOSSIBLE_HEADER)?;
    frame.describe(header);
    Ok(frame.layout())
}
