//! The 9-bit codes of EHT-SIG, each of which says what lies in one sub-channel of an OFDMA frame.

use crate::phy::wifi::ofdma::content::{Channel, Slot};
use crate::phy::wifi::ofdma::{Assignment, by_unit};
use crate::pilot::wifi::RuSize::{self, *};
use crate::pilot::wifi::{Amendment, Bandwidth, Ru};

pub const BITS: usize = 9;
pub const PUNCTURED: usize = 26;
const UNASSIGNED: usize = 27;
/// This and the next two: a member of 242, 484 or 996 tones whose users are named elsewhere.
const NAMED_ELSEWHERE: usize = 28;
/// From here on, eight codes for each large size and place of its gap count its user fields.
const FIRST_LARGE: usize = 64;
#[rustfmt::skip]
const LARGE: [RuSize; 9] = [
    Tones242, Tones484, Tones996, Tones2x996, Tones484And242, Tones996And484, Tones3x996,
    Tones3x996And484, Tones2x996And484,
];

/// By their code, the small units from the lowest up. A digit is a unit's width in 26-tone units,
/// and `-` is one left free.
#[rustfmt::skip]
const SMALL: [&str; 56] = [
    "111111111", "11111112", "11111211", "1111122", "11211111", "1121112", "1121211", "112122",
    "21111111", "2111112", "2111211", "211122", "2211111", "221112", "221211", "22122",
    "111114", "11214", "21114", "2214", "411111", "41112", "41211", "4122",
    "22-22", "414", "", "", "", "", "", "",
    "1111131", "112131", "211131", "22131", "1311111", "131112", "131211", "13122",
    "11115", "1125", "2115", "225", "51111", "5112", "5211", "522",
    "54", "531", "45", "135", "4131", "1314", "13131", "2322",
];
const BY_WIDTH: [RuSize; 5] = [Tones26, Tones52, Tones52And26, Tones106, Tones106And26];

/// The units to which `code` gives user fields in the `subchannel`-th 20 MHz; `None` if it is
/// reserved, or names a unit that is not there.
pub fn units(code: usize, bandwidth: Bandwidth, subchannel: usize) -> Option<Vec<Slot>> {
    match code {
        PUNCTURED..=30 => Some(Vec::new()),
        ..FIRST_LARGE => small_units(SMALL.get(code)?, bandwidth, subchannel),
        _ => {
            let (size, gap) = large_kinds().nth((code - FIRST_LARGE) / 8)?;
            let fits = |ru: &Ru| {
                (ru.index - 1) % size.gaps() == gap && ru.subchannel_mask() >> subchannel & 1 == 1
            };
            // Two units of 2x996+484 may fit. A unit is named in its first sub-channels.
            Some(vec![(Ru::all(size, bandwidth).filter(fits).last()?, code % 8 + 1)])
        }
    }
}

fn large_kinds() -> impl Iterator<Item = (RuSize, usize)> {
    LARGE.into_iter().flat_map(|size| (0..size.gaps()).map(move |gap| (size, gap)))
}

fn small_units(widths: &str, bandwidth: Bandwidth, subchannel: usize) -> Option<Vec<Slot>> {
    let (mut slot, mut units) = (Ru::of_subchannel(subchannel).first_slot(), Vec::new());
    for width in widths.chars().map(|digit| digit.to_digit(10).map(|width| width as usize)) {
        if let Some(size) = width.map(|width| BY_WIDTH[width - 1]) {
            let before = subchannel * size.count_in(Bandwidth::Mhz20);
            let ru = Ru::all(size, bandwidth).skip(before).find(|ru| ru.first_slot() == slot)?;
            units.push((ru.exists_in(Amendment::Be, bandwidth).then_some(ru)?, 1));
        }
        slot += width.unwrap_or(1);
    }
    (!units.is_empty()).then_some(units)
}

/// The code of the `subchannel`-th 20 MHz, unless none holds its users' units. Of several it is the
/// one with the fewest other units, each of which has a field that names no station.
pub fn code_for(
    users: &[Assignment],
    punctured: u16,
    channel: Channel,
    subchannel: usize,
) -> Option<usize> {
    let is_here = |ru: &Ru| ru.subchannel_mask() >> subchannel & 1 == 1;
    let slots = by_unit(users).map(|sharing| (sharing[0].ru, sharing.len()));
    let wanted: Vec<Slot> = slots.filter(|(ru, _)| is_here(ru)).collect();
    match wanted[..] {
        [] => Some(if punctured >> subchannel & 1 == 1 { PUNCTURED } else { UNASSIGNED }),
        [(ru, users)] if ru.size.is_large() => {
            let first = channel.subchannels().find(|at| ru.subchannel_mask() >> at & 1 == 1);
            let fields = if ru.size == Tones242 { users } else { channel.share_of(users) };
            if fields == 0 || first != Some(subchannel) {
                let member = ru.members().find(is_here)?;
                return Some(NAMED_ELSEWHERE + member.size as usize - Tones242 as usize);
            }
            let kind = (ru.size, (ru.index - 1) % ru.size.gaps());
            Some(FIRST_LARGE + 8 * large_kinds().position(|one| one == kind)? + fields - 1)
        }
        _ => {
            let fields = |code| {
                let units = units(code, channel.bandwidth, subchannel)?;
                wanted.iter().all(|slot| units.contains(slot)).then_some((units.len(), code))
            };
            (0..SMALL.len()).filter_map(fields).min().map(|(_, code)| code)
        }
    }
}
