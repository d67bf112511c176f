//! 802.11ax, sent and received: single-user, extended-range, multi-user and trigger-based frames.

mod allocation;
mod checks;
mod frame;
mod options;
pub(super) mod padding;
mod prepare;
mod settings;
mod sig_a;
mod sig_b;
pub(super) mod timing;
mod transmit;
mod trigger;
mod units;

pub use frame::HeFormat;
pub use settings::{HeSettings, HeUser};
pub use transmit::HeTransmitter;

use super::classify::Headers;
use super::ht;
use super::rejections::{BAD_HE_SIG_A, IMPOSSIBLE_HEADER, NO_TRIGGER};
use crate::phy::Rejection;
use frame::{Assignment, Common};
use padding::Quarters;

/// The tones that L-SIG and RL-SIG gain, with their values. They train those tones for HE-SIG-A.
pub(super) const EDGE_TONES: [(i32, f32); 4] = [(-28, -1.0), (-27, -1.0), (27, -1.0), (28, 1.0)];

/// Decodes HE-SIG-A, which follows RL-SIG, and whatever else names the frame's users.
pub(super) fn read(headers: &mut Headers<'_>) -> Result<(), Rejection> {
    let preamble = &mut *headers.preamble;
    preamble.train_tones(0..2, &EDGE_TONES);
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

/// Lays out the frame, whose length L-SIG gives.
fn finish(
    common: &Common,
    users: &[Assignment],
    headers: &mut Headers<'_>,
) -> Result<(), Rejection> {
    let (symbols, extension_ns) =
        common.timing().read(headers.l_sig, common.pe_disambiguity).ok_or(IMPOSSIBLE_HEADER)?;
    let step = 1 + usize::from(common.stbc);
    if symbols % step != 0 || checks::frame(common, users, symbols > 0).is_err() {
        return Err(IMPOSSIBLE_HEADER);
    }
    let length = (symbols > 0).then(|| Quarters::new(symbols / step, common.padding_factor));
    common.lay_out(users, length, headers.layout).ok_or(IMPOSSIBLE_HEADER)?;
    sig_a::describe(common, &users[0], headers.fields);
    headers.fields.set("pe_us", extension_ns / 1000);
    Ok(())
}
