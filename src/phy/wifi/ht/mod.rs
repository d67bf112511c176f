//! 802.11n in its mixed format: HT-SIG and the frame that it describes.

#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use super::classify::Headers;
use super::data::{Coding, Extent, Modulation, Unit, User};
use super::layout::{DataField, Layout, Payload, Resource};
use super::legacy::{self, GUARD_NS, LSig, PREAMBLE_NS, SYMBOL_NS};
use super::mac::Packing;
use super::preamble::Preamble;
use super::rejections::{BAD_HT_SIG, IMPOSSIBLE_HEADER};
use super::subfield::Subfield;
use crate::phy::{Fields, Rejection, TRANSMIT_RMS};
use crate::pilot::wifi::{Bandwidth, DataPilots, HT_40_PSI, HT_PSI, Tones, Training, ltf_symbols};

const MCS: Subfield = Subfield::new(0, 7);
const WIDTH: Subfield = Subfield::new(7, 1);
const LENGTH: Subfield = Subfield::new(8, 16);
const SMOOTHING: Subfield = Subfield::new(24, 1);
const NOT_SOUNDING: Subfield = Subfield::new(25, 1);
const AGGREGATION: Subfield = Subfield::new(27, 1);
const STBC: Subfield = Subfield::new(28, 2);
const LDPC: Subfield = Subfield::new(30, 1);
const SHORT_GUARD: Subfield = Subfield::new(31, 1);
const EXTENSION_STREAMS: Subfield = Subfield::new(32, 2);
/// VHT-SIG-A has its CRC in the same place.
pub(super) const CRC: Subfield = Subfield::new(34, 8);

/// After the signal field and the STF, in 802.11ac too.
pub(super) const TRAINING_START_NS: usize = PREAMBLE_NS + 3 * SYMBOL_NS;
/// The MCS that sends the symbols of 6 Mb/s in both halves of 40 MHz.
const DUPLICATE_MCS: usize = 32;
/// One BCC encoder serves 300 Mb/s.
const ENCODER_BITS_PER_SYMBOL: usize = 1080;

/// The 52 data tones of a 20 MHz frame. HE-SIG-A uses them too.
pub(super) static UNIT_20: LazyLock<Unit> =
    LazyLock::new(|| Unit::ht(Tones::ht(), Bandwidth::Mhz20));
static UNIT_40: LazyLock<Unit> =
    LazyLock::new(|| Unit::ht(Tones::vht(Bandwidth::Mhz40), Bandwidth::Mhz40));

/// The two symbols after L-SIG, if their CRC holds: HT-SIG or VHT-SIG-A.
pub(super) fn signal_word(preamble: &mut Preamble) -> Option<u64> {
    Some(preamble.decode(1..3, &legacy::UNIT)).filter(|&word| CRC.crc_holds(word))
}

/// The width that HT-SIG gives.
pub(super) fn bandwidth(word: u64) -> Bandwidth {
    Bandwidth::ALL[WIDTH.get(word)]
}

/// The guard of a data symbol.
pub(super) fn guard_ns(is_short: bool) -> usize {
    GUARD_NS >> usize::from(is_short)
}

/// Decodes HT-SIG.
pub(super) fn read(headers: &mut Headers<'_>) -> Result<(), Rejection> {
    let word = signal_word(headers.preamble).ok_or(BAD_HT_SIG)?;
    describe(word, headers.fields);
    lay_out(word, headers.l_sig, headers.layout).ok_or(IMPOSSIBLE_HEADER)
}

fn describe(word: u64, header: &mut Fields) {
    header.set("length", LENGTH.get(word));
    header.set("smoothing", SMOOTHING.is_set(word));
    header.set("sounding", !NOT_SOUNDING.is_set(word));
    header.set("aggregation", AGGREGATION.is_set(word));
    header.set("stbc", STBC.get(word));
    header.set("coding", Coding::from_bit(LDPC.is_set(word)).name());
    header.set("short_gi", SHORT_GUARD.is_set(word));
    header.set("extension_streams", EXTENSION_STREAMS.get(word));
}

fn spatial_streams(word: u64) -> Option<usize> {
    match MCS.get(word) {
        mcs @ ..DUPLICATE_MCS => Some(mcs / 8 + 1),
        DUPLICATE_MCS => WIDTH.is_set(word).then_some(1),
        33..=38 => Some(2),
        39..=52 => Some(3),
        53..=76 => Some(4),
        _ => None,
    }
}

fn lay_out(word: u64, l_sig: LSig, layout: &mut Layout) -> Option<()> {
    let (mcs, spatial) = (MCS.get(word), spatial_streams(word)?);
    let (streams, extension) = (spatial + STBC.get(word), EXTENSION_STREAMS.get(word));
    if streams + extension > 4 || streams > 2 * spatial {
        return None;
    }
    layout.begin("ht", Some(mcs as u8), TRAINING_START_NS);
    let training = Training::Ht { bandwidth: bandwidth(word), streams };
    layout.add_resource(Resource { training, smooth: SMOOTHING.is_set(word), unit: None });
    let start_ns = TRAINING_START_NS + (ltf_symbols(streams) + ltf_symbols(extension)) * SYMBOL_NS;
    if LENGTH.is_set(word) && mcs > DUPLICATE_MCS {
        layout.payload = Payload::Undecodable("unequal_modulation");
    } else if LENGTH.is_set(word) {
        let user = user(word, spatial);
        let extent = Extent::of_length(&user, LENGTH.get(word));
        let packing = if AGGREGATION.is_set(word) { Packing::Aggregate } else { Packing::Single };
        layout.add_station(0, mcs as u8, user, extent, packing);
        let guard_ns = guard_ns(SHORT_GUARD.is_set(word));
        layout.payload = Payload::Data(DataField::plain(start_ns, guard_ns, &user, &extent));
    }
    (layout.data().map_or(start_ns, DataField::end_ns) <= l_sig.duration_ns()).then_some(())
}

fn user(word: u64, streams: usize) -> User {
    let (mcs, stbc, coding) = (MCS.get(word), STBC.get(word), Coding::from_bit(LDPC.is_set(word)));
    let (unit, psi) = if WIDTH.is_set(word) { (&*UNIT_40, HT_40_PSI) } else { (&*UNIT_20, HT_PSI) };
    let pilots = DataPilots { psi: psi[streams + stbc - 1], rotates: true, first_polarity: 3 };
    let mut user =
        User { stbc, ..User::new(unit, streams, Modulation::BY_MCS[mcs % 8], coding, pilots) };
    if mcs == DUPLICATE_MCS {
        // The lower copy is the one that is read.
        (user.unit, user.pilots) = (legacy::copy_unit(Bandwidth::Mhz40, 0), DataPilots::legacy(3));
        user.amplitude = TRANSMIT_RMS / (2.0 * user.unit.tones.used.len() as f32).sqrt();
    }
    User { encoders: user.data_bits_per_symbol().div_ceil(ENCODER_BITS_PER_SYMBOL), ..user }
}
