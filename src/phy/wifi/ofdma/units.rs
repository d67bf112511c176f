//! The resource units, as the data path knows them.

use std::sync::OnceLock;

use crate::phy::wifi::data::Unit;
use crate::pilot::wifi::{Amendment, Bandwidth, Ru, RuSize, SLOTS_IN_80_MHZ};

/// The units of one size, by their index.
type OfASize = OnceLock<Vec<OnceLock<Unit>>>;

/// The unit of `ru`, which the frame must hold.
pub fn unit(amendment: Amendment, bandwidth: Bandwidth, ru: Ru) -> &'static Unit {
    static UNITS: [[[OfASize; RuSize::ALL.len()]; Bandwidth::ALL.len()]; 2] =
        [const { [const { [const { OnceLock::new() }; _] }; _] }; _];
    let units = UNITS[amendment as usize][bandwidth as usize][ru.size as usize]
        .get_or_init(|| Ru::all(ru.size, bandwidth).map(|_| OnceLock::new()).collect());
    units[ru.index - 1].get_or_init(|| {
        // The members within 80 MHz are interleaved or tone-mapped as one.
        let members: Vec<_> = ru.members().collect();
        let block = |member: &Ru| member.first_slot() / SLOTS_IN_80_MHZ;
        let blocks = members.chunk_by(|low, high| block(low) == block(high));
        let sizes: Vec<_> =
            blocks.map(|all| all.iter().map(|one| one.size.tones()).sum()).collect();
        Unit::resource(ru.tones(amendment, bandwidth), &sizes)
    })
}
