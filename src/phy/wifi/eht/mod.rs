//! The signal fields and the Trigger frame of 802.11be.

mod allocation;
pub(super) mod puncturing;
pub(super) mod sig;
pub(super) mod trigger;
pub(super) mod u_sig;

use super::classify::Headers;
use super::ofdma::{self, Assignment, Common};
use super::rejections::{BAD_U_SIG, EHT_DUPLICATE, NO_TRIGGER};
use crate::phy::{Fields, Rejection};

/// The MCS that is MCS 0 with dual carrier modulation.
pub(super) const DCM_MCS: u8 = 15;
/// The MCS that sends that in both halves of the band.
pub(super) const DUPLICATE_MCS: u8 = 14;

/// Decodes U-SIG, which follows RL-SIG, and whatever else names the frame's users.
pub(super) fn read(headers: &mut Headers<'_>) -> Result<(), Rejection> {
    let word = u_sig::decode(headers.preamble).ok_or(BAD_U_SIG)?;
    let known = u_sig::read(word)?;
    let (common, users) = if known.format.is_triggered() {
        trigger::read(headers.trigger, known, headers.l_sig).ok_or(NO_TRIGGER)?
    } else {
        sig::read(known, word, headers.place.index, &mut headers.subchannels)?
    };
    if users.iter().any(|one| one.mcs == DUPLICATE_MCS) {
        return Err(EHT_DUPLICATE);
    }
    ofdma::finish(&common, &users, headers)?;
    headers.fields.set("u_sig", word as i64);
    describe(&common, &users[0], headers.fields);
    Ok(())
}

/// Writes what only 802.11be signals. A frame of several users lists those elsewhere.
fn describe(common: &Common, first: &Assignment, header: &mut Fields) {
    if common.format.is_triggered() {
        return;
    }
    header.set("ofdma", common.user_sig.full_band_users.is_none());
    header.set("punctured", u32::from(common.punctured));
    header.set("sig_mcs", u_sig::sig_mcs(common.user_sig));
    header.set("sig_symbols", common.user_sig.symbols);
    if !common.lists_users() {
        header.set("ru", first.ru.size.name());
        header.set("ru_index", first.ru.index);
        header.set("beamformed", first.beamformed);
        if !common.is_eht_ndp() {
            header.set("id", usize::from(first.id));
            header.set("coding", first.coding.name());
        }
    }
}
