//! HE-SIG-B, which names the users of a multi-user frame (IEEE 802.11ax-2021, 27.3.11.8).
//!
//! It has two content channels, which take turns from the lowest 20 MHz up.

use super::EDGE_TONES;
use super::allocation::{self, Slot, spatial_configurations};
use super::frame::{self, Assignment, Common, by_unit};
use crate::coding::bits;
use crate::phy::wifi::data::{Coding, Modulation};
use crate::phy::wifi::preamble::FieldCoding;
use crate::phy::wifi::rejections::{BAD_HE_SIG_B, IMPOSSIBLE_HEADER};
use crate::phy::wifi::subchannels::Subchannels;
use crate::phy::wifi::subfield::{BLOCK_END_BITS, Subfield, block_holds, push_block};
use crate::phy::{Fields, Rejection};
use crate::pilot::wifi::{Bandwidth, Ru, RuSize};

/// Its place among the symbols from L-SIG on.
pub const FIRST_SYMBOL: usize = 4;
/// The station of a unit that carries nothing.
pub const NOBODY: u16 = 2046;

const USER_BITS: usize = 21;
const ID: Subfield = Subfield::new(0, 11);
const STREAMS: Subfield = Subfield::new(11, 3);
const BEAMFORMED: Subfield = Subfield::new(14, 1);
/// In a shared unit, in the place of the two above.
const CONFIGURATION: Subfield = Subfield::new(11, 4);
const MCS: Subfield = Subfield::new(15, 4);
const DCM: Subfield = Subfield::new(19, 1);
const LDPC: Subfield = Subfield::new(20, 1);

/// What HE-SIG-A says of the field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SigB {
    pub mcs: usize,
    pub dcm: bool,
    pub symbols: usize,
    /// The users, if they share the whole band: the field then has no common block.
    pub full_band_users: Option<usize>,
}

impl SigB {
    pub fn is_valid(self) -> bool {
        self.mcs <= 5 && !(self.dcm && [2, 5].contains(&self.mcs))
    }

    pub fn coding(self) -> FieldCoding {
        FieldCoding { modulation: Modulation::BY_MCS[self.mcs], dcm: self.dcm }
    }

    pub fn describe(self, header: &mut Fields) {
        header.set("sig_b_mcs", self.mcs);
        header.set("sig_b_dcm", self.dcm);
        header.set("sig_b_symbols", self.symbols);
        header.set("sig_b_compression", self.full_band_users.is_some());
    }
}

/// One content channel of a frame.
#[derive(Clone, Copy)]
struct Channel {
    bandwidth: Bandwidth,
    index: usize,
}

impl Channel {
    fn all(bandwidth: Bandwidth) -> impl Iterator<Item = Self> {
        (0..bandwidth.subchannels().min(2)).map(move |index| Self { bandwidth, index })
    }

    fn subchannels(self) -> impl ExactSizeIterator<Item = usize> {
        (self.index..self.bandwidth.subchannels()).step_by(2)
    }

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

    /// Its part of the `users` of a unit that lies in both channels.
    fn share_of(self, users: usize) -> usize {
        if self.bandwidth == Bandwidth::Mhz20 { users } else { (users + 1 - self.index) / 2 }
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
        let slots = if common.sig_b.full_band_users.is_some() {
            vec![(users[0].ru, channel.share_of(users.len()))]
        } else {
            let block = channel.common_block(users);
            push_block(&mut bits, block, channel.common_bits());
            channel.slots(block).expect("no reserved code is chosen")
        };
        let field = |ru| match waiting.iter().position(|one| one.ru == ru) {
            Some(place) => write_user(common, &waiting.remove(place), users),
            None => ID.with(NOBODY),
        };
        for pair in each_field(&slots).map(field).collect::<Vec<_>>().chunks(2) {
            let block = pair.iter().rfold(0, |block, field| block << USER_BITS | field);
            push_block(&mut bits, block, pair.len() * USER_BITS);
        }
        bits
    };
    Channel::all(common.bandwidth).map(content).collect()
}

fn each_field(slots: &[Slot]) -> impl Iterator<Item = Ru> + '_ {
    slots.iter().flat_map(|&(ru, fields)| std::iter::repeat_n(ru, fields))
}

fn write_user(common: &Common, one: &Assignment, users: &[Assignment]) -> u64 {
    let shares: Vec<_> =
        users.iter().filter(|other| other.ru == one.ru).map(|other| other.streams).collect();
    let spatial = if shares.len() == 1 {
        STREAMS.with(common.streams_through(one) - 1) | BEAMFORMED.with(one.beamformed)
    } else {
        let code = spatial_configurations(shares.len()).position(|row| row.starts_with(&shares));
        CONFIGURATION.with(code.expect("the users are sorted by their streams"))
    };
    spatial
        | ID.with(one.id)
        | MCS.with(one.mcs)
        | DCM.with(one.dcm)
        | LDPC.with(one.coding == Coding::Ldpc)
}

/// Reads the users, and puts the field's length into `common`.
pub fn read(common: &mut Common, air: &mut Subchannels<'_>) -> Result<Vec<Assignment>, Rejection> {
    let (sig_b, mut fields, mut symbols) = (common.sig_b, Vec::new(), 0);
    for channel in Channel::all(common.bandwidth) {
        let (slots, skipped) = match sig_b.full_band_users {
            Some(users) => (vec![(Ru::filling(common.bandwidth), channel.share_of(users))], 0),
            None => {
                let bits = receive(air, channel, sig_b, channel.common_bits() + BLOCK_END_BITS)?;
                let block =
                    block_holds(&bits).then(|| bits::field(&bits, 0, channel.common_bits()));
                (channel.slots(block.ok_or(BAD_HE_SIG_B)?).ok_or(IMPOSSIBLE_HEADER)?, bits.len())
            }
        };
        let count = each_field(&slots).count();
        let length = skipped + count * USER_BITS + count.div_ceil(2) * BLOCK_END_BITS;
        symbols = symbols.max(sig_b.coding().symbols_for(length));
        let bits = receive(air, channel, sig_b, length)?;
        let blocks = bits[skipped..].chunks(2 * USER_BITS + BLOCK_END_BITS);
        if !blocks.clone().all(block_holds) {
            return Err(BAD_HE_SIG_B);
        }
        let words = blocks.flat_map(|block| block.chunks_exact(USER_BITS));
        fields.extend(each_field(&slots).zip(words.map(|word| bits::field(word, 0, USER_BITS))));
    }
    // HE-SIG-A counts up to "16 or more".
    if (1..symbols.min(16)).contains(&sig_b.symbols) {
        return Err(IMPOSSIBLE_HEADER);
    }
    common.sig_b.symbols = symbols.max(sig_b.symbols);
    read_users(common, &fields).ok_or(IMPOSSIBLE_HEADER)
}

/// The first `length` bits of a content channel.
fn receive(
    air: &mut Subchannels<'_>,
    channel: Channel,
    sig_b: SigB,
    length: usize,
) -> Result<Vec<u8>, Rejection> {
    let (coding, mut bits) = (sig_b.coding(), vec![0; length]);
    let symbols = FIRST_SYMBOL + coding.symbols_for(length);
    let preamble = air.listen(channel.bandwidth, channel.subchannels(), symbols)?;
    preamble.train_tones(0..2, &EDGE_TONES);
    preamble.decode_field(FIRST_SYMBOL, coding, &mut bits);
    Ok(bits)
}

/// `fields` are those of the first channel, and then of the second.
fn read_users(common: &Common, fields: &[(Ru, u64)]) -> Option<Vec<Assignment>> {
    let mut users = Vec::new();
    for (at, &(ru, word)) in
        fields.iter().enumerate().filter(|(_, (_, word))| ID.get(*word) != usize::from(NOBODY))
    {
        let sharing = |fields: &[(Ru, u64)]| fields.iter().filter(|other| other.0 == ru).count();
        let (place, is_shared) = (sharing(&fields[..at]), sharing(fields) > 1);
        let (first_stream, streams) = if is_shared {
            let row = spatial_configurations(sharing(fields)).nth(CONFIGURATION.get(word))?;
            (row[..place].iter().sum(), row[place])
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
    frame::sort(&mut users);
    Some(users)
}
