//! 802.11a and g, and the fields with which every later frame begins.

mod l_sig;

use std::sync::LazyLock;

pub(super) use l_sig::LSig;

use super::classify::Headers;
use super::data::{Coding, Modulation, Unit, User};
use super::layout::{DataField, Payload, Resource};
use super::mac::Packing;
use crate::pilot::wifi::{Bandwidth, DataPilots, Tones, Training};

/// The end of the L-STF.
pub(super) const STF_END_NS: usize = 8000;
/// The end of L-SIG.
pub(super) const PREAMBLE_NS: usize = 20_000;
/// A symbol with its guard.
pub(super) const SYMBOL_NS: usize = 4000;
pub(super) const GUARD_NS: usize = 800;

/// The 48 data tones of 802.11a, L-SIG and HT-SIG.
pub(super) static UNIT: LazyLock<Unit> = LazyLock::new(|| Unit::legacy(Tones::legacy()));

/// One BCC stream on `unit` with the pilots of 802.11a, from the `symbol`-th after the L-LTF on.
pub(super) fn user(unit: &'static Unit, modulation: Modulation, symbol: usize) -> User {
    User::new(unit, 1, modulation, Coding::Bcc, DataPilots::legacy(symbol))
}

/// The same tones in the `index`-th sub-channel of a duplicate frame of 40 to 160 MHz.
pub(super) fn copy_unit(bandwidth: Bandwidth, index: usize) -> &'static Unit {
    static UNITS: LazyLock<Vec<Vec<Unit>>> = LazyLock::new(|| {
        let copies = |&width: &Bandwidth| {
            let copy = |(centre, _)| Unit::vht(Tones::legacy().around([centre]), width);
            width.rotations().map(copy).collect()
        };
        Bandwidth::ALL[..4].iter().map(copies).collect()
    });
    &UNITS[bandwidth as usize][index]
}

/// The frame that L-SIG alone describes. A duplicate one is estimated in all of its sub-channels,
/// and decoded in the one in which it was found.
pub(super) fn read(Headers { l_sig, place, fields, layout, .. }: &mut Headers<'_>) {
    fields.set("rate_mbps", l_sig.rate_mbps());
    let (mut user, extent) = l_sig.data();
    let bandwidth = Bandwidth::ALL[place.subchannels.ilog2() as usize];
    if place.subchannels > 1 {
        user.unit = copy_unit(bandwidth, place.index);
        user.amplitude /= (place.subchannels as f32).sqrt();
    }
    layout.begin("legacy", Some(l_sig.mcs), STF_END_NS);
    layout.add_resource(Resource {
        training: Training::Legacy(bandwidth),
        smooth: true,
        unit: None,
    });
    layout.add_station(0, l_sig.mcs, user, extent, Packing::Single);
    layout.payload = Payload::Data(DataField::plain(PREAMBLE_NS, GUARD_NS, &user, &extent));
}
