//! What HE-SIG-B and EHT-SIG share: blocks of user fields in two content channels, which take turns
//! from the lowest 20 MHz up (IEEE 802.11ax-2021, 27.3.11.8).

use super::Assignment;
use crate::coding::bits;
use crate::phy::Rejection;
use crate::phy::wifi::data::Modulation;
use crate::phy::wifi::preamble::FieldCoding;
use crate::phy::wifi::subchannels::Subchannels;
use crate::phy::wifi::subfield::{BLOCK_END_BITS, block_holds, push_block};
use crate::pilot::wifi::{Bandwidth, MAX_STREAMS, Ru};

/// The field's place among the symbols from L-SIG on.
pub const FIRST_SYMBOL: usize = 4;
/// The station of a unit that carries nothing.
pub const NOBODY: u16 = 2046;

/// A resource unit with its number of user fields.
pub type Slot = (Ru, usize);

/// What HE-SIG-A or U-SIG says of the field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct UserSig {
    pub mcs: usize,
    pub dcm: bool,
    pub symbols: usize,
    /// The users, if they share the whole band: the field then allocates no units.
    pub full_band_users: Option<usize>,
}

impl UserSig {
    pub fn is_valid(self) -> bool {
        self.mcs <= 5 && !(self.dcm && [2, 5].contains(&self.mcs))
    }

    pub fn coding(self) -> FieldCoding {
        FieldCoding { modulation: Modulation::BY_MCS[self.mcs], dcm: self.dcm }
    }

    /// The symbols that hold the longest of `channels`.
    pub fn symbols_for(self, channels: &[Vec<u8>]) -> usize {
        self.coding().symbols_for(channels.iter().map(Vec::len).max().unwrap_or(0))
    }

    /// The first `length` bits of the field, from the sub-channels `which`.
    pub fn receive(
        self,
        air: &mut Subchannels<'_>,
        bandwidth: Bandwidth,
        which: impl Iterator<Item = usize>,
        length: usize,
    ) -> Result<Vec<u8>, Rejection> {
        let (coding, mut bits) = (self.coding(), vec![0; length]);
        let preamble = air.listen(bandwidth, which, FIRST_SYMBOL + coding.symbols_for(length))?;
        super::train_edges(preamble);
        preamble.decode_field(FIRST_SYMBOL, coding, &mut bits);
        Ok(bits)
    }
}

/// One content channel of a frame.
#[derive(Clone, Copy)]
pub struct Channel {
    pub bandwidth: Bandwidth,
    pub index: usize,
}

impl Channel {
    pub fn all(bandwidth: Bandwidth) -> impl Iterator<Item = Self> {
        (0..bandwidth.subchannels().min(2)).map(move |index| Self { bandwidth, index })
    }

    pub fn subchannels(self) -> impl ExactSizeIterator<Item = usize> + Clone {
        (self.index..self.bandwidth.subchannels()).step_by(2)
    }

    /// Its part of the `users` of a unit that lies in both channels.
    pub fn share_of(self, users: usize) -> usize {
        if self.bandwidth == Bandwidth::Mhz20 { users } else { (users + 1 - self.index) / 2 }
    }
}

/// The unit of each user field.
pub fn each_field(slots: &[Slot]) -> impl Iterator<Item = Ru> + '_ {
    slots.iter().flat_map(|&(ru, fields)| std::iter::repeat_n(ru, fields))
}

/// The user of each field, taken from those that are `waiting`.
pub fn take_users(slots: &[Slot], waiting: &mut Vec<Assignment>) -> Vec<Option<Assignment>> {
    let take = |ru| Some(waiting.remove(waiting.iter().position(|one| one.ru == ru)?));
    each_field(slots).map(take).collect()
}

/// Adds user fields of `width` bits, two to a block.
pub fn push_pairs(bits: &mut Vec<u8>, fields: &[u64], width: usize) {
    for pair in fields.chunks(2) {
        let block = pair.iter().rfold(0, |block, field| block << width | field);
        push_block(bits, block, pair.len() * width);
    }
}

/// The bits that `count` of those take.
pub fn pairs_length(count: usize, width: usize) -> usize {
    count * width + count.div_ceil(2) * BLOCK_END_BITS
}

/// The fields in such blocks, if every CRC holds.
pub fn read_pairs(bits: &[u8], width: usize) -> Option<impl Iterator<Item = u64>> {
    let blocks = bits.chunks(2 * width + BLOCK_END_BITS);
    let fields = blocks.clone().flat_map(move |block| block.chunks_exact(width));
    blocks.clone().all(block_holds).then(|| fields.map(move |field| bits::field(field, 0, width)))
}

/// For the `at`-th of all user `fields`: its place in its unit, and the number of that unit's users.
pub fn place_in_unit(fields: &[(Ru, u64)], at: usize) -> (usize, usize) {
    let sharing = |some: &[(Ru, u64)]| some.iter().filter(|other| other.0 == fields[at].0).count();
    (sharing(&fields[..at]), sharing(fields))
}

/// The code that tells how the `users` of `ru` divide its streams, if there are several.
pub fn spatial_code(ru: Ru, users: &[Assignment]) -> Option<usize> {
    let shares: Vec<_> = users.iter().filter(|one| one.ru == ru).map(|one| one.streams).collect();
    let mut rows = spatial_configurations(shares.len());
    rows.position(|row| row.starts_with(&shares)).filter(|_| shares.len() > 1)
}

/// The first stream of the `place`-th of `users` users, and the number of its streams, by that code.
pub fn streams_by(code: usize, (place, users): (usize, usize)) -> Option<(usize, usize)> {
    let row = spatial_configurations(users).nth(code)?;
    Some((row[..place].iter().sum(), row[place]))
}

/// By their code, the streams of each of `users` users: at most 4, and none more than the one
/// before (IEEE 802.11ax-2021, table 27-30).
fn spatial_configurations(users: usize) -> impl Iterator<Item = [usize; MAX_STREAMS]> {
    // Only the first four users can have more than one stream.
    let streams = move |number: usize| {
        std::array::from_fn(|user| (number >> (2 * user) & 3) + usize::from(user < users))
    };
    let count = if users > MAX_STREAMS { 0 } else { 1 << (2 * users.min(4)) };
    (0..count).map(streams).filter(|streams: &[usize; MAX_STREAMS]| {
        streams.is_sorted_by(|a, b| a >= b) && streams.iter().sum::<usize>() <= MAX_STREAMS
    })
}
