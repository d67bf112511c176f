//! The codes of HE-SIG-B: how 20 MHz are cut into resource units (IEEE 802.11ax-2021, table 27-26).

use crate::phy::wifi::ofdma::content::Slot;
use crate::pilot::wifi::{Ru, RuSize};

/// The units that `code` puts in the `subchannel`-th 20 MHz, from below; `None` if it is reserved.
pub fn units(code: u8, subchannel: usize) -> Option<Vec<Slot>> {
    use RuSize::{Tones26, Tones52, Tones106, Tones242, Tones484, Tones996};
    let (bits, users) = (usize::from(code), usize::from(code & 7) + 1);
    let first_slot = Ru::of_subchannel(subchannel).first_slot();
    let small = |slot: usize| (Ru { size: Tones26, index: first_slot + slot + 1 }, 1);
    let centre = || vec![small(4)];
    let whole =
        |half: usize, users| vec![(Ru { size: Tones106, index: 2 * subchannel + half + 1 }, users)];
    // Each of two bits makes a quarter one unit of 52 tones, and not two of 26.
    let quarters = |half: usize, joined: usize| -> Vec<Slot> {
        let quarter = |at: usize| match joined >> (1 - at) & 1 {
            1 => vec![(Ru { size: Tones52, index: 4 * subchannel + 2 * half + at + 1 }, 1)],
            _ => vec![small(5 * half + 2 * at), small(5 * half + 2 * at + 1)],
        };
        [quarter(0), quarter(1)].concat()
    };
    let large = |place: usize, users| {
        let size = [Tones242, Tones484, Tones996][place];
        vec![(Ru { size, index: (subchannel >> place) + 1 }, users)]
    };
    Some(match bits {
        0..16 => [quarters(0, bits >> 2), centre(), quarters(1, bits)].concat(),
        16..24 => [quarters(0, 3), whole(1, users)].concat(),
        24..32 => [whole(0, users), quarters(1, 3)].concat(),
        32..64 => [quarters(0, bits >> 3), centre(), whole(1, users)].concat(),
        64..96 => [whole(0, users), centre(), quarters(1, bits >> 3)].concat(),
        96..112 => [whole(0, (bits >> 2 & 3) + 1), whole(1, (bits & 3) + 1)].concat(),
        112 => [quarters(0, 3), quarters(1, 3)].concat(),
        113..116 => large(bits - 113, 0),
        128..192 => [whole(0, (bits >> 3 & 7) + 1), centre(), whole(1, users)].concat(),
        192..216 => large((bits - 192) / 8, users),
        _ => return None,
    })
}

/// The code with the fewest user fields that holds `wanted`, which are units apart in one
/// sub-channel. Each other unit of the code has one field, which names no station.
pub fn code_for(wanted: &[Slot], subchannel: usize) -> u8 {
    let fields = |code| {
        let units = units(code, subchannel)?;
        let holds = wanted.iter().all(|slot| units.contains(slot));
        holds.then(|| (units.iter().map(|slot| slot.1).sum::<usize>(), code))
    };
    (0..=u8::MAX).filter_map(fields).min().expect("a code holds any units that lie apart").1
}
