//! Reading EHT-SIG.

use super::*;
use crate::coding::bits;
use crate::phy::Rejection;
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::eht::{allocation, puncturing, u_sig};
use crate::phy::wifi::ofdma::content::{self, Channel, FIRST_SYMBOL, NOBODY};
use crate::phy::wifi::ofdma::{self, Assignment, Common};
use crate::phy::wifi::rejections::{BAD_EHT_SIG, IMPOSSIBLE_HEADER};
use crate::phy::wifi::subchannels::Subchannels;
use crate::phy::wifi::subfield::{BLOCK_END_BITS, block_holds};
use crate::pilot::wifi::{Ru, SLOTS_IN_80_MHZ};

/// A user field with its unit.
type Field = (Ru, u64);

/// Reads the field of the frame of which `common` and `u_sig`, heard in `subchannel`, tell.
pub fn read(
    common: Common,
    u_sig: u64,
    subchannel: usize,
    air: &mut Subchannels<'_>,
) -> Result<(Common, Vec<Assignment>), Rejection> {
    let mut reader = Reader { air, common, heard: !common.punctured };
    let mut users = match puncturing::remaining(common.bandwidth, common.punctured) {
        Some((_, ru)) if common.is_eht_ndp() => vec![reader.ndp(ru)?],
        Some((_, ru)) if common.user_sig.full_band_users.is_some() => reader.full_band(ru)?,
        _ => reader.ofdma(u_sig, subchannel)?,
    };
    ofdma::sort(&mut users);
    users.dedup();
    Ok((reader.common, users))
}

struct Reader<'a, 'b> {
    air: &'a mut Subchannels<'b>,
    common: Common,
    /// The sub-channels to listen in.
    heard: u16,
}

impl Reader<'_, '_> {
    fn ndp(&mut self, ru: Ru) -> Result<Assignment, Rejection> {
        let word = self.block(None, 0, ndp::BITS)?;
        self.take_training(word)?;
        Ok(Assignment {
            streams: ndp::STREAMS.get(word) + 1,
            beamformed: ndp::BEAMFORMED.is_set(word),
            ..Assignment::plain(ru)
        })
    }

    fn full_band(&mut self, ru: Ru) -> Result<Vec<Assignment>, Rejection> {
        let (is_shared, mut fields) = (self.common.lists_users(), Vec::new());
        for channel in Channel::all(self.common.bandwidth).take(1 + usize::from(is_shared)) {
            let own = Some(channel).filter(|_| is_shared);
            let word = self.block(own, 0, FULL_BAND_BITS)?;
            self.take_common(word)?;
            let count = USERS.get(word) + 1;
            if is_shared != (count > 1) {
                return Err(IMPOSSIBLE_HEADER);
            }
            self.common.user_sig.full_band_users = Some(count);
            fields.push((ru, FIRST_USER.get(word) as u64));
            let others = vec![ru; channel.share_of(count) - 1];
            fields.extend(self.pairs(channel, FULL_BAND_BITS + BLOCK_END_BITS, others)?);
        }
        read_users(&fields)
    }

    /// Each 80 MHz may name other users, so the rest are read until every tone is accounted for.
    fn ofdma(&mut self, word: u64, subchannel: usize) -> Result<Vec<Assignment>, Rejection> {
        let mut users = self.segment(word, subchannel)?;
        let (common, bandwidth) = (self.common, self.common.bandwidth);
        for block in (0..bandwidth.subchannels() / 4).filter(|&block| block != subchannel / 4) {
            if is_full(&common, &users) {
                break;
            }
            let Some(at) = (4 * block..).take(4).find(|at| common.punctured >> at & 1 == 0) else {
                continue;
            };
            let preamble = self.air.listen(bandwidth, std::iter::once(at), FIRST_SYMBOL)?;
            let other = u_sig::decode(preamble).filter(|&other| u_sig::agree(word, other));
            // An 80 MHz that has faded or is jammed costs only the users that it alone names.
            users.extend(other.and_then(|other| self.segment(other, at).ok()).unwrap_or_default());
            self.common = common;
        }
        Ok(users)
    }

    /// The users that are named in the 80 MHz of `subchannel`, whose U-SIG is `word`.
    fn segment(&mut self, word: u64, subchannel: usize) -> Result<Vec<Assignment>, Rejection> {
        self.heard = 0xf << (subchannel / 4 * 4) & !u_sig::punctured(word, subchannel);
        let mut fields = Vec::new();
        for channel in Channel::all(self.common.bandwidth) {
            let (codes, skipped) = self.codes(channel)?;
            let mut slots = Vec::new();
            for (at, code) in channel.subchannels().zip(codes) {
                self.common.punctured |= u16::from(code == allocation::PUNCTURED) << at;
                slots.extend(
                    allocation::units(code, channel.bandwidth, at).ok_or(IMPOSSIBLE_HEADER)?,
                );
            }
            fields.extend(self.pairs(channel, skipped, content::each_field(&slots).collect())?);
        }
        read_users(&fields)
    }

    /// The allocation codes, and the length of the blocks that hold them.
    fn codes(&mut self, channel: Channel) -> Result<(Vec<usize>, usize), Rejection> {
        let (count, width) = (channel.subchannels().len(), allocation::BITS);
        let first = count.min(FIRST_CODES);
        let split = move |word: u64, count: usize| {
            (0..count).map(move |at| (word >> (at * width)) as usize % (1 << width))
        };
        let word = self.block(Some(channel), 0, COMMON_BITS + first * width)?;
        self.take_common(word)?;
        let mut codes: Vec<_> = split(word >> COMMON_BITS, first).collect();
        let mut length = COMMON_BITS + first * width + BLOCK_END_BITS;
        if let more @ 1.. = count - first {
            codes.extend(split(self.block(Some(channel), length, more * width)?, more));
            length += more * width + BLOCK_END_BITS;
        }
        Ok((codes, length))
    }

    /// A field for each of `units`, from the blocks after the first `skipped` bits.
    fn pairs(
        &mut self,
        channel: Channel,
        skipped: usize,
        units: Vec<Ru>,
    ) -> Result<Vec<Field>, Rejection> {
        if units.is_empty() {
            return Ok(Vec::new());
        }
        let bits =
            self.receive(Some(channel), skipped + content::pairs_length(units.len(), user::BITS))?;
        let words = content::read_pairs(&bits[skipped..], user::BITS).ok_or(BAD_EHT_SIG)?;
        Ok(units.into_iter().zip(words).collect())
    }

    /// The `width` bits of the block that follows the first `skipped` bits.
    fn block(
        &mut self,
        channel: Option<Channel>,
        skipped: usize,
        width: usize,
    ) -> Result<u64, Rejection> {
        let bits = self.receive(channel, skipped + width + BLOCK_END_BITS)?;
        block_holds(&bits[skipped..]).then(|| bits::field(&bits, skipped, width)).ok_or(BAD_EHT_SIG)
    }

    /// The first `length` bits of a content channel, or of a field that is the same everywhere.
    fn receive(&mut self, channel: Option<Channel>, length: usize) -> Result<Vec<u8>, Rejection> {
        let Common { user_sig, bandwidth, .. } = self.common;
        let is_heard = |at: &usize| {
            self.heard >> at & 1 == 1 && channel.is_none_or(|channel| at % 2 == channel.index)
        };
        let which = (0..bandwidth.subchannels()).filter(is_heard);
        if user_sig.coding().symbols_for(length) > user_sig.symbols || which.clone().count() == 0 {
            return Err(IMPOSSIBLE_HEADER);
        }
        user_sig.receive(self.air, bandwidth, which, length)
    }

    fn take_training(&mut self, word: u64) -> Result<(), Rejection> {
        self.common.spatial_reuse = SPATIAL_REUSE.get(word);
        self.common.ltf = self.common.format.ltf_modes()[GUARD_AND_LTF.get(word)];
        self.common.set_ltf_symbols(LTF_SYMBOLS.get(word), false).ok_or(IMPOSSIBLE_HEADER)
    }

    fn take_common(&mut self, word: u64) -> Result<(), Rejection> {
        self.common.ldpc_extra = LDPC_EXTRA.is_set(word);
        self.common.set_padding(PADDING.get(word));
        self.take_training(word)
    }
}

/// Whether the units of `users` fill all that the frame does not leave out.
fn is_full(common: &Common, users: &[Assignment]) -> bool {
    let mut taken = [false; 4 * SLOTS_IN_80_MHZ];
    users.iter().flat_map(|one| one.ru.slots()).for_each(|run| taken[run].fill(true));
    let sent = (0..common.bandwidth.subchannels()).filter(|at| common.punctured >> at & 1 == 0);
    sent.flat_map(|at| Ru::of_subchannel(at).slots().flatten()).all(|slot| taken[slot])
}

/// `fields` are those of the first channel, and then of the second.
fn read_users(fields: &[Field]) -> Result<Vec<Assignment>, Rejection> {
    let read = |(at, &(ru, word)): (usize, &Field)| {
        let place = content::place_in_unit(fields, at);
        let is_shared = place.1 > 1;
        let (first_stream, streams) = if is_shared {
            content::streams_by(user::CONFIGURATION.get(word), place).ok_or(IMPOSSIBLE_HEADER)?
        } else {
            (0, user::STREAMS.get(word) + 1)
        };
        Ok(Assignment {
            id: user::ID.get(word) as u16,
            first_stream,
            streams,
            coding: Coding::from_bit(
                if is_shared { user::SHARED_LDPC } else { user::LDPC }.is_set(word),
            ),
            // A shared unit has no such bit: an access point steers it to keep the users apart.
            beamformed: is_shared || user::BEAMFORMED.is_set(word),
            ..Assignment::plain(ru).with_eht_mcs(user::MCS.get(word) as u8)
        })
    };
    let is_named = |(_, (_, word)): &(usize, &Field)| user::ID.get(*word) != usize::from(NOBODY);
    fields.iter().enumerate().filter(is_named).map(read).collect()
}
