//! Writing EHT-SIG.

use super::*;
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::eht::allocation;
use crate::phy::wifi::ofdma::content::{self, Channel, NOBODY, Slot};
use crate::phy::wifi::ofdma::{Assignment, Common, by_unit};
use crate::phy::wifi::subfield::push_block;

/// For 2 to 8 users of a unit, the spatial configurations whose codes are known.
const KNOWN_CONFIGURATIONS: [usize; 7] = [10, 9, 8, 6, 3, 2, 1];

/// The bits of each content channel before their padding, unless no allocation code fits the units
/// of some sub-channel. The error is that sub-channel. A frame of one user has one channel.
pub fn write(common: &Common, users: &[Assignment]) -> Result<Vec<Vec<u8>>, usize> {
    let training = SPATIAL_REUSE.with(common.spatial_reuse)
        | GUARD_AND_LTF.with(common.ltf_code())
        | LTF_SYMBOLS.with(common.ltf_symbols_code());
    if common.is_eht_ndp() {
        let (mut bits, Assignment { streams, beamformed, .. }) = (Vec::new(), users[0]);
        let own =
            ndp::DISREGARD | ndp::STREAMS.with(streams - 1) | ndp::BEAMFORMED.with(beamformed);
        push_block(&mut bits, training | own, ndp::BITS);
        return Ok(vec![bits]);
    }
    let word = training
        | DISREGARD
        | LDPC_EXTRA.with(common.ldpc_extra)
        | PADDING.with(common.padding_code());
    let mut waiting = users.to_vec();
    let mut fields_of = |slots: &[Slot]| -> Vec<u64> {
        let field = |one: Option<Assignment>| match one {
            Some(one) => write_user(&one, users),
            None => user::ID.with(NOBODY),
        };
        content::take_users(slots, &mut waiting).into_iter().map(field).collect()
    };
    let content = |channel: Channel| {
        let mut bits = Vec::new();
        let paired = if let Some(count) = common.user_sig.full_band_users {
            let mut fields = fields_of(&[(users[0].ru, channel.share_of(count))]);
            let first = FIRST_USER.with(fields.remove(0) as usize);
            push_block(&mut bits, word | USERS.with(count - 1) | first, FULL_BAND_BITS);
            fields
        } else {
            fields_of(&push_allocation(&mut bits, word, channel, common, users)?)
        };
        content::push_pairs(&mut bits, &paired, user::BITS);
        Ok(bits)
    };
    let channels = common.user_sig.full_band_users.unwrap_or(2);
    Channel::all(common.bandwidth).take(channels).map(content).collect()
}

/// Adds the common blocks of an OFDMA frame, and returns the units of the user fields.
fn push_allocation(
    bits: &mut Vec<u8>,
    word: u64,
    channel: Channel,
    common: &Common,
    users: &[Assignment],
) -> Result<Vec<Slot>, usize> {
    let (mut codes, mut slots) = (Vec::new(), Vec::new());
    for at in channel.subchannels() {
        let code = allocation::code_for(users, common.punctured, channel, at).ok_or(at)?;
        slots.extend(allocation::units(code, common.bandwidth, at).ok_or(at)?);
        codes.push(code as u64);
    }
    let joined = |codes: &[u64]| codes.iter().rfold(0, |all, code| all << allocation::BITS | code);
    let (first, second) = codes.split_at(codes.len().min(FIRST_CODES));
    let width = COMMON_BITS + first.len() * allocation::BITS;
    push_block(bits, word | joined(first) << COMMON_BITS, width);
    if !second.is_empty() {
        push_block(bits, joined(second), second.len() * allocation::BITS);
    }
    Ok(slots)
}

fn write_user(one: &Assignment, users: &[Assignment]) -> u64 {
    let is_ldpc = one.coding == Coding::Ldpc;
    let own = match content::spatial_code(one.ru, users) {
        Some(code) => user::SHARED_LDPC.with(is_ldpc) | user::CONFIGURATION.with(code),
        None => {
            user::RESERVED_ONE
                | user::STREAMS.with(one.streams - 1)
                | user::BEAMFORMED.with(one.beamformed)
                | user::LDPC.with(is_ldpc)
        }
    };
    own | user::ID.with(one.id) | user::MCS.with(one.mcs)
}

/// Where the field of these users holds a value of our own.
pub fn stand_ins(users: &[Assignment]) -> Vec<&'static str> {
    let is_unknown = |sharing: &[Assignment]| {
        let code = content::spatial_code(sharing[0].ru, sharing);
        code.is_some_and(|code| code >= KNOWN_CONFIGURATIONS[sharing.len() - 2])
    };
    let note = "EHT-SIG has 802.11ax's code for this division of a unit's streams";
    by_unit(users).any(is_unknown).then_some(note).into_iter().collect()
}
