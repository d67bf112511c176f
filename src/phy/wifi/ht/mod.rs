//! 802.11n in its mixed format: HT-SIG and the frame that it describes.

use std::sync::LazyLock;

use super::classify::Headers;
use super::data::{Coding, Extent, Modulation, Unit, User};
use super::layout::{DataField, Layout, Payload, Resource};
use super::legacy::{self, GUARD_NS, LSig, PREAMBLE_NS, SYMBOL_NS};
use super::mac::Packing;
use super::rejections::{BAD_HT_SIG, HT_40, HT_UNEQUAL, IMPOSSIBLE_HEADER};
use super::subfield::Subfield;
use crate::phy::{Fields, Rejection};
use crate::pilot::wifi::{Bandwidth, DataPilots, HT_PSI, Tones, Training, ltf_symbols};

const MCS: Subfield = Subfield::new(0, 7);
const IS_40_MHZ: Subfield = Subfield::new(7, 1);
const LENGTH: Subfield = Subfield::new(8, 16);
const SMOOTHING: Subfield = Subfield::new(24, 1);
const NOT_SOUNDING: Subfield = Subfield::new(25, 1);
const AGGREGATION: Subfield = Subfield::new(27, 1);
const STBC: Subfield = Subfield::new(28, 2);
const LDPC: Subfield = Subfield::new(30, 1);
const SHORT_GUARD: Subfield = Subfield::new(31, 1);
const EXTENSION_STREAMS: Subfield = Subfield::new(32, 2);
const CRC: Subfield = Subfield::new(34, 8);

/// After HT-SIG and the HT-STF.
const TRAINING_START_NS: usize = PREAMBLE_NS + 3 * SYMBOL_NS;

/// The 52 data tones of a 20 MHz frame. HE-SIG-A uses them too.
pub(super) static UNIT_20: LazyLock<Unit> =
    LazyLock::new(|| Unit::ht(Tones::ht(), Bandwidth::Mhz20));

/// Decodes HT-SIG, which is in the two symbols after L-SIG.
pub(super) fn read(headers: &mut Headers<'_>) -> Result<(), Rejection> {
    let word = headers.preamble.decode(1..3, &legacy::UNIT);
    if !CRC.crc_holds(word) {
        return Err(BAD_HT_SIG);
    }
    describe(word, headers.fields);
    lay_out(word, headers.l_sig, headers.layout)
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

fn lay_out(word: u64, l_sig: LSig, layout: &mut Layout) -> Result<(), Rejection> {
    let mcs = MCS.get(word);
    if IS_40_MHZ.is_set(word) {
        return Err(HT_40);
    } else if mcs >= 32 {
        return Err(HT_UNEQUAL);
    }
    let (streams, extension) = (mcs / 8 + 1 + STBC.get(word), EXTENSION_STREAMS.get(word));
    if streams + extension > 4 {
        return Err(IMPOSSIBLE_HEADER);
    }
    let data_start_ns =
        TRAINING_START_NS + (ltf_symbols(streams) + ltf_symbols(extension)) * SYMBOL_NS;
    layout.begin("ht", Some(mcs as u8), TRAINING_START_NS);
    let training = Training::Ht { streams };
    layout.add_resource(Resource { training, smooth: SMOOTHING.is_set(word), unit: None });
    layout.payload = payload(word, data_start_ns, layout);
    if layout.data().map_or(data_start_ns, DataField::end_ns) > l_sig.duration_ns() {
        return Err(IMPOSSIBLE_HEADER);
    }
    Ok(())
}

fn payload(word: u64, start_ns: usize, layout: &mut Layout) -> Payload {
    if LENGTH.get(word) == 0 {
        return Payload::None;
    } else if STBC.is_set(word) {
        return Payload::Undecodable("stbc");
    } else if LDPC.is_set(word) {
        return Payload::Undecodable("ht_ldpc");
    }
    let streams = MCS.get(word) / 8 + 1;
    let pilots = DataPilots { psi: HT_PSI[streams - 1], rotates: true, first_polarity: 3 };
    let user =
        User::new(&UNIT_20, streams, Modulation::BY_MCS[MCS.get(word) % 8], Coding::Bcc, pilots);
    let extent = Extent::of_length(&user, LENGTH.get(word));
    let packing = if AGGREGATION.is_set(word) { Packing::Aggregate } else { Packing::Single };
    layout.add_station(0, MCS.get(word) as u8, user, extent, packing);
    let guard_ns = if SHORT_GUARD.is_set(word) { GUARD_NS / 2 } else { GUARD_NS };
    Payload::Data(DataField::plain(start_ns, guard_ns, &user, &extent))
}
