//! 802.11ac: VHT-SIG-A and the frame that it describes.

#[cfg(test)]
pub(super) mod framer;
mod sig_b;
#[cfg(test)]
pub(super) mod tests;

use std::sync::LazyLock;

use super::classify::Headers;
use super::data::{Coding, Extent, Modulation, Unit, User};
use super::ht::{self, TRAINING_START_NS};
use super::layout::{DataField, Layout, Payload, Resource};
use super::legacy::{GUARD_NS, LSig, SYMBOL_NS};
use super::mac::Packing;
use super::rejections::{BAD_VHT_SIG_A, IMPOSSIBLE_HEADER};
use super::subfield::Subfield;
use crate::phy::{Fields, Rejection};
use crate::pilot::wifi::{
    Bandwidth, DataPilots, MAX_STREAMS, PSI_4, PSI_6, PSI_8, Tones, Training, ltf_symbols,
};
pub(super) use sig_b::{SigB, SigBReader};

const WIDTH: Subfield = Subfield::new(0, 2);
const STBC: Subfield = Subfield::new(3, 1);
const GROUP_ID: Subfield = Subfield::new(4, 6);
const STREAMS_LESS_ONE: Subfield = Subfield::new(10, 3);
const PARTIAL_AID: Subfield = Subfield::new(13, 9);
const NO_POWER_SAVE: Subfield = Subfield::new(22, 1);
const SHORT_GUARD: Subfield = Subfield::new(24, 1);
const DISAMBIGUATION: Subfield = Subfield::new(25, 1);
const LDPC: Subfield = Subfield::new(26, 1);
const LDPC_EXTRA: Subfield = Subfield::new(27, 1);
const MCS: Subfield = Subfield::new(28, 4);
const BEAMFORMED: Subfield = Subfield::new(32, 1);
/// The space-time streams of each user of a multi-user frame.
const USER_STREAMS: [(&str, Subfield); 4] = [
    ("user0_streams", Subfield::new(10, 3)),
    ("user1_streams", Subfield::new(13, 3)),
    ("user2_streams", Subfield::new(16, 3)),
    ("user3_streams", Subfield::new(19, 3)),
];

const HIGHEST_MCS: usize = 9;
/// One BCC encoder serves 600 Mb/s.
const ENCODER_BITS_PER_SYMBOL: usize = 2160;
/// The width in MHz, the streams and the MCS that the standard leaves out, though their symbols
/// would hold whole bits.
const EXCLUDED: [(usize, usize, usize); 4] = [(80, 3, 6), (80, 7, 6), (80, 6, 9), (160, 3, 9)];

fn unit(bandwidth: Bandwidth) -> &'static Unit {
    static UNITS: LazyLock<[Unit; 4]> = LazyLock::new(|| {
        std::array::from_fn(|code| {
            Unit::vht(Tones::vht(Bandwidth::ALL[code]), Bandwidth::ALL[code])
        })
    });
    &UNITS[bandwidth as usize]
}

/// The width that VHT-SIG-A gives.
pub(super) fn bandwidth(word: u64) -> Bandwidth {
    Bandwidth::ALL[WIDTH.get(word)]
}

/// Decodes VHT-SIG-A.
pub(super) fn read(headers: &mut Headers<'_>) -> Result<(), Rejection> {
    let word = ht::signal_word(headers.preamble).ok_or(BAD_VHT_SIG_A)?;
    describe(word, headers.fields);
    lay_out(word, headers.l_sig, headers.layout).ok_or(IMPOSSIBLE_HEADER)
}

fn is_multi_user(word: u64) -> bool {
    !matches!(GROUP_ID.get(word), 0 | 63)
}

fn describe(word: u64, header: &mut Fields) {
    header.set("group_id", GROUP_ID.get(word));
    header.set("stbc", STBC.is_set(word));
    header.set("txop_ps_not_allowed", NO_POWER_SAVE.is_set(word));
    header.set("short_gi", SHORT_GUARD.is_set(word));
    header.set("short_gi_disambiguation", DISAMBIGUATION.is_set(word));
    header.set("ldpc_extra", LDPC_EXTRA.is_set(word));
    header.set("beamformed", is_multi_user(word) || BEAMFORMED.is_set(word));
    if is_multi_user(word) {
        USER_STREAMS.iter().for_each(|(name, field)| header.set(name, field.get(word)));
    } else {
        header.set("partial_aid", PARTIAL_AID.get(word));
        header.set("coding", Coding::from_bit(LDPC.is_set(word)).name());
    }
}

fn lay_out(word: u64, l_sig: LSig, layout: &mut Layout) -> Option<()> {
    let (bandwidth, is_multi_user, mcs) = (bandwidth(word), is_multi_user(word), MCS.get(word));
    let user_streams = if is_multi_user {
        USER_STREAMS.map(|(_, field)| field.get(word))
    } else {
        [STREAMS_LESS_ONE.get(word) + 1, 0, 0, 0]
    };
    let streams = Some(user_streams.iter().sum()).filter(|sum| (1..=MAX_STREAMS).contains(sum))?;
    layout.begin("vht", (!is_multi_user).then_some(mcs as u8), TRAINING_START_NS);
    let smooth = !is_multi_user && !BEAMFORMED.is_set(word);
    layout.add_resource(Resource {
        training: Training::Vht { bandwidth, streams },
        smooth,
        unit: None,
    });

    let sig_b_ns = TRAINING_START_NS + ltf_symbols(streams) * SYMBOL_NS;
    let (start_ns, guard_ns) = (sig_b_ns + SYMBOL_NS, ht::guard_ns(SHORT_GUARD.is_set(word)));
    let fitting = l_sig.duration_ns().checked_sub(start_ns)? / (SYMBOL_NS - GUARD_NS + guard_ns);
    let symbols = fitting.checked_sub(DISAMBIGUATION.get(word) & SHORT_GUARD.get(word))?;
    if symbols == 0 {
        return Some(());
    }
    layout.sig_b = Some(SigB { start_ns: sig_b_ns, bandwidth, user_streams, is_multi_user });
    if is_multi_user {
        layout.payload = Payload::Undecodable("multi_user");
    } else if mcs > HIGHEST_MCS {
        // Some makers send 1024-QAM, each in a way of its own.
        layout.payload = Payload::Undecodable("unknown_mcs");
    } else {
        let stbc =
            if STBC.is_set(word) { streams.is_multiple_of(2).then_some(streams / 2)? } else { 0 };
        let coding = Coding::from_bit(LDPC.is_set(word));
        let user = User { stbc, ..user(bandwidth, streams - stbc, mcs, coding)? };
        let extent = Extent::of_symbols(&user, symbols, LDPC_EXTRA.is_set(word))?;
        layout.add_station(0, mcs as u8, user, extent, Packing::Aggregate);
        layout.payload = Payload::Data(DataField::plain(start_ns, guard_ns, &user, &extent));
    }
    Some(())
}

/// A user of `streams` spatial streams, if the standard allows it.
fn user(bandwidth: Bandwidth, streams: usize, mcs: usize, coding: Coding) -> Option<User> {
    let psi: &[&[i8]] = match bandwidth {
        Bandwidth::Mhz20 => &[PSI_4],
        Bandwidth::Mhz40 => &[PSI_6],
        _ => &[PSI_8],
    };
    let pilots = DataPilots { psi, rotates: true, first_polarity: 4 };
    let user = User::new(unit(bandwidth), streams, Modulation::BY_MCS[mcs], coding, pilots);
    let (coded, data) = (user.coded_bits_per_symbol(), user.data_bits_per_symbol());
    let is_whole = coded.is_multiple_of(user.modulation.rate.fraction().1);
    if !is_whole || EXCLUDED.contains(&(bandwidth.mhz(), streams, mcs)) {
        return None;
    }
    // The fewest that are fast enough and share the bits evenly.
    let is_even = |&count: &usize| data.is_multiple_of(count) && coded.is_multiple_of(count);
    Some(User { encoders: (data.div_ceil(ENCODER_BITS_PER_SYMBOL)..=data).find(is_even)?, ..user })
}
