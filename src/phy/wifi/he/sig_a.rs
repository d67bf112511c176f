//! HE-SIG-A of each format, in the order of IEEE 802.11ax-2021. The draft's table is an earlier
//! one, with no bit positions.

use crate::phy::Fields;
use crate::phy::wifi::data::Coding;
use crate::phy::wifi::ofdma::content::UserSig;
use crate::phy::wifi::ofdma::{Assignment, Common, HeFormat};
use crate::phy::wifi::subfield::Subfield;
use crate::pilot::wifi::{Bandwidth, Ru, RuSize, ltf_symbols};

pub const BITS: usize = 52;
/// The first bit tells a single-user frame from a trigger-based one.
pub const IS_SINGLE_USER: Subfield = Subfield::new(0, 1);
const TXOP: Subfield = Subfield::new(26, 7);
pub const CRC: Subfield = Subfield::new(42, 4);

mod su {
    use super::Subfield;
    pub const BEAM_CHANGE: Subfield = Subfield::new(1, 1);
    pub const UPLINK: Subfield = Subfield::new(2, 1);
    pub const MCS: Subfield = Subfield::new(3, 4);
    pub const DCM: Subfield = Subfield::new(7, 1);
    pub const BSS_COLOR: Subfield = Subfield::new(8, 6);
    pub const SPATIAL_REUSE: Subfield = Subfield::new(15, 4);
    pub const BANDWIDTH: Subfield = Subfield::new(19, 2);
    pub const GUARD_AND_LTF: Subfield = Subfield::new(21, 2);
    pub const STREAMS: Subfield = Subfield::new(23, 3);
    pub const LDPC: Subfield = Subfield::new(33, 1);
    pub const LDPC_EXTRA: Subfield = Subfield::new(34, 1);
    pub const STBC: Subfield = Subfield::new(35, 1);
    pub const BEAMFORMED: Subfield = Subfield::new(36, 1);
    pub const PADDING: Subfield = Subfield::new(37, 3);
    pub const DOPPLER: Subfield = Subfield::new(41, 1);
    pub const RESERVED_ONES: u64 = 1 << 14 | 1 << 40;
}

mod mu {
    use super::Subfield;
    pub const UPLINK: Subfield = Subfield::new(0, 1);
    pub const SIG_B_MCS: Subfield = Subfield::new(1, 3);
    pub const SIG_B_DCM: Subfield = Subfield::new(4, 1);
    pub const BSS_COLOR: Subfield = Subfield::new(5, 6);
    pub const SPATIAL_REUSE: Subfield = Subfield::new(11, 4);
    pub const BANDWIDTH: Subfield = Subfield::new(15, 3);
    pub const SYMBOLS_OR_USERS: Subfield = Subfield::new(18, 4);
    pub const COMPRESSED: Subfield = Subfield::new(22, 1);
    pub const GUARD_AND_LTF: Subfield = Subfield::new(23, 2);
    pub const DOPPLER: Subfield = Subfield::new(25, 1);
    pub const LTF_SYMBOLS: Subfield = Subfield::new(34, 3);
    pub const LDPC_EXTRA: Subfield = Subfield::new(37, 1);
    pub const STBC: Subfield = Subfield::new(38, 1);
    pub const PADDING: Subfield = Subfield::new(39, 3);
    pub const RESERVED_ONES: u64 = 1 << 33;
}

mod tb {
    use super::Subfield;
    pub const BSS_COLOR: Subfield = Subfield::new(1, 6);
    pub const SPATIAL_REUSE: Subfield = Subfield::new(7, 16);
    pub const BANDWIDTH: Subfield = Subfield::new(24, 2);
    pub const RESERVED_ONES: u64 = 1 << 23 | 0x1ff << 33;
}

/// The field with its CRC. `first` is the frame's first user.
pub fn write(common: &Common, first: &Assignment) -> u64 {
    let word = TXOP.with(common.txop)
        | match common.format {
            HeFormat::MultiUser => write_multi_user(common),
            HeFormat::TriggerBased => {
                tb::RESERVED_ONES
                    | tb::BSS_COLOR.with(common.bss_color)
                    | tb::SPATIAL_REUSE.with(common.spatial_reuse * 0x1111)
                    | tb::BANDWIDTH.with(common.bandwidth as usize)
            }
            _ => write_single_user(common, first),
        };
    word | CRC.with_crc_of(word)
}

fn write_single_user(common: &Common, user: &Assignment) -> u64 {
    let (mode, is_upper_106) = (common.ltf_code(), user.ru.size == RuSize::Tones106);
    su::RESERVED_ONES
        | IS_SINGLE_USER.with(true)
        | su::BEAM_CHANGE.with(common.beam_change)
        | su::UPLINK.with(common.uplink)
        | su::MCS.with(user.mcs)
        | su::DCM.with(user.dcm || mode == 4)
        | su::BSS_COLOR.with(common.bss_color)
        | su::SPATIAL_REUSE.with(common.spatial_reuse)
        | su::BANDWIDTH.with(common.bandwidth as usize + usize::from(is_upper_106))
        | su::GUARD_AND_LTF.with(mode.min(3))
        | su::STREAMS.with(common.with_period(common.streams_through(user) - 1))
        | su::LDPC.with(user.coding == Coding::Ldpc)
        | su::LDPC_EXTRA.with(common.ldpc_extra || user.coding == Coding::Bcc)
        | su::STBC.with(common.stbc || mode == 4)
        | su::BEAMFORMED.with(user.beamformed)
        | su::PADDING.with(common.padding_code())
        | su::DOPPLER.with(common.midamble_period.is_some())
}

/// Reads the field of a single-user or an extended-range frame, unless a value is reserved.
pub fn read_single_user(word: u64, is_extended: bool) -> Option<(Common, Assignment)> {
    let (format, bandwidth, ru) = match (is_extended, su::BANDWIDTH.get(word)) {
        (false, code) => {
            (HeFormat::SingleUser, Bandwidth::ALL[code], Ru::filling(Bandwidth::ALL[code]))
        }
        (true, 0) => (HeFormat::ExtendedRange, Bandwidth::Mhz20, Ru::of_subchannel(0)),
        (true, 1) => {
            (HeFormat::ExtendedRange, Bandwidth::Mhz20, Ru { size: RuSize::Tones106, index: 2 })
        }
        _ => return None,
    };
    let escaped = su::GUARD_AND_LTF.get(word) == 3 && su::DCM.is_set(word) && su::STBC.is_set(word);
    let mut common = Common {
        ltf: format.ltf_modes()[su::GUARD_AND_LTF.get(word) + usize::from(escaped)],
        stbc: su::STBC.is_set(word) && !escaped,
        ldpc_extra: su::LDPC.is_set(word) && su::LDPC_EXTRA.is_set(word),
        beam_change: su::BEAM_CHANGE.is_set(word),
        uplink: su::UPLINK.is_set(word),
        bss_color: su::BSS_COLOR.get(word),
        spatial_reuse: su::SPATIAL_REUSE.get(word),
        txop: TXOP.get(word),
        ..Common::plain(format, bandwidth)
    };
    common.set_padding(su::PADDING.get(word));
    let streams = common.take_period(su::STREAMS.get(word), su::DOPPLER.is_set(word)) + 1;
    common.ltf_symbols = ltf_symbols(streams);
    let user = Assignment {
        id: 0,
        ru,
        first_stream: 0,
        streams: streams >> u8::from(common.stbc),
        mcs: su::MCS.get(word) as u8,
        coding: Coding::from_bit(su::LDPC.is_set(word)),
        dcm: su::DCM.is_set(word) && !escaped,
        beamformed: su::BEAMFORMED.is_set(word),
    };
    Some((common, user))
}

fn write_multi_user(common: &Common) -> u64 {
    let UserSig { mcs, dcm, symbols, full_band_users } = common.user_sig;
    mu::RESERVED_ONES
        | mu::UPLINK.with(common.uplink)
        | mu::SIG_B_MCS.with(mcs)
        | mu::SIG_B_DCM.with(dcm)
        | mu::BSS_COLOR.with(common.bss_color)
        | mu::SPATIAL_REUSE.with(common.spatial_reuse)
        | mu::BANDWIDTH.with(common.bandwidth as usize)
        | mu::SYMBOLS_OR_USERS.with(full_band_users.unwrap_or(symbols).min(16) - 1)
        | mu::COMPRESSED.with(full_band_users.is_some())
        | mu::GUARD_AND_LTF.with(common.ltf_code())
        | mu::DOPPLER.with(common.midamble_period.is_some())
        | mu::LTF_SYMBOLS.with(common.ltf_symbols_code())
        | mu::LDPC_EXTRA.with(common.ldpc_extra)
        | mu::STBC.with(common.stbc)
        | mu::PADDING.with(common.padding_code())
}

/// Reads the field of a multi-user frame, unless a value is reserved. HE-SIG-B may yet prove longer.
pub fn read_multi_user(word: u64) -> Option<Common> {
    // The last four codes are those of punctured frames.
    let bandwidth = Bandwidth::ALL[[0, 1, 2, 3, 2, 2, 3, 3][mu::BANDWIDTH.get(word)]];
    let (count, is_compressed) = (mu::SYMBOLS_OR_USERS.get(word) + 1, mu::COMPRESSED.is_set(word));
    let mut common = Common {
        ltf: HeFormat::MultiUser.ltf_modes()[mu::GUARD_AND_LTF.get(word)],
        stbc: mu::STBC.is_set(word),
        ldpc_extra: mu::LDPC_EXTRA.is_set(word),
        user_sig: UserSig {
            mcs: mu::SIG_B_MCS.get(word),
            dcm: mu::SIG_B_DCM.is_set(word),
            symbols: if is_compressed { 0 } else { count },
            full_band_users: is_compressed.then_some(count),
        },
        uplink: mu::UPLINK.is_set(word),
        bss_color: mu::BSS_COLOR.get(word),
        spatial_reuse: mu::SPATIAL_REUSE.get(word),
        txop: TXOP.get(word),
        ..Common::plain(HeFormat::MultiUser, bandwidth)
    };
    common.set_padding(mu::PADDING.get(word));
    common.set_ltf_symbols(mu::LTF_SYMBOLS.get(word), mu::DOPPLER.is_set(word))?;
    common.user_sig.is_valid().then_some(common)
}

/// The little that a trigger-based frame says of itself.
pub fn read_triggered(word: u64) -> Common {
    Common {
        bss_color: tb::BSS_COLOR.get(word),
        spatial_reuse: tb::SPATIAL_REUSE.get(word) % 16,
        txop: TXOP.get(word),
        ..Common::plain(HeFormat::TriggerBased, Bandwidth::ALL[tb::BANDWIDTH.get(word)])
    }
}

/// Writes what only 802.11ax signals. A frame of several users lists those elsewhere.
pub fn describe(common: &Common, first: &Assignment, header: &mut Fields) {
    match common.format {
        HeFormat::MultiUser => {
            header.set("sig_b_mcs", common.user_sig.mcs);
            header.set("sig_b_dcm", common.user_sig.dcm);
            header.set("sig_b_symbols", common.user_sig.symbols);
            header.set("sig_b_compression", common.user_sig.full_band_users.is_some());
        }
        HeFormat::TriggerBased => header.set("masked_ltf", common.mask.is_some()),
        _ => {
            header.set("ru", first.ru.size.name());
            header.set("coding", first.coding.name());
            header.set("dcm", first.dcm);
            header.set("beam_change", common.beam_change);
            header.set("beamformed", first.beamformed);
        }
    }
    header.set("stbc", common.stbc);
    header.set("doppler", common.midamble_period.is_some());
    if let Some(period) = common.midamble_period {
        header.set("midamble_period", period);
    }
}
