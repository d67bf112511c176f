//! HE-SIG-B, which names the users of a multi-user frame (IEEE 802.11ax-2021, 27.3.11.8).

use super::allocation;
use crate::coding::bits;
use crate::phy::Rejection;
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::ofdma::content::{self, Channel, NOBODY, Slot, each_field};
use crate::phy::wifi::ofdma::{self, Assignment, Common, by_unit};
use crate::phy::wifi::rejections::{BAD_HE_SIG_B, IMPOSSIBLE_HEADER};
use crate::phy::wifi::subchannels::Subchannels;
use crate::phy::wifi::subfield::{BLOCK_END_BITS, Subfield, block_holds, push_block};
use crate::pilot::wifi::{Bandwidth, Ru, RuSize};

const USER_BITS: usize = 21;
const ID: Subfield = Subfield::new(0, 11);
const STREAMS: Subfield = Subfield::new(11, 3);
const BEAMFORMED: Subfield = Subfield::new(14, 1);
/// In a shared unit, in the place of the two above.
const CONFIGURATION: Subfield = Subfield::new(11, 4);
const MCS: Subfield = Subfield::new(15, 4);
const DCM: Subfield = Subfield::new(19, 1);
const LDPC: Subfield = Subfield::new(20, 1);

/// The common block of HE-SIG-B.
impl Channel {
    /// The 26-tone unit in the middle of 80 MHz of which its common block tells.
    fn centre(self) -> Option<Ru> {
        let segment = if self.bandwidth == Bandwidth::Mhz160 { self.index } else { 0 };
        let ru = Ru { size: RuSize::Tones26, index: 19 + 37 * segment };
        (self.bandwidth >= Bandwidth::Mhz80).then_some(ru)
    }

    /// The bits of its common block before the CRC.
    fn common_bits(self) -> usize {
        8 * self.subchannels().len() + usize::from(self.centre().is_some())
    }

    /// The units of its user fields, by its common block.
    fn slots(self, block: u64) -> Option<Vec<Slot>> {
        let codes = self.subchannels().zip(block.to_le_bytes());
        let units = codes.map(|(subchannel, code)| allocation::units(code, subchannel));
        let mut slots = units.collect::<Option<Vec<_>>>()?.concat();
        // At 80 MHz both channels have the centre's bit, and the first has its user.
        let is_own = self.index == 0 || self.bandwidth == Bandwidth::Mhz160;
        let is_used = block >> (self.common_bits() - 1) & 1 == 1;
        slots.extend(self.centre().filter(|_| is_own && is_used).map(|ru| (ru, 1)));
        Some(slots)
    }

    fn common_block(self, users: &[Assignment]) -> u64 {
        let code = |subchannel: usize| {
            let own = by_unit(users)
                .filter(|sharing| sharing[0].ru.overlaps(Ru::of_subchannel(subchannel)));
            let slot = |sharing: &[Assignment]| match sharing[0].ru.size {
                RuSize::Tones996 if subchannel % 4 >= 2 => (sharing[0].ru, 0),
                RuSize::Tones484 | RuSize::Tones996 => {
                    (sharing[0].ru, self.share_of(sharing.len()))
                }
                _ => (sharing[0].ru, sharing.len()),
            };
            allocation::code_for(&own.map(slot).collect::<Vec<_>>(), subchannel)
        };
        let has_centre = users.iter().any(|one| Some(one.ru) == self.centre());
        let codes =
            self.subchannels().enumerate().map(|(at, index)| u64::from(code(index)) << (8 * at));
        codes.sum::<u64>() | u64::from(has_centre) << (self.common_bits() - 1)
    }
}

/// The bits of each content channel, before their padding.
pub fn write(common: &Common, users: &[Assignment]) -> Vec<Vec<u8>> {
    let mut waiting = users.to_vec();
    let content = |channel: Channel| {
        let mut bits = Vec::new();
        let slots = if common.user_sig.full_band_users.is_some() {
            vec![(users[0].ru, channel.share_of(users.len()))]
        } else {
            let block = channel.common_block(users);
            push_block(&mut bits, block, channel.common_bits());
            channel.slots(block).expect("no reserved code is chosen")
        };
        let field = |one: Option<Assignment>| match one {
            Some(one) => write_user(common, &one, users),
            None => ID.with(NOBODY),
        };
        let fields: Vec<_> =
            content::take_users(&slots, &mut waiting).into_iter().map(field).collect();
        content::push_pairs(&mut bits, &fields, USER_BITS);
        bits
    };
    Channel::all(common.bandwidth).map(content).collect()
}

fn write_user(common: &Common, one: &Assignment, users: &[Assignment]) -> u64 {
    let spatial = match content::spatial_code(one.ru, users) {
        Some(code) => CONFIGURATION.with(code),
        None => STREAMS.with(common.streams_through(one) - 1) | BEAMFORMED.with(one.beamformed),
    };
    spatial
        | ID.with(one.id)
        | MCS.with(one.mcs)
        | DCM.with(one.dcm)
        | LDPC.with(one.coding == Coding::Ldpc)
}

/// Reads the users, and puts the field's length into `common`.
pub fn read(common: &mut Common, air: &mut Subchannels<'_>) -> Result<Vec<Assignment>, Rejection> {
    let (sig_b, mut fields, mut symbols) = (common.user_sig, Vec::new(), 0);
    for channel in Channel::all(common.bandwidth) {
        let mut receive =
            |length| sig_b.receive(air, channel.bandwidth, channel.subchannels(), length);
        let (slots, skipped) = match sig_b.full_band_users {
            Some(users) => (vec![(Ru::filling(common.bandwidth), channel.share_of(users))], 0),
            None => {
                let bits = receive(channel.common_bits() + BLOCK_END_BITS)?;
                let block =
                    block_holds(&bits).then(|| bits::field(&bits, 0, channel.common_bits()));
                (channel.slots(block.ok_or(BAD_HE_SIG_B)?).ok_or(IMPOSSIBLE_HEADER)?, bits.len())
            }
        };
        let length = skipped + content::pairs_length(each_field(&slots).count(), USER_BITS);
        symbols = symbols.max(sig_b.coding().symbols_for(length));
        let bits = receive(length)?;
        let words = content::read_pairs(&bits[skipped..], USER_BITS).ok_or(BAD_HE_SIG_B)?;
        fields.extend(each_field(&slots).zip(words));
    }
    // HE-SIG-A counts up to "16 or more".
    if (1..symbols.min(16)).contains(&sig_b.symbols) {
        return Err(IMPOSSIBLE_HEADER);
    }
    common.user_sig.symbols = symbols.max(sig_b.symbols);
    read_users(common, &fields).ok_or(IMPOSSIBLE_HEADER)
}

/// `fields` are those of the first channel, and then of the second.
fn read_users(common: &Common, fields: &[(Ru, u64)]) -> Option<Vec<Assignment>> {
    let mut users = Vec::new();
    for (at, &(ru, word)) in
        fields.iter().enumerate().filter(|(_, (_, word))| ID.get(*word) != usize::from(NOBODY))
    {
        let place = content::place_in_unit(fields, at);
        let is_shared = place.1 > 1;
        let (first_stream, streams) = if is_shared {
            content::streams_by(CONFIGURATION.get(word), place)?
        } else {
            (0, (STREAMS.get(word) + 1) >> u8::from(common.stbc))
        };
        users.push(Assignment {
            id: ID.get(word) as u16,
            ru,
            first_stream,
            streams,
            mcs: MCS.get(word) as u8,
            coding: Coding::from_bit(LDPC.is_set(word)),
            dcm: !is_shared && DCM.is_set(word),
            // A shared unit has no such bit: an access point steers it to keep the users apart.
            beamformed: is_shared || BEAMFORMED.is_set(word),
        });
    }
    ofdma::sort(&mut users);
    Some(users)
}
