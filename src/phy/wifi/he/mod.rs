//! The signal fields and the Trigger frame of 802.11ax.

mod allocation;
pub(super) mod sig_a;
pub(super) mod sig_b;
pub(super) mod trigger;

use super::classify::Headers;
use super::ht;
use super::ofdma::{self, Assignment, Common};
use super::rejections::{BAD_HE_SIG_A, IMPOSSIBLE_HEADER, NO_TRIGGER};
use crate::phy::Rejection;

/// Decodes HE-SIG-A, which follows RL-SIG, and whatever else names the frame's users.
pub(super) fn read(headers: &mut Headers<'_>) -> Result<(), Rejection> {
    let preamble = &mut *headers.preamble;
    ofdma::train_edges(preamble);
    let is_short_mark = headers.l_sig.length % 3 == 2;
    let is_extended = is_short_mark && preamble.is_rotated(3);
    let word =
        if is_extended { preamble.decode_repeated(2) } else { preamble.decode(2..4, &ht::UNIT_20) };
    if !sig_a::CRC.crc_holds(word) {
        return Err(BAD_HE_SIG_A);
    }
    if is_short_mark && !is_extended {
        let mut common = sig_a::read_multi_user(word).ok_or(IMPOSSIBLE_HEADER)?;
        let users = sig_b::read(&mut common, &mut headers.subchannels)?;
        finish(&common, &users, headers)
    } else if is_extended || sig_a::IS_SINGLE_USER.is_set(word) {
        let (common, user) = sig_a::read_single_user(word, is_extended).ok_or(IMPOSSIBLE_HEADER)?;
        finish(&common, &[user], headers)
    } else {
        let known = sig_a::read_triggered(word);
        let (common, users) =
            trigger::read(headers.trigger, known, headers.l_sig, headers.mask).ok_or(NO_TRIGGER)?;
        finish(&common, &users, headers)
    }
}

fn finish(
    common: &Common,
    users: &[Assignment],
    headers: &mut Headers<'_>,
) -> Result<(), Rejection> {
    ofdma::finish(common, users, headers)?;
    sig_a::describe(common, &users[0], headers.fields);
    Ok(())
}
