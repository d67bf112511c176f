//! 802.11a and g, and the fields with which every later frame begins.

mod l_sig;

use std::sync::LazyLock;

pub(super) use l_sig::LSig;

use super::classify::Headers;
use super::data::{Coding, Modulation, Unit, User};
use super::layout::{DataField, Payload, Resource};
use super::mac::Packing;
use crate::pilot::wifi::{DataPilots, Tones, Training};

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

/// The frame that L-SIG alone describes.
pub(super) fn read(Headers { l_sig, fields, layout, .. }: &mut Headers<'_>) {
    fields.set("rate_mbps", l_sig.rate_mbps());
    let (user, extent) = l_sig.data();
    layout.begin("legacy", Some(l_sig.mcs), STF_END_NS);
    layout.add_resource(Resource { training: Training::Legacy, smooth: true, unit: None });
    layout.add_station(0, l_sig.mcs, user, extent, Packing::Single);
    layout.payload = Payload::Data(DataField::plain(PREAMBLE_NS, GUARD_NS, &user, &extent));
}
